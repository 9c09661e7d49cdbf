"""A protocol's clock, and what each block comes to. Every signal is simulated."""

import numpy as np
import pytest

from insula.dsp.body.features import FEATURE_NAMES
from insula.service.config import Config
from insula.service.events.heart import Resonance
from insula.service.pipeline.body.recorded import RecordedBody
from insula.service.pipeline.context.pacing import Plan
from insula.service.pipeline.feedback.run import Run
from insula.service.pipeline.offline import analyze
from insula.service.pipeline.participant import Participant
from insula.service.pipeline.stages import STAGES
from insula.service.signals import Chunk, Stream
from support.chunking import events_in_chunks, of_type
from support.hearts import points, pulses, recording, strap, waveform
from support.protocols import block, ends, only, protocol, run, starting

LOWER = {"measure": "bpm", "direction": "down"}
# Each phase's end, mean interval and RMSSD.
PHASES = ((60, 900, 40), (120, 790, 7), (180, 900, 30))
BLOCKS = block("rest", 60, baseline=True), block("task", 60, feedback=LOWER), block("after", 60)


def beats_of(phases):
    rng, beats_s = np.random.default_rng(0), [0.0]
    for end_s, mean_ms, rmssd_ms in phases:
        while beats_s[-1] < end_s:
            beats_s.append(beats_s[-1] + rng.normal(mean_ms, rmssd_ms / np.sqrt(2)) / 1000)
    return np.array(beats_s)


def worn(beats_s):
    """A strap, whose first sample is at 0."""
    return strap(np.r_[-0.9, beats_s])


BEATS_S = beats_of(PHASES)


def truth(*spans):
    ibis_ms = [
        1000 * np.diff(BEATS_S[(start <= BEATS_S) & (end > BEATS_S)]) for start, end in spans
    ]
    steps_ms = np.concatenate([np.diff(each) for each in ibis_ms])
    return 60_000 / np.concatenate(ibis_ms).mean(), np.sqrt(np.mean(steps_ms**2))


@pytest.fixture(scope="module")
def visit():
    return run(recording(worn(BEATS_S)), *BLOCKS)


def test_blocks_start_and_end_in_order_around_their_feedback(visit):
    told = [(e.name, e.status, e.t, e.start_t) for e in only(visit, "block")]
    assert told[:4] == [
        ("rest", "started", 0, 0),
        ("rest", "ended", 60, 0),
        ("task", "started", 60, 60),
        ("task", "ended", 120, 60),
    ]
    first, last = (event.seq for event in only(visit, "block")[2:4])
    assert [event.t for event in only(visit, "feedback")] == list(range(62, 121))
    assert all(first < event.seq < last for event in only(visit, "feedback"))
    assert only(visit, "protocol")[-1].status == "finished"
    assert (only(visit, "baseline")[-1].start_t, only(visit, "baseline")[-1].end_t) == (0, 60)


def test_state_follows_the_blocks(visit):
    resting, training, after = (only(visit, "state", t)[0] for t in (30, 90, 125))
    assert [(s.block, s.feedback_valid) for s in (resting, training, after)] == [
        ("rest", False),
        ("task", True),
        ("after", False),
    ]
    assert not after.in_zone
    assert after.points == ends(visit)[1].points


def test_each_block_is_summed_up_alone_as_insula_features_does(visit):
    body = RecordedBody.of(recording(worn(BEATS_S)))
    for end in ends(visit):
        bpm, rmssd_ms = truth((end.start_t, end.t))
        assert (end.bpm_valid, end.rmssd_ms_valid, end.eda_us_valid) == (True, True, False)
        assert end.bpm == pytest.approx(bpm, abs=0.2)
        assert end.rmssd_ms == pytest.approx(rmssd_ms, rel=0.03)
        assert end.valid_share > 0.95
        row = dict(zip(FEATURE_NAMES, body.table_row(end.start_t, end.t, True), strict=False))
        assert (end.bpm, end.rmssd_ms, end.sdnn_ms) == (row["meanHR"], row["RMSSD"], row["SDNN"])
    assert [end.in_zone_share_valid for end in ends(visit)] == [False, True, False]


def test_a_block_longer_than_the_history_is_summed_up_whole():
    times_s = np.arange(1000)
    watch = recording(points("hr", times_s, np.where(times_s < 300, 100, 60)))
    (end,) = ends(run(watch, block("long", 990)))
    assert end.bpm == pytest.approx(60 + 40 * 292 / 982, abs=0.1)
    assert not end.rmssd_ms_valid


def test_a_block_that_lost_its_sensor_says_so():
    kept = (BEATS_S < 75) | (BEATS_S > 118)
    whole = worn(BEATS_S)
    events = run(recording(Chunk(whole.stream, whole.times[kept], whole.values[kept])), *BLOCKS)
    task = ends(events)[1]
    assert task.valid_share < 0.35
    assert not (task.bpm_valid or task.rmssd_ms_valid or task.in_zone_share_valid)
    assert not any(event.valid or event.in_zone for event in only(events, "feedback", 80))
    assert np.diff([event.t for event in only(events, "feedback")]).min() >= 0.5


def test_a_file_that_ends_early_stops_its_block():
    events = run(recording(worn(BEATS_S[BEATS_S < 100])), *BLOCKS)
    assert [(end.name, end.outcome) for end in ends(events)] == [
        ("rest", "finished"),
        ("task", "stopped"),
    ]
    assert ends(events)[1].seconds == pytest.approx(40, abs=1)
    assert only(events, "protocol")[-1].status == "stopped"


def test_span_markers_make_blocks():
    labels = ["span:rest", "blink", "span:task", "span:", "span:after"]
    marks = Chunk.of_markers(Stream("markers", ()), [0, 5, 60, 120, 130], labels)
    events = list(analyze(recording(worn(BEATS_S), marks)))
    spans = [(end.name, end.start_t, round(end.t)) for end in ends(events)]
    assert spans == [("rest", 0, 60), ("task", 60, 120), ("after", 130, round(BEATS_S[-1]))]
    assert ends(events)[1].rmssd_ms == pytest.approx(truth((60, 120))[1], rel=0.03)
    assert [only(events, "state", t)[0].block for t in (90, 125, 140)] == ["task", "", "after"]


@pytest.mark.parametrize("measure", ["bpm", "rmssd_ms", "coherence"])
def test_the_chunking_changes_nothing(measure):
    wrist = recording(waveform("ppg", pulses(BEATS_S[:90], 75), 64.0))
    plan = protocol(block("rest", 30), block("train", 40, feedback={"measure": measure}))
    whole = list(analyze(wrist, setup=starting(plan)))
    pieces = events_in_chunks(wrist, seed=3, setup=starting(plan))
    assert sum(event.valid for event in only(whole, "feedback")) > 15
    for type_ in ("feedback", "block"):
        assert of_type(pieces, type_) == of_type(whole, type_)


def steered(blocks, commands, beats=True, until_s=180):
    """Play a second at a time, and call each command with the run at its second."""
    person, events, heart = Participant("p", Config(), STAGES), [], worn(BEATS_S)
    person.context.pacing.found = Resonance(
        t=0, per_min=5.2, done=True, steps=[], valid=True, quality=1, reason=""
    )
    person.context.programme.start(under_way := Run(protocol(*blocks), 0.0))
    events += person.open(heart.stream, 0) if beats else []
    for t in range(until_s):
        events += person.step([heart[slice(*heart.times.searchsorted([t - 1, t], "right"))]], t)
        if t in commands:
            commands[t](under_way, t)
    return events


def test_paused_time_is_left_out_and_earns_nothing():
    blocks = [block("train", 100, feedback={**LOWER, "threshold": 200}), block("after", 10)]
    events = steered(blocks, {55: Run.pause, 125: Run.resume}, until_s=184)
    train = ends(events)[0]
    assert (train.t, train.seconds, train.outcome) == (170, 100, "finished")
    assert train.rmssd_ms == pytest.approx(truth((0, 55), (125, 170))[1], rel=0.03)
    assert not only(events, "feedback", 55, 125)
    assert train.points == pytest.approx(93, abs=1)
    assert {(e.status, e.remaining_s) for e in only(events, "protocol", 57, 124)} == {
        ("paused", 45)
    }


def test_a_skipped_baseline_is_what_there_was_of_it():
    events = steered(BLOCKS, {25: Run.skip, 50: lambda run, t: run.stop(t, "person")}, until_s=55)
    assert [(e.outcome, e.seconds) for e in ends(events)] == [("skipped", 25), ("stopped", 25)]
    assert only(events, "baseline")[-1].end_t == 25
    last = only(events, "protocol")[-1]
    assert (last.status, last.stopped_by) == ("stopped", "person")
    assert not any(state.block or state.in_zone for state in only(events, "state", 51))


def test_a_command_with_a_late_stamp_acts_on_the_block_that_has_begun():
    events = steered(BLOCKS, {62: lambda run, t: run.pause(t - 3), 70: Run.skip}, until_s=80)
    rest, task = ends(events)
    assert (rest.outcome, rest.seconds, task.outcome) == ("finished", 60, "skipped")
    assert task.t == pytest.approx(BEATS_S[BEATS_S <= 62][-1])
    assert "error" not in {event.status for event in only(events, "stream")}


def test_a_marker_that_is_stamped_far_ahead_holds_back_no_other():
    person, markers = Participant("p", Config(), STAGES), Stream("markers", ())
    person.open(markers, 0)
    person.feed(Chunk.of_markers(markers, [9e5], ["span:stray"]), 1)
    person.feed(Chunk.of_markers(markers, [2], ["span:task"]), 2)
    assert [event.name for event in only(person.watch(3), "block")] == ["task"]


def test_it_runs_on_with_no_sensor_and_paces_at_the_stored_resonance():
    paced = block("paced", 30, pacer={"resonance": True, "ratio": [1, 3]}, feedback=LOWER)
    events = steered([paced, block("after", 5)], {}, beats=False, until_s=40)
    assert {event.reason for event in only(events, "feedback")} == {"no_signal"}
    assert [end.valid_share for end in ends(events)] == [0, 0]
    *pacing, off = only(events, "pacer")
    assert ({pacer.per_min for pacer in pacing}, off.mode) == ({5.2}, "off")
    phases = np.array([pacing[3].phase_at(t) for t in 5 + np.arange(0, 60 / 5.2, 0.01)])
    assert np.mean(phases < 0.5) == pytest.approx(0.25, abs=0.01)
    assert pacing[3].phase_at(pacing[9].t) == pytest.approx(pacing[9].phase, abs=1e-3)


@pytest.mark.parametrize(
    ("keys", "per_min"),
    [({}, 9), ({"baseline": True}, 0), ({"baseline": True, "pacer": {"per_min": 5}}, 5)],
)
def test_a_running_pacer_stops_for_a_baseline_and_for_no_other_block(keys, per_min):
    person = Participant("p", Config(), STAGES)
    person.context.pacing.follow(Plan((9,)))
    events = person.step([], 1)
    person.context.programme.start(Run(protocol(block("first", 30, **keys)), 2.0))
    for t in range(2, 6):
        events += person.step([], t)
    told = [pacer.per_min for pacer in only(events, "pacer")]
    assert (told[0], told[-1]) == (9, per_min)
