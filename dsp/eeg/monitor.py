"""Band power and electrode quality of a stream, four times a second."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from insula.dsp.arrays import Array, Mask
from insula.dsp.eeg.cleaner import Cleaner
from insula.dsp.eeg.options import CleaningOptions
from insula.dsp.eeg.quality import ElectrodeJudge, faults, quality
from insula.dsp.reasons import Reason
from insula.dsp.ring import RingBuffer
from insula.dsp.spectra import EEG_BANDS_HZ, band_power

WINDOWS_PER_S = 4
# Longer is steadier and resolves delta better, but answers later and is spoiled longer by a blink.
WINDOW_S = 1.0
# Lost samples repeat the last good one, which moves power into the slow bands.
MAX_MISSING_SHARE = 0.1
# Below this rate the beta band is cut short, and every share is wrong.
MIN_RATE_HZ = 60.0


@dataclass(frozen=True, slots=True)
class Window:
    index: int
    """Of its newest sample, in the chunk that completed it."""
    cleaned: Array
    """(n_samples, n_channels): a view, good until the next window is asked for."""
    power_uv2: Array
    """(n_bands, n_channels)."""
    quality: Array
    faults: list[str]
    """For each channel; "" where it can be used."""
    hop: Array
    """The raw samples since the last window, which cleaning has not delayed: a view too."""
    is_whole: bool
    """Whether none of those was lost."""


@dataclass(frozen=True, slots=True)
class Summary:
    power_uv2: Array
    """(n_bands,): the mean of the usable channels, or of all when there is none."""
    n_usable: int
    quality: float
    reason: str


class EegMonitor:
    """Cleans a stream and measures its windows, which do not depend on the chunking."""

    def __init__(self, rate_hz: float, channels: Sequence[str], options: CleaningOptions) -> None:
        self.cleaner = Cleaner(rate_hz, channels, options)
        self._n_channels = len(channels)
        self._length = round(WINDOW_S * rate_hz)
        self.restart()

    def restart(self) -> None:
        """Begin again after a gap, keeping the cleaner's fit."""
        self.cleaner.restart()
        held = self._length + self.cleaner.delay_samples
        self._raw = RingBuffer(held, self._n_channels)
        self._missing = RingBuffer(held, 1)
        self._cleaned = RingBuffer(self._length, self._n_channels)
        self._judge = ElectrodeJudge(self.cleaner.rate_hz, self._length, self._n_channels)
        self._n_windows = self._measured_at = 0

    @property
    def samples_needed(self) -> int:
        """How many more samples complete the next window."""
        return round((self._n_windows + 1) * self.cleaner.rate_hz / WINDOWS_PER_S) - self._raw.count

    def process(self, samples: Array, missing: Mask) -> Iterator[Window]:
        """Take (n_samples, n_channels) in microvolts, and yield the windows that they complete."""
        start = 0
        while start < len(samples):
            span = slice(start, min(start + self.samples_needed, len(samples)))
            self._raw.write(samples[span])
            self._missing.write(missing[span])
            self._cleaned.write(self.cleaner.process(samples[span]))
            if not self.samples_needed:
                self._n_windows += 1
                yield self._measure(span.stop - 1)
            start = span.stop

    def summarise(self, window: Window) -> Summary:
        """Pool the scalp's channels. The result is trusted when at least half can be used."""
        scalp = np.flatnonzero(self.cleaner.layout.scalp).tolist()
        usable = [column for column in scalp if not window.faults[column]]
        power_uv2 = window.power_uv2[:, usable or scalp].mean(axis=1)
        reason = ""
        if 2 * len(usable) < len(scalp):
            reason = Counter(filter(None, (window.faults[n] for n in scalp))).most_common(1)[0][0]
        elif self.cleaner.rate_hz < MIN_RATE_HZ:
            return Summary(power_uv2, len(usable), 0.0, Reason.LOW_RATE)
        return Summary(power_uv2, len(usable), float(window.quality[scalp].mean()), reason)

    def _measure(self, index: int) -> Window:
        cleaned = self._cleaned.latest(self._length)
        n_new, self._measured_at = self._raw.count - self._measured_at, self._raw.count
        is_whole = not np.count_nonzero(self._missing.latest(n_new))
        return Window(index, cleaned, *self._judged(cleaned), self._raw.latest(n_new), is_whole)

    def _judged(self, cleaned: Array) -> tuple[Array, Array, list[str]]:
        """Return a window's band power, and each channel's quality and fault."""
        nothing = np.zeros(self._n_channels)
        if len(self._raw) < self._raw.capacity:
            power_uv2 = np.tile(nothing, (len(EEG_BANDS_HZ), 1))
            return power_uv2, nothing, [Reason.WARMING_UP] * len(nothing)
        power_uv2 = band_power(cleaned, self.cleaner.rate_hz)
        if np.count_nonzero(self._undelayed(self._missing)) / self._length > MAX_MISSING_SHARE:
            return power_uv2, nothing, [Reason.DROPOUT] * len(nothing)
        severities = self._judge.severities(self._undelayed(self._raw), power_uv2[:2].sum(axis=0))
        scores, reasons = quality(severities), faults(severities)
        for column in self.cleaner.fit.bad if self.cleaner.fit else ():
            scores[column], reasons[column] = 0.0, Reason.REPLACED
        return power_uv2, scores, reasons

    def _undelayed(self, ring: RingBuffer) -> Array:
        """Return the input that the cleaned window shows."""
        return ring.latest(ring.capacity)[: self._length]
