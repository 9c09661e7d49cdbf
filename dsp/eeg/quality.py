"""Whether each electrode is giving EEG, judged one window at a time."""

import numpy as np

from insula.dsp.arrays import Array
from insula.dsp.eeg.bad_channels import FLAT_UV
from insula.dsp.reasons import Reason
from insula.dsp.spectra import spectrum

# In order of precedence: a channel is given the first of these that it shows.
FAULTS = (Reason.FLAT, Reason.SATURATED, Reason.MAINS, Reason.ARTEFACT, Reason.NOISY)

# The share of a window's samples that may sit at its highest or lowest value.
MAX_CLIPPED_SHARE = 0.1
# The notch removes less than this; more means that the electrode has lost contact.
MAX_MAINS_UV = 500.0
MAINS_HZ = (48.0, 62.0)
# More than this before cleaning is movement, and what cleaning leaves of it is not to be trusted.
MAX_RAW_UV = 300.0
# Delta and theta after cleaning. A blink exceeds this, and a waking brain does not.
MAX_SLOW_UV = 60.0
# The median density of FAST_HZ over the mean of BROAD_HZ: 0.7 for white noise or muscle, and
# under 0.4 for EEG. Being a median, it does not count a fast rhythm.
MAX_FLATNESS = 0.53
FAST_HZ = (20.0, 45.0)
BROAD_HZ = (0.5, 45.0)
# One window estimates the flatness poorly, so it is averaged over about this many.
FLATNESS_WINDOWS = 12
# The same median as a level, in uV² a hertz: a clenched jaw exceeds it at once.
MAX_FAST_DENSITY = 50.0


class ElectrodeJudge:
    """Rates faults by severity, where 1 is the limit of what can be used."""

    def __init__(self, rate_hz: float, n_samples: int) -> None:
        frequencies_hz = np.fft.rfftfreq(n_samples, 1 / rate_hz)
        self._mains, self._fast, self._broad = (
            slice(*np.searchsorted(frequencies_hz, band)) for band in (MAINS_HZ, FAST_HZ, BROAD_HZ)
        )
        self._bin_hz = rate_hz / n_samples
        # Until it has shown otherwise, a channel is taken for white noise.
        self._flatness = np.array([np.log(2)])
        self._n_windows = 1

    def severities(self, raw: Array, slow_uv2: Array) -> Array:
        """Return (len(FAULTS), n_channels), from a raw window and its slow power once cleaned."""
        power = np.abs(spectrum(raw)[: self._mains.stop]) ** 2
        level_uv = np.sqrt(power[self._broad].sum(axis=0))
        at_extremes = np.sum((raw == raw.max(axis=0)) | (raw == raw.min(axis=0)), axis=0)
        return np.array(
            [
                FLAT_UV / np.maximum(level_uv, FLAT_UV / 100),
                (at_extremes - 2) / (MAX_CLIPPED_SHARE * len(raw)),
                np.sqrt(power[self._mains].sum(axis=0)) / MAX_MAINS_UV,
                np.maximum(level_uv / MAX_RAW_UV, np.sqrt(slow_uv2) / MAX_SLOW_UV),
                self._noisiness(power / self._bin_hz),
            ]
        )

    def _noisiness(self, density: Array) -> Array:
        fast = np.sort(density[self._fast], axis=0)
        if not len(fast):
            return np.zeros(density.shape[1])
        floor = fast[len(fast) // 2]
        change = floor / (density[self._broad].mean(axis=0) + 1e-12) - self._flatness
        self._n_windows += 1
        self._flatness = self._flatness + change / min(self._n_windows, FLATNESS_WINDOWS)
        loudness = np.sqrt(floor / MAX_FAST_DENSITY)
        return np.asarray(np.maximum(self._flatness / MAX_FLATNESS, loudness))


def quality(severities: Array) -> Array:
    """Return 0 to 1 for each channel: 0.5 where its worst fault is at the limit."""
    return np.asarray(1 / (1 + np.minimum(severities.max(axis=0), 100) ** 4))


def faults(severities: Array) -> list[str]:
    """Return each channel's fault, or "" where it has none."""
    over = severities > 1
    return [FAULTS[first] if over[first, n] else "" for n, first in enumerate(over.argmax(axis=0))]
