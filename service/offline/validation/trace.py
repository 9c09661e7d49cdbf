"""The signal under test as the pipeline saw it, reduced to what a report shows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import signal

from insula.dsp.arrays import Array
from insula.dsp.heart.windows import WINDOW_S
from insula.service.pipeline.stage import Block

SPECTRUM_BPM = np.arange(30.0, 231.0)
# About one for each pixel, however long the recording.
MOST_SPECTRA = 1000


class Spectrogram(NamedTuple):
    end_s: Array
    power: Array
    """(n_windows, len(SPECTRUM_BPM)), each window scaled to its own peak."""


@dataclass(frozen=True)
class Trace:
    """A waveform, with the acceleration at each sample or NaN."""

    times_s: Array
    values: Array
    acc_g: Array
    rate_hz: float

    @classmethod
    def of(cls, blocks: Sequence[Block]) -> "Trace":
        unknown = np.full((max(len(block.times) for block in blocks), 3), np.nan)
        acc_g = [
            unknown[: len(each.times)] if each.acc_g is None else each.acc_g for each in blocks
        ]
        return cls(
            np.concatenate([block.times for block in blocks]),
            np.concatenate([block.values for block in blocks]),
            np.concatenate(acc_g),
            blocks[-1].rate_hz,
        )

    def window(self, end_s: float) -> "Trace":
        """Return a copy of the samples that a reading at `end_s` rests on."""
        span = np.arange(*self.times_s.searchsorted((end_s - WINDOW_S, end_s)))
        return Trace(self.times_s[span], self.values[span], self.acc_g[span], self.rate_hz)

    def motion_g(self) -> float:
        """Return the root of acceleration's variance, summed over its axes."""
        known = self.acc_g[np.isfinite(self.acc_g[:, 0])]
        return float(np.sqrt(known.var(axis=0).sum())) if len(known) > 1 else np.nan

    def spectrogram(self) -> Spectrogram:
        last_s = max(float(self.times_s[-1]), WINDOW_S + 1)
        ends_s = np.linspace(WINDOW_S, last_s, min(int(last_s) - WINDOW_S + 1, MOST_SPECTRA))
        return Spectrogram(ends_s, np.array([self.window(end)._spectrum() for end in ends_s]))

    def _spectrum(self) -> Array:
        if len(self.values) < 2 * self.rate_hz:
            return np.zeros(len(SPECTRUM_BPM))
        n_fft = 4 * len(self.values)
        tapered = signal.detrend(self.values, axis=0) * np.hanning(len(self.values))[:, None]
        bpm = 60 * np.fft.rfftfreq(n_fft, 1 / self.rate_hz)
        channels = np.abs(np.fft.rfft(tapered, n_fft, axis=0)).T ** 2
        power = np.array([np.interp(SPECTRUM_BPM, bpm, channel) for channel in channels])
        return _to_peak(_to_peak(power).sum(axis=0))


def _to_peak(power: Array) -> Array:
    return np.asarray(power / np.maximum(power.max(axis=-1, keepdims=True), 1e-300))
