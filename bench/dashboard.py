"""Frame times of the overview in Chromium, and what the dashboard costs the service."""

import json
import shutil
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np
from playwright.sync_api import Browser, Page, sync_playwright

from bench.harness import cpu_seconds, show
from bench.running import service
from insula.service.features.charts.trends import Trends
from insula.service.features.charts.waveforms import Waveforms
from insula.service.live.hub import Subscriber
from insula.service.pipeline.offline import analyze, in_slices
from insula.service.sources.replay import PACKET_S, play
from insula.service.sources.replay.uplink import IngestPublisher
from insula.service.sources.simulator import simulate

N_PARTICIPANTS = 20
# Until the last measurement is over, with time to spare for a slow browser.
STREAMED_S = 35
MEASURED_S = 4
# At 60 frames a second, an interval longer than this has missed a frame.
LATE_MS = 25
# Drawn in software, as on the least capable machine, and kept off the network.
FLAGS = [
    "--disable-gpu",
    "--disable-background-networking",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
SLIDING_SQUARE = """<style>@keyframes slide { to { translate: 500px } }</style>
<div style="width: 99px; height: 99px; background: red; animation: slide 2s linear infinite">"""


@contextmanager
def streaming_service() -> Iterator[str]:
    """Yield the URL of a service to which simulated wristbands stream in real time."""
    people = [simulate(STREAMED_S, seed, kinds=("ppg", "acc")) for seed in range(N_PARTICIPANTS)]
    with service() as running:
        url = f"http://{running.address}"
        threads = [
            threading.Thread(target=play, args=([p.recording], IngestPublisher(url, None, f"p{n}")))
            for n, p in enumerate(people)
        ]
        for thread in threads:
            thread.start()
        yield url
        for thread in threads:
            thread.join()


def cpu_s(browser: Browser) -> float:
    """Of all of the browser's processes."""
    processes = browser.new_browser_cdp_session().send("SystemInfo.getProcessInfo")["processInfo"]
    return float(sum(process["cpuTime"] for process in processes))


def show_frames(browser: Browser, what: str, activity: Callable[[], object]) -> None:
    """Time the frames that the compositor draws, which are those that a person sees."""
    browser.start_tracing(categories=["disabled-by-default-devtools.timeline.frame"])
    before_s = cpu_s(browser)
    activity()
    used_s = cpu_s(browser) - before_s
    events = json.loads(browser.stop_tracing())["traceEvents"]
    intervals_ms = np.diff(sorted(e["ts"] for e in events if e["name"] == "DrawFrame")) / 1000
    show(f"{what}: frame rate", 1000 / intervals_ms.mean(), "a second")
    show(f"{what}: late frames", 100 * np.mean(intervals_ms > LATE_MS), "%")
    show(f"{what}: browser CPU", 1000 * used_s / len(intervals_ms), "ms a frame")


def scroll_down_and_up(page: Page) -> None:
    for distance_px in (-600, 600):
        gesture = {"x": 900, "y": 500, "yDistance": distance_px, "speed": 300}
        page.context.new_cdp_session(page).send("Input.synthesizeScrollGesture", gesture)


def browser_frames() -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
        page = browser.new_page(viewport={"width": 1920, "height": 1080})
        page.set_content(SLIDING_SQUARE)
        watch = partial(page.wait_for_timeout, 1000 * MEASURED_S)
        with streaming_service() as url:
            show_frames(browser, "one sliding square", watch)
            page.goto(url)
            page.get_by_text("BPM").nth(N_PARTICIPANTS - 1).wait_for()
            watch()  # Until the traces have filled.
            everyone = f"{N_PARTICIPANTS} participants"
            show_frames(browser, everyone, watch)
            show_frames(browser, f"{everyone}, page scrolling", partial(scroll_down_and_up, page))
        browser.close()


def service_costs(duration_s: int = 120) -> None:
    recording = simulate(duration_s).recording
    chunks = [chunk for _, packet in in_slices(recording, PACKET_S) for chunk in packet]
    events = list(analyze(recording))

    def draw(watched: str) -> None:
        waveforms = Waveforms()
        with waveforms.watched(watched, {"ppg"}, Subscriber(watched, set())):
            for chunk in chunks:
                waveforms.on_chunk("wearer", chunk)

    def keep_trends() -> None:
        trends = Trends()
        for event in events:
            trends.on_events("wearer", [event])

    costs = cpu_seconds(
        {
            "a wristband's pulse trace, watched": lambda: draw("wearer"),
            "the same, not watched": lambda: draw("another"),
            "a wristband's trends": keep_trends,
        },
        rounds=3,
    )
    for what, seconds in costs.items():
        show(what, 1e6 * seconds / duration_s, "µs CPU/s")


if __name__ == "__main__":
    browser_frames()
    service_costs()
