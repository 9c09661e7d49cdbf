"""A recording's blocks, and how they follow a reviewer's edits. Every signal is simulated."""

import numpy as np
import pytest

from insula.dsp.body.features import FEATURE_NAMES, window_features
from insula.dsp.errors import InputError
from insula.service.offline.visits.block_results import summarise_blocks
from insula.service.offline.visits.exclusions import as_reviewed
from insula.service.offline.visits.readings import read_readings
from insula.service.pipeline.body.recorded import RecordedBody
from insula.service.pipeline.feedback.run import Run
from insula.service.pipeline.offline import analyze
from insula.service.sources.files import read_recording
from insula.service.store.edits import add_edit, edits_path, read_edits, undo_edit
from support.hearts import waveform
from support.protocols import block, protocol, run
from support.visits import beats_of, record, true_rmssd_ms, worn

BEATS_S = beats_of((60, 900, 40), (120, 790, 7), (180, 900, 30))
MARKERS = {0.5: "span:rest", 60: "span:task", 120: "span:rest", 177: "span:"}
SKIN = waveform("eda", 4 + np.arange(720) / 400 + 0.02 * np.sin(np.arange(720) / 9), 4.0)
BLOCKS = block("rest", 60), block("task", 60, feedback={"measure": "bpm", "direction": "down"})
FIRST_RELEASE_LACKS = ("block", "protocol", "feedback")


def reviewed(path):
    return as_reviewed(read_readings(path), read_edits(path))


def blocks_of(path):
    return summarise_blocks(reviewed(path))


@pytest.fixture(scope="module")
def marked():
    signals = worn(BEATS_S, MARKERS, SKIN)
    return signals, list(analyze(signals))


@pytest.fixture
def path(tmp_path, marked):
    return record(tmp_path / "visit.xdf", *marked)


def test_a_task_with_an_rmssd_of_7_reads_7(path):
    rest, task, after = blocks_of(path)
    assert [each.title for each in (rest, task, after)] == ["rest", "task", "rest (2)"]
    assert task.figures["rmssd_ms"] == pytest.approx(true_rmssd_ms(BEATS_S, (60, 120)), abs=0.1)
    assert task.figures["rmssd_ms"] == pytest.approx(7, abs=1)
    assert task.figures["bpm"] == pytest.approx(60_000 / 790, abs=0.3)
    assert task.valid_share == 1


def test_the_first_releases_markers_give_what_is_given_live_and_by_features(path, marked, tmp_path):
    old = record(tmp_path / "old.xdf", *marked, without=FIRST_RELEASE_LACKS)
    history = RecordedBody.of(read_recording(old)).history
    for live, again in zip(blocks_of(path), blocks_of(old), strict=True):
        assert (again.name, again.start_s) == (live.name, live.start_s)
        assert {"bpm", "rmssd_ms", "sdnn_ms", "coherence", "eda_us"} <= again.figures.keys()
        assert again.figures == pytest.approx(live.figures, rel=5e-3)
        row = window_features(history, again.start_s, again.end_s, alone=True)
        features = dict(zip(FEATURE_NAMES, row, strict=True))
        for field, name in {"bpm": "meanHR", "rmssd_ms": "RMSSD", "eda_us": "meanEDA"}.items():
            assert again.figures[field] == pytest.approx(features[name], rel=2e-3)


def test_a_protocols_block_is_the_same_when_worked_out_again(tmp_path):
    events = run(worn(BEATS_S), *BLOCKS)
    readings = read_readings(record(tmp_path / "a.xdf", worn(BEATS_S), events))
    live = summarise_blocks(readings)
    for each in readings.blocks:
        each.given = {}
    again = summarise_blocks(readings)
    assert {"value", "in_zone_share"} <= live[1].figures.keys()
    assert again[1].figures == pytest.approx(live[1].figures)
    assert (again[1].points, again[1].valid_share) == (live[1].points, live[1].valid_share)
    assert live[1].protocol and live[1].revision and live[1].measure == "bpm"


def test_a_pause_is_left_out_and_a_crash_leaves_the_block_unfinished(tmp_path):
    steered, events = Run(protocol(block("task", 200)), 0.0), []
    for event in analyze(worn(BEATS_S), setup=lambda context: context.programme.start(steered)):
        if event.type == "protocol" and round(event.t) == 59:
            steered.pause(event.t)
        elif event.type == "protocol" and round(event.t) == 121:
            steered.resume(event.t)
        events += [event] * (event.t < 170)
    (task,) = blocks_of(record(tmp_path / "a.xdf", worn(BEATS_S), events))
    assert task.outcome == "unfinished"
    assert task.seconds == pytest.approx(108, abs=2)
    truth_ms = true_rmssd_ms(BEATS_S, (0, 59), (121, 170))
    assert task.figures["rmssd_ms"] == pytest.approx(truth_ms, rel=0.03)


def test_a_block_from_before_the_recording_brings_nothing_into_it(path):
    readings = read_readings(path)
    readings.blocks[0].start_s = -300
    assert summarise_blocks(readings)[0].figures == {}


def test_results_follow_an_excluded_span_and_its_undoing(path):
    before, recorded = blocks_of(path), path.read_bytes()
    edit = add_edit(path, "span", 10, 30, "talking")
    rest, task, _ = blocks_of(path)
    assert rest.is_edited and task == before[1]
    truth_ms = true_rmssd_ms(BEATS_S, (0.5, 10), (30, 60))
    assert rest.figures["rmssd_ms"] == pytest.approx(truth_ms, abs=0.1)
    for measure, (times, values) in reviewed(path).series.items():
        assert np.isnan(values[(times > 10) & (times < 30)]).all(), measure.column
    undo_edit(path, edit.id)
    assert blocks_of(path) == before
    assert path.read_bytes() == recorded
    assert read_edits(path).revision == 2


def test_a_block_that_is_mostly_excluded_has_no_figures(path):
    add_edit(path, "span", 62, 110, "")
    task = blocks_of(path)[1]
    assert task.figures == {}
    assert task.valid_share < 0.25


def test_an_excluded_beat_leaves_the_block_and_the_five_minute_windows(tmp_path):
    beats_s = beats_of((100, 800, 7))
    beats_s[50] += 0.03
    path = record(tmp_path / "a.xdf", worn(beats_s, {0.5: "span:all"}))

    def rmssds_ms():
        series = {measure.column: pair for measure, pair in reviewed(path).series.items()}
        return blocks_of(path)[0].figures["rmssd_ms"], series["rmssd_ms"][1][-1]

    assert min(rmssds_ms()) > 8.5
    add_edit(path, "beat", *[round(float(beats_s[50]), 3)] * 2, "")
    truth_ms = true_rmssd_ms(beats_s, (0, beats_s[50]), (beats_s[51], 100))
    assert rmssds_ms() == pytest.approx((truth_ms, truth_ms), abs=0.2)
    assert np.sum(reviewed(path).beats[:, 2]) == np.sum(read_readings(path).beats[:, 2]) - 2


def test_a_reviewer_can_make_a_block(path):
    add_edit(path, "block", 70, 110, "middle")
    (added,) = (each for each in blocks_of(path) if each.name == "middle")
    assert added.figures["rmssd_ms"] == pytest.approx(true_rmssd_ms(BEATS_S, (70, 110)), abs=0.1)


@pytest.mark.parametrize(("text", "cause"), [('{"version": 2}', "Upgrade"), ("{", "damaged")])
def test_edits_that_cannot_be_read_are_neither_ignored_nor_overwritten(tmp_path, text, cause):
    edits_path(path := tmp_path / "a.xdf").write_text(text)
    with pytest.raises(InputError, match=cause):
        add_edit(path, "span", 1, 2, "")
    assert edits_path(path).read_text() == text
