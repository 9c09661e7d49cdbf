"""How soon an hour of a simulated 32-channel cap opens for review, and how smoothly it pans."""

import shutil
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import msgspec
import numpy as np
import pyxdf
from playwright.sync_api import Browser, Page, sync_playwright

from bench import running
from bench.dashboard import FLAGS, show_frames
from bench.harness import cpu_seconds, show
from insula.dsp.simulate.eeg import CAP_32, eeg
from insula.service.events.base import encode
from insula.service.pipeline.offline import analyze, in_slices
from insula.service.signals import Chunk, Stream
from insula.service.sources.simulator import simulate
from insula.service.store import Store
from insula.service.store.rows import RecordingRow, timestamp
from insula.service.store.xdf import format as xdf
from insula.service.store.xdf.writer import Batch, XdfWriter

RATE_HZ = 500.0
MINUTES = 60
BATCH_S = 0.25
OPENINGS = 5
IS_DRAWN = """() => {
  const lane = document.querySelector('canvas[aria-label="EEG"]');
  return lane?.closest(".lane").querySelector("small").textContent.includes("a row");
}"""
PAN = """async () => {
  const lanes = document.querySelector('canvas[aria-label="EEG"]');
  for (let frame = 0; frame < 180; frame++) {
    lanes.dispatchEvent(new WheelEvent("wheel", { deltaX: 10 }));
    await new Promise(requestAnimationFrame);
  }
}"""


def record_hour(store: Store) -> RecordingRow:
    """Write one simulated minute over and over, with its events, as the recorder would."""
    minute = simulate(60, kinds=("ppg", "acc")).recording
    brain = eeg(60, np.random.default_rng(0), rate_hz=RATE_HZ, channels=CAP_32)
    cap = Stream("eeg", CAP_32, RATE_HZ, "uV", simulated=True)
    minute.chunks.append(Chunk(cap, brain.times_s, brain.samples))
    events, slices = list(analyze(minute)), list(in_slices(minute, BATCH_S))
    due = [[e for e in events if end_s - BATCH_S < e.t <= end_s] for end_s, _ in slices]
    row = RecordingRow("hour", "p1", timestamp(), timestamp())
    store.add_recording(row)
    writer = XdfWriter(store.recording_path(row), xdf.FileHeader("p1", row.started_at))
    for start_s in range(0, 60 * MINUTES, 60):
        for (_, chunks), given in zip(slices, due, strict=True):
            batch = Batch()
            for chunk in chunks:
                batch.add_chunk(replace(chunk, times=chunk.times + start_s))
            for event in (msgspec.structs.replace(e, t=e.t + start_s) for e in given):
                batch.add_text(xdf.EVENTS_TYPE, event.t, encode(event))
            writer.append(batch)
        writer.flush()
    writer.end()
    writer.flush()
    return row


def open_review(page: Page, service: running.Server) -> tuple[float, float]:
    """Return the time from the click until the cap is drawn, and the service's CPU time in it.

    The service reads the whole file at every opening, so the only cache is the system's.
    """
    page.goto(f"http://{service.address}/#/participant/p1/records")
    page.get_by_role("link", name="Review").wait_for()
    before_s, used_s = time.perf_counter(), sum(service.process.cpu_times()[:4])
    page.evaluate("location.hash = '#/review/p1/hour'")
    page.wait_for_function(IS_DRAWN, timeout=120_000)
    taken = time.perf_counter() - before_s, sum(service.process.cpu_times()[:4]) - used_s
    page.get_by_text("This recording has no blocks").wait_for(timeout=120_000)
    return taken


def show_panning(browser: Browser, page: Page) -> None:
    page.get_by_role("img", name="EEG", exact=True).scroll_into_view_if_needed()
    for what, n_steps in {"20 minutes": 1, "2 minutes": 2, "15 seconds": 2}.items():
        for _ in range(n_steps):
            page.get_by_role("button", name="Zoom in").click()
        page.wait_for_load_state("networkidle")
        show_frames(browser, f"panning {what}", lambda: page.evaluate(PAN))


def main() -> None:
    with TemporaryDirectory() as data:
        with closing(Store(Path(data))) as store:
            path = store.recording_path(record_hour(store))
        show("the recording", path.stat().st_size / 1e6, "MB")
        with running.service(data=Path(data)) as service, sync_playwright() as playwright:
            chromium = shutil.which("chromium")
            browser = playwright.chromium.launch(executable_path=chromium, args=FLAGS)
            page = browser.new_page(viewport={"width": 1920, "height": 1080})
            taken = [open_review(page, service) for _ in range(OPENINGS)]
            wall_s, cpu_s = np.median(taken, axis=0)
            show("from the click until the cap is drawn", wall_s, "s", "2")
            show("the service's part in that", cpu_s, "s CPU")
            show_panning(browser, page)
            browser.close()
        peer = {"pyxdf": lambda: pyxdf.load_xdf(path, dejitter_timestamps=False)}
        show("pyxdf, to load the same file", cpu_seconds(peer, rounds=1)["pyxdf"], "s CPU")


if __name__ == "__main__":
    main()
