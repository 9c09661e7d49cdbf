"""What earns points, and what does not."""

import numpy as np
import pytest
from scipy import signal

from bench import feedback as bench
from insula.dsp.errors import InputError
from insula.dsp.simulate.eeg import HEADBAND
from insula.service.config.protocols.format import FeedbackPlan
from insula.service.events.base import encode
from insula.service.pipeline.feedback.reward import Reward, Sample
from insula.service.pipeline.feedback.sham import sham_from
from insula.service.signals import Chunk, Stream
from insula.service.sources.files import read_recording
from support.chunking import events_in_chunks, of_type
from support.hearts import points, recording
from support.protocols import block, ends, only, protocol, run, starting

RATE_HZ = 256.0
TIMES_S = np.arange(round(40 * RATE_HZ)) / RATE_HZ


def headband(added=0.0, noise_uv=2.0):
    """Simulated brown-ish background, with `added` on top."""
    noise = np.random.default_rng(0).normal(size=(len(TIMES_S), 4))
    values = signal.lfilter([noise_uv], [1, -0.95], noise, axis=0) + added
    return recording(Chunk(Stream("eeg", HEADBAND, RATE_HZ, "uV"), TIMES_S, values))


def burst(hz, peak_uv, start_s=25, end_s=30, columns=slice(None)):
    added = np.zeros((len(TIMES_S), 4))
    is_on = (start_s <= TIMES_S) & (end_s > TIMES_S)
    added[:, columns] = (peak_uv * is_on * np.sin(2 * np.pi * hz * (TIMES_S - start_s)))[:, None]
    return added


def trained(signals, bands=None, **plan):
    events = run(signals, block("train", 40, feedback=plan), bands=bands or {})
    return only(events, "feedback")


def watch(bpm):
    return recording(points("hr", np.arange(len(bpm)), bpm))


def test_a_band_is_measured_at_its_electrodes_four_times_a_second():
    signals = headband(burst(10, 30, columns=[0]))
    here, elsewhere = (
        only(
            trained(signals, {"mu": [8.5, 11.5]}, measure="mu", channels=[name]), "feedback", 26, 30
        )
        for name in ("tp9", "TP10")
    )
    assert len(here) == 16
    assert np.median([reading.value for reading in here]) == pytest.approx(30**2 / 2, rel=0.1)
    assert all(reading.in_zone for reading in here)
    assert max(reading.value for reading in elsewhere) < 40


def test_a_rhythm_that_starts_with_a_jump_is_not_taken_for_muscle():
    alpha = burst(10, 40, 0, 40) * (TIMES_S >= 25.13)[:, None]
    readings = only(trained(headband(alpha, 0.5), measure="alpha"), "feedback", 25.3, 27)
    assert all(reading.in_zone for reading in readings)


def test_a_ratio_is_one_band_over_another():
    signals = headband(burst(6, 30, 0, 40) + burst(20, 15, 0, 40))
    values = [reading.value for reading in trained(signals, measure="theta/beta") if reading.valid]
    assert np.median(values) == pytest.approx(4, rel=0.15)


def test_a_band_that_is_held_down_withholds_the_reward():
    signals = headband(burst(13.5, 15, 20, 30) + burst(6, 20, 26, 30))
    readings = trained(signals, measure="smr", hold_down=["theta"])
    assert np.mean([reading.in_zone for reading in only(readings, "feedback", 21, 26)]) > 0.7
    held = only(readings, "feedback", 26.6, 28)
    assert {(r.valid, r.in_zone, r.held) for r in held} == {(True, False, "theta")}


JAW = 15 * np.random.default_rng(1).normal(size=(len(TIMES_S), 4)) * (burst(0.1, 1) > 0)


@pytest.mark.parametrize(
    ("added", "plan"),
    [
        (burst(2.5, 150, columns=[1, 2]), {"measure": "theta", "channels": ["TP9"]}),
        (burst(1.5, 90, columns=[0]), {"measure": "theta", "channels": ["TP9"]}),
        (JAW, {"measure": "beta"}),
        (
            -headband().chunks[0].values * (burst(0.1, 1) > 0),
            {"measure": "alpha", "direction": "down"},
        ),
    ],
    ids=["blinks", "movement", "jaw", "flat"],
)
def test_an_artefact_earns_nothing_and_moves_no_threshold(added, plan):
    readings = trained(headband(added), **plan)
    spoilt = only(readings, "feedback", 25.1, 30.2)
    assert not any(reading.valid or reading.in_zone or reading.level for reading in spoilt)
    assert len({(reading.points, reading.threshold) for reading in spoilt}) == 1
    assert all(reading.valid for reading in only(readings, "feedback", 33))


def test_electrodes_that_are_not_there_are_not_replaced_by_others():
    readings = trained(headband(), measure="smr", channels=["C3", "Cz"])
    assert {reading.reason for reading in readings} == {"missing_channels"}


def test_the_chunking_of_eeg_changes_nothing():
    signals, plan = headband(burst(2.5, 150)), {"measure": "theta/beta", "hold_down": ["smr"]}
    setup = starting(protocol(block("train", 40, feedback=plan)))
    pieces = events_in_chunks(signals, seed=1, setup=setup)
    assert of_type(pieces, "feedback") == of_type(trained(signals, **plan), "feedback")


def test_a_fixed_threshold_stays_and_is_the_middle_of_the_level():
    plan = {"measure": "bpm", "direction": "down", "threshold": 75}
    readings = only(run(watch(np.linspace(90, 60, 61)), block("a", 60, feedback=plan)), "feedback")
    readings = [reading for reading in readings if reading.valid]
    assert {reading.threshold for reading in readings} == {75}
    assert [r.level for r in readings if r.value == 75] == [0.5]
    assert all(r.in_zone == (r.value <= 75) == (r.level >= 0.5) for r in readings)
    assert readings[-1].points == 31


def test_the_clinician_can_nudge_and_fix_the_threshold():
    reward = Reward(FeedbackPlan(measure="bpm", direction="down"))
    with pytest.raises(InputError, match="not known yet"):
        reward.fix()
    for bpm in range(101):
        reward.observe(Sample(0, bpm))
    reward.nudge(easier=True)
    assert reward.threshold == pytest.approx(75)
    reward.fix()
    reward.observe(Sample(0, 200))
    assert reward.threshold == pytest.approx(75)
    reward.nudge(easier=False)
    assert reward.threshold == pytest.approx(75 - 50.5 / 4)
    reward.follow(0.5)
    assert reward.threshold == pytest.approx(50.5)


def test_a_sham_replays_another_visit_but_only_while_the_signal_is_valid():
    train = block("train", 60, feedback={"measure": "bpm", "threshold": 75})
    other = run(watch(np.linspace(60, 90, 61)), train)
    bpm = np.where(np.arange(61) < 50, 60, 0)
    events = run(watch(bpm), train, sham=sham_from(map(encode, other), "other"))
    levels, theirs = ([r.level for r in only(e, "feedback") if r.valid] for e in (events, other))
    assert levels == theirs[: len(levels)]
    assert not any(reading.in_zone for reading in only(events, "feedback", 50))
    assert (ends(events)[0].value, ends(events)[0].points) == (60, 20)
    with pytest.raises(InputError, match="other: it has under 10 s of valid feedback"):
        sham_from(map(encode, run(watch(bpm), block("rest", 60))), "other")


def test_real_blinks_earn_nothing_and_closing_the_eyes_does(data):
    alpha = FeedbackPlan(measure="alpha")
    blinking = read_recording(data / "eeg/eegmmidb/S001R03.edf")
    readings = bench.feedback(blinking, alpha)
    during = bench.during_blinks(readings, bench.blinks_s(blinking))
    assert during.sum() > 80
    assert not np.array([reading.in_zone for reading in readings])[during].any()
    closing = bench.joined([data / f"eeg/eegmmidb/S001R0{number}.edf" for number in (1, 2)])
    assert np.mean([reading.in_zone for reading in bench.feedback(closing, alpha, 61)]) > 0.75
