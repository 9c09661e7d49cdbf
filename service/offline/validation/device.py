"""A device's own heart rate and beats, as readings that can be scored as Insula's are.

Nothing is cleaned or doubted here: whatever the device stated counts as valid.
"""

import msgspec
import numpy as np

from insula.dsp.heart.windows import WINDOW_S
from insula.service.events.heart import Beat, HeartRate
from insula.service.offline.validation.reference import beats_in
from insula.service.signals import Recording


def own_beats(recording: Recording) -> list[Beat]:
    intervals = recording.get("ibi")
    found = beats_in(intervals) if intervals else []
    return [msgspec.structs.replace(beat, valid=True, reason="") for beat in found]


def own_rates(recording: Recording, beats: list[Beat]) -> list[HeartRate]:
    """A device that states only intervals is given the mean of those in each window."""
    if stated := recording.get("hr"):
        times_s, bpm = np.maximum.accumulate(stated.times), stated.values[:, 0]
    else:
        times_s = np.array([beat.t for beat in beats])
        totals_ms = np.cumsum([0.0, *(beat.ibi_ms for beat in beats)])
        first, stop = times_s.searchsorted(times_s - WINDOW_S), np.arange(len(beats)) + 1
        bpm = 60_000 * (stop - first) / (totals_ms[stop] - totals_ms[first])
    return [
        HeartRate(t=t, bpm=rate, valid=True, quality=1.0, reason="")
        for t, rate in zip(times_s.tolist(), bpm.tolist(), strict=True)
        if 0 < rate < np.inf
    ]
