import numpy as np
import pytest

from insula.service.config import Config
from insula.service.pipeline.offline import analyze
from insula.service.pipeline.participant import Participant
from insula.service.pipeline.stages import STAGES
from support.chunking import of_type
from support.hearts import beat_times, pulses, recording, strap, waveform

TRUE_S = beat_times(30)
PPG = waveform("ppg", pulses(TRUE_S, 30, 100.0), 100.0)


def test_a_short_recording_ends_with_one_summary():
    (summary,) = of_type(analyze(recording(PPG)), "spot_check")
    ibi_ms = 1000 * np.diff(TRUE_S)
    assert summary["bpm"] == pytest.approx(60_000 / ibi_ms.mean(), abs=1) and summary["valid"]
    rmssd_ms = np.sqrt(np.mean(np.diff(ibi_ms) ** 2))
    assert summary["rmssd_ms"] == pytest.approx(rmssd_ms, rel=0.1) and summary["rmssd_valid"]


def test_one_with_no_pulse_is_invalid_and_a_long_one_has_none():
    (flat,) = of_type(analyze(recording(waveform("ppg", np.ones(3000), 100.0))), "spot_check")
    assert (flat["valid"], flat["rmssd_valid"], flat["reason"]) == (False, False, "flat")
    assert not of_type(analyze(recording(strap(beat_times(320)))), "spot_check")


def test_only_a_sleep_that_was_declared_raises_no_alert():
    person = Participant("p", Config(), STAGES)
    events = person.open(PPG.stream, 0) + person.feed(PPG[:1500], 15) + person.sleep(PPG.stream, 15)
    events += person.watch(100)
    assert len(of_type(events, "spot_check")) == 1 and not of_type(events, "alert")
    assert not of_type(events, "state")[-1]["bpm_valid"]
    events = person.feed(PPG[1500:], 200) + person.watch(300)
    assert [alert["name"] for alert in of_type(events, "alert")] == ["signal_lost"]
