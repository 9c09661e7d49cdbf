from dataclasses import replace

import numpy as np
import pytest

from insula.service.pipeline.offline import analyze
from insula.service.signals import Chunk, Recording, Stream
from insula.service.sources.files import read_recording
from support.chunking import events_in_chunks, of_type
from support.hearts import recording, strap, waveform

SECONDS = np.arange(0, 100, 0.25)
# At 60 s the rate goes from 70 to 85 BPM, and stays there. It swings with each breath.
BPM = 70 + 15 * (SECONDS >= 60) + 3 * np.sin(2 * np.pi * SECONDS / 4)
BEATS_S = np.interp(np.arange(1, 125), np.cumsum(BPM) / 240, SECONDS)
RESPONSE = 2 + 0.3 * np.interp(SECONDS, [60, 62, 75], [0, 1, 0]) - SECONDS / 2000


def levels(whole):
    events = of_type(analyze(whole), "surge")
    return np.array([(event["t"], event["level"]) for event in events if event["valid"]]).T


@pytest.mark.parametrize(
    "signal", [strap(BEATS_S), waveform("eda", RESPONSE, 4.0)], ids=["heart", "skin"]
)
def test_it_rises_within_three_seconds_and_falls_back_with_no_baseline(signal):
    t, level = levels(recording(signal))
    assert t[0] < 12 and level[t < 60].max() < 0.5
    assert level[(t > 60) & (t <= 63)].max() > 0.8 and level[t > 85].max() < 0.3


def test_movement_alone_does_not_set_it_off():
    times = np.arange(2500) / 25
    swing = 0.5 * np.sin(2 * np.pi * 1.5 * times) * ((times > 59.5) & (times < 80))
    acc = np.column_stack([swing, 0 * swing, 1 + 0 * swing])
    moving = Chunk(Stream("acc", ("x", "y", "z"), 25.0, "g"), times, acc)
    whole = recording(strap(BEATS_S), waveform("eda", RESPONSE, 4.0), moving)
    events = of_type(analyze(whole), "surge")
    assert max(event["level"] for event in events) < 0.5
    assert {event["reason"] for event in events if 61 < event["t"] < 80} == {"motion"}
    assert of_type(events_in_chunks(whole, 1), "surge") == events


def test_it_never_sticks_in_a_childs_visit(data):
    for path in sorted(data.glob("children/*.gz"))[::4]:
        assert 0.01 < np.mean(levels(read_recording(path))[1] > 0.8) < 0.15


def test_alpha_is_low_with_the_eyes_open_and_high_once_they_close(data):
    first, second = (read_recording(data / f"eeg/eegmmidb/S001R0{n}.edf").get("eeg") for n in "12")
    both = np.vstack([first.values[-160 * 30 :], second.values[: 160 * 15]])
    joined = replace(first, times=np.arange(len(both)) / 160, values=both)
    states = [s for s in of_type(analyze(Recording("", [joined])), "state") if s["alpha_valid"]]
    opened, closed = (
        [s["alpha"] for s in states if a < s["t"] < b] for a, b in ((9, 30), (32, 45))
    )
    assert np.median(opened) < 0.6 < 0.7 < np.median(closed)
