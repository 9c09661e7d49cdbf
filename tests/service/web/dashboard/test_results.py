"""Visits, their progress, their review and their export, in Chromium. The people are simulated."""

import csv
import re
from contextlib import closing

import edfio
import numpy as np
import pytest
from playwright.sync_api import expect

from insula.service.store import Store
from support.browser import press
from support.hearts import pulses, waveform
from support.protocols import block, run
from support.service import running_service, wait_for
from support.visits import beats_of, stored_visit, true_rmssd_ms, worn
from support.wearer import Wearer

MARKUP = "<b>task</b>"
LOWER = {"measure": "bpm", "direction": "down"}
BLOCKS = block("Rest", 40), block("Train", 60, feedback=LOWER)
ADA_S = beats_of((45, 800, 7), (59.5, 800, 60))
PAINTED_PIXELS = """(lane) => lane.getContext("2d")
  .getImageData(0, 0, lane.width, lane.height).data.filter((v, at) => v && at % 4 == 3).length"""
# The mean interval and RMSSD while training, at each of three visits.
TRAINING = {
    "improves": [(700, 12), (780, 22), (860, 33)],
    "stays": [(700, 12), (700, 12), (700, 12)],
}


@pytest.fixture(scope="module")
def clinic(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clinic")
    with closing(Store(folder)) as store:
        for person, visits in TRAINING.items():
            for number, training in enumerate(visits, 1):
                signals = worn(beats_of((40, 900, 25), (104, *training), seed=number))
                stored_visit(store, person, number, signals, events=run(signals, *BLOCKS))
        pulse = waveform("ppg", pulses(ADA_S, 60), 64.0)
        signals = worn(ADA_S, {0.5: f"span:{MARKUP}"}, pulse)
        stored_visit(store, "ada", 1, signals, notes=[(20, MARKUP)])
    with running_service(folder) as service:
        yield service


def column(table, heading):
    headings = table.locator("thead th").all_inner_texts()
    place = next(place for place, text in enumerate(headings, 1) if text.startswith(heading))
    return [
        float(text) for text in table.locator(f"tbody tr > :nth-child({place})").all_inner_texts()
    ]


def downloaded(page, name):
    with page.expect_download() as download:
        page.get_by_role("link", name=name).click()
    return download.value.path()


@pytest.mark.parametrize("person", TRAINING)
def test_progress_over_three_visits_shows_who_improves(page, clinic, person):
    page.goto(f"{clinic.url}/#/participant/{person}/records")
    with page.expect_popup() as popup:
        page.get_by_role("link", name="Progress").click()
    progress = popup.value
    titles = ["test · Rest", "test · Train", "Whole visits"]
    expect(progress.get_by_role("heading", level=2)).to_have_text(titles)
    rest, train = progress.get_by_role("table").all()[:2]
    intervals_ms, rmssds_ms = np.transpose(TRAINING[person])
    assert column(train, "Heart rate") == pytest.approx(60_000 / intervals_ms, abs=1)
    assert column(train, "RMSSD") == pytest.approx(rmssds_ms, rel=0.2)
    assert column(rest, "Heart rate") == pytest.approx([67] * 3, abs=1)
    expect(progress.get_by_role("img")).to_have_count(2)


def test_a_recording_is_reviewed_and_exported(page, clinic):
    page.goto(f"{clinic.url}/#/participant/ada/setup")
    page.get_by_label("Value of age").fill("9")
    press(page, "Save fields")
    page.get_by_role("link", name="Records").click()
    page.get_by_role("link", name="Review").click()
    results = page.get_by_role("table")
    expect(results).to_contain_text(MARKUP)
    assert column(results, "RMSSD")[0] > 20
    pulse = page.get_by_role("img", name="Pulse")
    wait_for(lambda: pulse.evaluate(PAINTED_PIXELS) > 5000)

    press(page, "Exclude a span…")
    page.get_by_label("From").fill("soon")
    press(page, "Exclude")
    expect(page.get_by_role("dialog")).to_contain_text("Write each time as in")
    page.get_by_label("From").fill("0:44")
    press(page, "Exclude")
    expect(results).to_contain_text("Edited")
    assert column(results, "RMSSD")[0] == pytest.approx(true_rmssd_ms(ADA_S, (0.5, 44)), abs=0.6)

    page.get_by_role("group", name="Timeline").press("+")
    expect(page.get_by_label("In view")).to_have_text(re.compile(r"0:15\.\d to 0:45\.\d"))
    edf = edfio.read_edf(downloaded(page, "Signals (EDF+)"))
    assert {f"block: {MARKUP}", f"note: {MARKUP}", "BAD_span"} <= {a.text for a in edf.annotations}

    page.get_by_role("button", name="Undo: Excluded 0:44").click()
    expect(page.get_by_text("Undone")).to_be_visible()
    page.get_by_role("link", name="Export").click()
    with downloaded(page, "Results (CSV)").open(encoding="utf-8-sig") as file:
        (row,) = (row for row in csv.DictReader(file) if row["participant"] == "ada")
    assert (row["age"], row["block"], row["edited"]) == ("9", MARKUP, "0")
    assert float(row["rmssd_ms"]) > 20


def test_a_button_makes_blocks_while_recording(page, clinic):
    with Wearer(clinic.url, "bo"), clinic.events(participant="bo", types="block") as events:
        page.goto(f"{clinic.url}/#/participant/bo/records")
        clinic.http.post("/v1/participants/bo/recording")
        press(page, "Start a block")
        page.get_by_role("dialog").get_by_label("Name").fill(MARKUP)
        press(page, "Start")
        press(page, f"End {MARKUP}")
        assert events.until(status="ended")["name"] == MARKUP
        expect(page.get_by_role("button", name="Start a block")).to_be_visible()
