"""Trials cut from a stream at markers, whichever of the two arrives first."""

from bisect import insort
from dataclasses import dataclass

import numpy as np

from insula.dsp.arrays import Array
from insula.dsp.ring import RingBuffer

# How long after its trial has ended a marker may still arrive. Longer costs memory.
LATE_S = 30.0
# Markers held for samples that have yet to come. Past this, the furthest ahead is dropped.
MAX_WAITING = 1024


@dataclass(frozen=True, slots=True)
class Epoch:
    marker_t: float
    label: str
    t: float
    """The time of its newest sample."""
    samples: Array
    """(n_samples, n_channels); no rows when the trial could not be cut."""


class EpochCutter:
    """Cuts `n_samples` from the sample nearest `start_s` after each marker (negative for before).

    A marker whose trial is not wholly in the samples held gives an epoch with no samples.
    """

    def __init__(
        self,
        rate_hz: float,
        n_channels: int,
        start_s: float,
        n_samples: int,
        late_s: float = LATE_S,
    ) -> None:
        self._start_s = start_s
        self._period_s = 1 / rate_hz
        self._n_samples = n_samples
        self._slack = max(1, round(late_s * rate_hz))
        self._samples = RingBuffer(n_samples + self._slack, n_channels)
        self._times = RingBuffer(n_samples + self._slack, 1)
        self._waiting: list[tuple[float, str]] = []

    @property
    def samples_needed(self) -> int:
        """How many more samples complete the next trial, or at the soonest one marked now."""
        if not (self._waiting and len(self._times)):
            return self._n_samples + min(round(self._start_s / self._period_s), 0)
        lead_s = self._waiting[0][0] + self._start_s - self._times.latest(1)[0, 0]
        return max(self._n_samples - 1 + round(lead_s / self._period_s), 1)

    def mark(self, t: float, label: str) -> list[Epoch]:
        """Take a marker, and return its trial if the samples are already here."""
        insort(self._waiting, (t, label))
        overflow = [self._lost(*self._waiting.pop())] if len(self._waiting) > MAX_WAITING else []
        return self._cut() + overflow

    def process(self, times: Array, samples: Array) -> list[Epoch]:
        """Take evenly spaced samples, and return the trials that they complete."""
        epochs = []
        for start in range(0, len(times), self._slack):
            self._times.write(times[start : start + self._slack])
            self._samples.write(samples[start : start + self._slack])
            epochs += self._cut()
        return epochs

    def _cut(self) -> list[Epoch]:
        epochs = []
        times = self._times.latest(self._times.capacity)[:, 0]
        while self._waiting:
            onset_s = self._waiting[0][0] + self._start_s
            first = int(np.searchsorted(times, onset_s - self._period_s / 2))
            last = first + self._n_samples - 1
            if last >= len(times):
                break
            marker_t, label = self._waiting.pop(0)
            if times[first] - onset_s > self._period_s:
                epochs.append(self._lost(marker_t, label))
                continue
            samples = self._samples.latest(len(times))[first : last + 1].copy()
            epochs.append(Epoch(marker_t, label, float(times[last]), samples))
        return epochs

    def _lost(self, marker_t: float, label: str) -> Epoch:
        newest_t = float(self._times.latest(1)[0, 0]) if len(self._times) else marker_t
        return Epoch(marker_t, label, newest_t, self._samples.latest(0).copy())


def baseline_corrected(trials: Array, n_baseline: int) -> Array:
    """Subtract from (..., n_samples, n_channels) the mean of its first `n_baseline` samples."""
    if n_baseline < 1:
        return trials
    return np.asarray(trials - trials[..., :n_baseline, :].mean(axis=-2, keepdims=True))
