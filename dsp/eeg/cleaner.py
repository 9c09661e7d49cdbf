"""Causal EEG cleaning that fits itself, without labels, on the start of its own input."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from insula.dsp.arrays import Array
from insula.dsp.design import HIGHEST_CORNER, blackman_harris, butterworth, notch
from insula.dsp.eeg.asr import Asr
from insula.dsp.eeg.baseline import Fit, fit_baseline, skipped_steps
from insula.dsp.eeg.layout import Layout
from insula.dsp.eeg.options import CleaningOptions
from insula.dsp.errors import InputError
from insula.dsp.filters import FirFilter, SosFilter

__all__ = ["Cleaner", "CleaningOptions"]

# The filter of Mayor Torres (2020): order 150 at 500 Hz.
BLACKMAN_HARRIS_S = 0.3
# The baseline is thinned to no less than this many samples a cycle of the highest frequency kept.
BASELINE_OVERSAMPLING = 4


class Cleaner:
    """Filters, re-references and repairs EEG in microvolts; it keeps every channel, in order.

    Output `k` shows input `k - delay_samples`, from the first sample on. `report` says, for a
    person to read, how the baseline stands.
    """

    def __init__(self, rate_hz: float, channels: Sequence[str], options: CleaningOptions) -> None:
        self.rate_hz = rate_hz
        self.options = options
        self.layout = Layout(channels)
        self.fit: Fit | None = None
        self._matrix = self.layout.matrix(options.reference)
        self._stride = max(1, int(rate_hz / (BASELINE_OVERSAMPLING * max(options.high_hz, 45))))
        self.restart()
        self.refit()

    @property
    def skipped(self) -> list[str]:
        """The steps that these channels cannot support, each with what it needs."""
        return skipped_steps(self.layout, self.options)

    def restart(self) -> None:
        """Forget the recent samples, as after a gap, but keep what has been learned."""
        rate_hz, options, n_channels = self.rate_hz, self.options, len(self.layout.names)
        sections, taps = _design(rate_hz, options)
        self._iir = SosFilter(sections, n_channels)
        self._fir = FirFilter(taps, n_channels) if len(taps) else None
        self._asr = Asr(rate_hz, n_channels) if options.asr and self.layout.is_array else None
        if self._asr and self.fit:
            self._asr.calibration = self.fit.calibration
        self.delay_samples = len(taps) // 2 + (self._asr.delay_samples if self._asr else 0)
        self.delay_s = self.delay_samples / rate_hz

    def refit(self) -> None:
        """Take the coming samples as a new baseline. The present fit serves until it is ready."""
        options = self.options
        learns = self.layout.is_array and (options.bad_channels or options.ica or options.asr)
        length = round(options.baseline_s * self.rate_hz / self._stride)
        self._baseline: list[Array] = []
        self._wanted = length * self._stride if learns else 0
        self.report = f"Taking a baseline of {options.baseline_s:g} s." if learns else ""

    def process(self, samples: ArrayLike) -> Array:
        """Clean (n_samples, n_channels); the output does not depend on the chunking."""
        filtered = self._iir.process(samples)
        if self._fir:
            filtered = self._fir.process(filtered)
        return self._learn_and_repair(filtered) if self._wanted else self._repair(filtered)

    def _learn_and_repair(self, filtered: Array) -> Array:
        parts = []
        while 0 < self._wanted <= len(filtered):
            head, filtered = np.split(filtered, [self._wanted])
            parts.append(self._repair(self._collect(head)))
            self._fit()
        parts.append(self._repair(self._collect(filtered)))
        return np.concatenate(parts)

    def _collect(self, filtered: Array) -> Array:
        if self._wanted:
            thinned = filtered[self._wanted % self._stride :: self._stride]
            if len(thinned):
                self._baseline.append(thinned.copy())
            self._wanted -= len(filtered)
        return filtered

    def _repair(self, filtered: Array) -> Array:
        mixed = filtered @ self._matrix
        return self._asr.process(mixed) if self._asr else mixed

    def _fit(self) -> None:
        baseline, self._baseline = np.concatenate(self._baseline), []
        try:
            self.fit = fit_baseline(
                baseline, self.rate_hz / self._stride, self.layout, self.options
            )
        except InputError as error:
            self.refit()
            self.report = f"Taking the baseline again: {error}."
            return
        self.report = f"Cleaning is fitted. {self.fit.summary(self.layout)}"
        self._matrix = self.fit.matrix
        if self._asr:
            self._asr.calibration = self.fit.calibration


def _design(rate_hz: float, options: CleaningOptions) -> tuple[Array, Array]:
    """Return the IIR sections, and the FIR taps if there are any.

    The lower edge is always IIR: 0.3 s of taps cannot tell 0.1 Hz from an electrode's offset.
    """
    sections = [butterworth(rate_hz, options.low_hz, None), notch(rate_hz, *options.notch_hz)]
    high_hz = min(options.high_hz, HIGHEST_CORNER * rate_hz)
    if options.filter == "butterworth":
        return np.vstack([*sections, butterworth(rate_hz, None, high_hz, order=4)]), np.empty(0)
    n_taps = 2 * round(BLACKMAN_HARRIS_S * rate_hz / 2) + 1
    return np.vstack(sections), blackman_harris(rate_hz, 0, high_hz, n_taps)
