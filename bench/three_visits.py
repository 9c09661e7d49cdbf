"""Three visits by each of two simulated people, run from Chromium in real time: about 7 minutes.

Both wear a wristband. One is calmer in the training block at each visit, and one is not. The
figures are read from the Progress page. Give a folder to keep a picture of each screen.
"""

import shutil
import sys
import threading
from pathlib import Path

import numpy as np
from playwright.sync_api import Page, sync_playwright

from bench.dashboard import FLAGS
from bench.harness import show
from bench.running import service
from insula.service.sources.replay import play
from insula.service.sources.replay.uplink import IngestPublisher
from insula.service.sources.simulator import SimulatedPerson, simulate

REST_S, TRAIN_S = 50, 70
# From switching the wristband on until the protocol starts, and after it ends.
LEAD_S = 10
STRESS = {"improves": (0.9, 0.5, 0.1), "stays": (0.9, 0.9, 0.9)}
PROTOCOL = {
    "name": "Calm",
    "block": [
        {"name": "Rest", "seconds": REST_S, "baseline": True},
        {"name": "Train", "seconds": TRAIN_S, "feedback": {"measure": "bpm", "direction": "down"}},
    ],
}


def person_at(name: str, visit: int) -> SimulatedPerson:
    stress = np.repeat([0.0, STRESS[name][visit]], [LEAD_S + REST_S, TRAIN_S + LEAD_S])
    return simulate(len(stress), len(name) + 10 * visit, kinds=("ppg", "acc"), stress=stress)


def run_visit(url: str, pages: dict[str, Page], visit: int) -> None:
    wristbands = [
        threading.Thread(
            target=play, args=([person_at(name, visit).recording], IngestPublisher(url, None, name))
        )
        for name in pages
    ]
    for wristband in wristbands:
        wristband.start()
    for page in pages.values():
        page.get_by_role("combobox", name="Protocol").select_option(label="Calm")
        page.wait_for_timeout(800 * LEAD_S / len(pages))
    for page in pages.values():
        page.get_by_role("button", name="Start and record").click()
    while any(wristband.is_alive() for wristband in wristbands):
        page.wait_for_timeout(500)


def show_progress(name: str, page: Page) -> Page:
    page.get_by_role("link", name="Records").click()
    with page.expect_popup() as popup:
        page.get_by_role("link", name="Progress").click()
    table = popup.value.get_by_role("table").nth(1)
    table.wait_for()
    headings = table.locator("th").all_inner_texts()
    for visit, row in enumerate(table.locator("tbody tr").all()):
        cells = dict(zip(headings, row.locator("td").all_inner_texts(), strict=True))
        beats_s = person_at(name, visit).beats_s - LEAD_S - REST_S
        ibi_ms = 1000 * np.diff(beats_s[(beats_s > 0) & (beats_s < TRAIN_S)])
        rmssd_ms = np.sqrt(np.mean(np.diff(ibi_ms) ** 2))
        for heading, true in {
            "Heart rate (bpm)": 6e4 / ibi_ms.mean(),
            "RMSSD (ms)": rmssd_ms,
        }.items():
            what = f"{name}, visit {visit + 1}: {heading}, truly {true:.1f}"
            show(what, float(cells[heading]))
    return popup.value


def main(pictures: Path | None) -> None:
    with service() as running, sync_playwright() as playwright:
        url = f"http://{running.address}"
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
        context = browser.new_context(viewport={"width": 1366, "height": 900})
        context.set_default_timeout(120_000)
        context.request.post(f"{url}/v1/protocols", data=PROTOCOL)
        pages = {name: context.new_page() for name in STRESS}
        for name, page in pages.items():
            context.request.post(f"{url}/v1/participants", data={"id": name})
            page.goto(f"{url}/#/participant/{name}/protocol")
        for visit in range(3):
            run_visit(url, pages, visit)
        for name, page in pages.items():
            progress = show_progress(name, page)
            page.get_by_role("link", name="Review").first.click()
            page.get_by_role("table").wait_for()
            for what, shown in {"progress": progress, "review": page}.items() if pictures else ():
                shown.screenshot(path=f"{pictures}/{name}-{what}.png", full_page=True)
        browser.close()


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else None)
