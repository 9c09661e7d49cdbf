"""Whether each electrode is giving EEG, judged one window at a time."""

import numpy as np

from insula.dsp.arrays import Array, Indices, kernel
from insula.dsp.eeg.bad_channels import FLAT_UV
from insula.dsp.reasons import Reason
from insula.dsp.spectra import power_spectrum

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

    def __init__(self, rate_hz: float, n_samples: int, n_channels: int) -> None:
        frequencies_hz = np.fft.rfftfreq(n_samples, 1 / rate_hz)
        self._bins = np.searchsorted(frequencies_hz, (MAINS_HZ, BROAD_HZ))
        self._fast = slice(*np.searchsorted(frequencies_hz, FAST_HZ))
        self._bin_hz = rate_hz / n_samples
        # Until it has shown otherwise, a channel is taken for white noise.
        self._flatness = np.full(n_channels, np.log(2))
        self._n_windows = 1

    def severities(self, raw: Array, slow_uv2: Array) -> Array:
        """Return (len(FAULTS), n_channels), from a raw window and its slow power once cleaned."""
        power = power_spectrum(raw, self._bins.item(0, 1))
        severities, broad = _severities(raw, power, slow_uv2, self._bins)
        if len(fast := np.sort(power[self._fast], axis=0)):
            self._n_windows += 1
            memory = min(self._n_windows, FLATNESS_WINDOWS)
            floor = fast[len(fast) // 2]
            _judge_noise(floor, broad, self._bin_hz, memory, self._flatness, severities)
        return severities


@kernel
def _severities(raw: Array, power: Array, slow_uv2: Array, bins: Indices) -> tuple[Array, Array]:
    """Return all but the last row, and each channel's mean power in a bin of the broad band."""
    n_samples, n_channels = raw.shape
    severities, broad = np.zeros((5, n_channels)), np.empty(n_channels)
    lowest, highest = raw[0].copy(), raw[0].copy()
    for index in range(n_samples):
        for n in range(n_channels):
            lowest[n], highest[n] = min(lowest[n], raw[index, n]), max(highest[n], raw[index, n])
    for index in range(n_samples):
        for n in range(n_channels):
            severities[1, n] += (raw[index, n] == lowest[n]) | (raw[index, n] == highest[n])
    for n in range(n_channels):
        mains_uv2 = broad_uv2 = 0.0
        for index in range(bins[0, 0], bins[0, 1]):
            mains_uv2 += power[index, n]
        for index in range(bins[1, 0], bins[1, 1]):
            broad_uv2 += power[index, n]
        level_uv, broad[n] = np.sqrt(broad_uv2), broad_uv2 / (bins[1, 1] - bins[1, 0])
        severities[0, n] = FLAT_UV / max(level_uv, FLAT_UV / 100)
        severities[1, n] = (severities[1, n] - 2) / (MAX_CLIPPED_SHARE * n_samples)
        severities[2, n] = np.sqrt(mains_uv2) / MAX_MAINS_UV
        severities[3, n] = max(level_uv / MAX_RAW_UV, np.sqrt(slow_uv2[n]) / MAX_SLOW_UV)
    return severities, broad


@kernel
def _judge_noise(
    floor: Array, broad: Array, bin_hz: float, memory: int, flatness: Array, severities: Array
) -> None:
    for n in range(len(floor)):
        density = floor[n] / bin_hz
        flatness[n] += (density / (broad[n] / bin_hz + 1e-12) - flatness[n]) / memory
        severities[-1, n] = max(flatness[n] / MAX_FLATNESS, np.sqrt(density / MAX_FAST_DENSITY))


def quality(severities: Array) -> Array:
    """Return 0 to 1 for each channel: 0.5 where its worst fault is at the limit."""
    return np.asarray(1 / (1 + np.minimum(severities.max(axis=0), 100) ** 4))


def faults(severities: Array) -> list[str]:
    """Return each channel's fault, or "" where it has none."""
    over = severities > 1
    firsts = over.argmax(axis=0).tolist()
    return [FAULTS[first] if over.item(first, n) else "" for n, first in enumerate(firsts)]
