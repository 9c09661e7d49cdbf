"""The quality of a pulse sensor's light: perfusion, noise, clipping, and red against infrared."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from insula.dsp.arrays import Array, as_samples, kernel
from insula.dsp.median import median

# Below this lie breathing and drift, and above it nothing of a pulse.
BAND_HZ = (0.5, 8.0)
# The pulse is what lies this near its rate or a harmonic. Beats vary, and so spread each line.
LINE_HZ, N_HARMONICS = 0.25, 4
# A converter at its limit gives one value for this long. A rounded peak does so only in passing.
CLIPPED_S, LEAST_CLIPPED = 0.04, 3
# No tissue pulses by more than this share of its light. Beyond it, the steady level was removed.
MOST_PERFUSION = 0.25
MOST_SNR_DB = 60.0


class Light(NamedTuple):
    """Each array has a value for each channel, but `pulse`, which is (n_channels, n_samples)."""

    perfusion_pct: Array
    """The pulse's height over the steady level; NaN where the samples have no such level."""
    snr_db: Array
    pulse: Array
    """The pulse as a share of the steady level."""


def light(samples: Array, rate_hz: float, bpm: float) -> Light:
    """Take (n_samples, n_channels) that hold several beats at the heart rate `bpm`."""
    (n, n_channels), beat_hz = samples.shape, bpm / 60
    taper, hz = _axes(n, rate_hz)
    waves, levels = np.empty((2, n_channels, n)), np.empty(n_channels)
    perfusion_pct, snr_db = np.empty(n_channels), np.empty(n_channels)
    _detrend(as_samples(samples, n_channels), taper, waves, levels)
    spectra = fft.rfft(waves)
    _weigh(spectra, hz, beat_hz, snr_db)
    pulse = fft.irfft(spectra[1], n)
    _relate(pulse, min(max(round(rate_hz / beat_hz), 2), n), levels, perfusion_pct)
    return Light(perfusion_pct, snr_db, pulse)


@lru_cache(maxsize=16)
def _axes(n_samples: int, rate_hz: float) -> tuple[Array, Array]:
    """Return a taper, and each bin's frequency."""
    return np.hanning(n_samples), np.asarray(np.fft.rfftfreq(n_samples, 1 / rate_hz))


def ratio_of_ratios(red: Array, infrared: Array) -> float:
    """Take two rows of `Light.pulse`. A fit is used, so that noise in the red adds nothing."""
    return float(red @ infrared / max(float(infrared @ infrared), 1e-300))


def clipped_share(samples: Array, rate_hz: float) -> list[float]:
    """Return the share of each channel's samples that rest on its highest or lowest value."""
    least = max(round(CLIPPED_S * rate_hz), LEAST_CLIPPED)
    samples = as_samples(samples, samples.shape[1])
    return [_clipped(samples, channel, least) for channel in range(samples.shape[1])]


@kernel
def _detrend(samples: Array, taper: Array, waves: Array, level: Array) -> None:
    """Write each channel less its straight line, first tapered and then not; and their levels."""
    n, n_channels = samples.shape
    for channel in range(n_channels):
        total = slope = 0.0
        for index in range(n):
            total += samples[index, channel]
        level[channel] = total / n
        for index in range(n):
            slope += (index - (n - 1) / 2) * (samples[index, channel] - level[channel])
        slope /= n * (n * n - 1.0) / 12
        for index in range(n):
            value = samples[index, channel] - level[channel] - slope * (index - (n - 1) / 2)
            waves[0, channel, index], waves[1, channel, index] = taper[index] * value, value


@kernel
def _weigh(spectra: NDArray[np.complex128], hz: Array, beat_hz: float, snr_db: Array) -> None:
    """Write each channel's SNR from the tapered spectra, and cut the others down to the band."""
    for channel in range(len(snr_db)):
        on_lines = between = 0.0
        n_on_lines = n_between = 0
        for n in range(len(hz)):
            power = spectra[0, channel, n].real ** 2 + spectra[0, channel, n].imag ** 2
            harmonic = min(max(np.rint(hz[n] / beat_hz), 1.0), N_HARMONICS)
            if not (n and min(BAND_HZ[0], beat_hz - LINE_HZ) <= hz[n] <= BAND_HZ[1]):
                spectra[1, channel, n] = 0
            elif abs(hz[n] - harmonic * beat_hz) <= LINE_HZ:
                on_lines, n_on_lines = on_lines + power, n_on_lines + 1
            else:
                between, n_between = between + power, n_between + 1
        # Noise lies under the lines too, as thickly as it does between them.
        floor = between / max(n_between, 1)
        signal, noise = on_lines - floor * n_on_lines, floor * (n_on_lines + n_between)
        ratio = max(max(signal, 1e-300) / max(noise, 1e-290), 1e-300)
        snr_db[channel] = min(max(10 * np.log10(ratio), -MOST_SNR_DB), MOST_SNR_DB)


@kernel
def _relate(pulse: Array, period: int, levels: Array, perfusion_pct: Array) -> None:
    """Write the median range of a period against each level, and divide the pulse by that level."""
    heights = np.empty(pulse.shape[1] // period)
    for channel in range(len(pulse)):
        for beat in range(len(heights)):
            low, high = np.inf, -np.inf
            for index in range(beat * period, (beat + 1) * period):
                low, high = min(low, pulse[channel, index]), max(high, pulse[channel, index])
            heights[beat] = high - low
        height, level = median(heights), abs(levels[channel])
        level = level if height < MOST_PERFUSION * level else np.nan
        perfusion_pct[channel] = 100 * height / level
        for index in range(pulse.shape[1]):
            pulse[channel, index] /= level


@kernel
def _clipped(samples: Array, channel: int, least: int) -> float:
    n_clipped = 0
    for sign in (1.0, -1.0):
        limit = nearest = -np.inf
        for index in range(len(samples)):
            value = sign * samples[index, channel]
            if value > limit:
                limit, nearest = value, limit
            elif nearest < value < limit:
                nearest = value
        n_at_limit = n_nearest = n_in_runs = run = 0
        for index in range(len(samples)):
            value = sign * samples[index, channel]
            run = run + 1 if value == limit else 0
            n_at_limit += value == limit
            n_nearest += value == nearest
            n_in_runs += least if run == least else run > least
        # A coarse converter rests on the step next to a peak about as long as on the peak itself.
        n_clipped += n_in_runs if n_at_limit > 4 * n_nearest else 0
    return min(n_clipped / len(samples), 1.0)
