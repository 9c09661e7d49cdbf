"""The quality of a pulse sensor's light: perfusion, noise, clipping, and red against infrared."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from insula.dsp.arrays import Array, Mask, median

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
    """Each array has a value for each channel, but `pulse`, which is (n_samples, n_channels)."""

    perfusion_pct: Array
    """The pulse's height over the steady level; NaN where the samples have no such level."""
    snr_db: Array
    pulse: Array
    """The pulse as a share of the steady level."""


def light(samples: Array, rate_hz: float, bpm: float) -> Light:
    """Take (n_samples, n_channels) that hold several beats at the heart rate `bpm`."""
    n, beat_hz = len(samples), bpm / 60
    ramp, taper, hz = _axes(n, rate_hz)
    level = samples.sum(axis=0) / n
    wave = samples - level
    wave -= ramp * (ramp.T @ wave) / (ramp.T @ ramp)
    in_band = (hz >= min(BAND_HZ[0], beat_hz - LINE_HZ)) & (hz <= BAND_HZ[1]) & (hz > 0)
    harmonic = np.minimum(np.maximum(np.rint(hz / beat_hz), 1), N_HARMONICS)
    on_line = in_band & (np.abs(hz - harmonic * beat_hz) <= LINE_HZ)
    n_in_band, n_on_line = np.count_nonzero(in_band), np.count_nonzero(on_line)
    power = np.abs(np.fft.rfft(wave * taper, axis=0)) ** 2
    # Noise lies under the lines too, as thickly as it does between them.
    floor = power[in_band & ~on_line].sum(axis=0) / max(n_in_band - n_on_line, 1)
    signal = power[on_line].sum(axis=0) - floor * n_on_line
    ratio = np.maximum(signal, 1e-300) / np.maximum(floor * n_in_band, 1e-290)
    pulse = np.fft.irfft(np.fft.rfft(wave, axis=0) * in_band[:, None], n, axis=0)
    period = min(max(round(rate_hz / beat_hz), 2), n)
    beats = pulse[: n - n % period].reshape(-1, period, samples.shape[1])
    height = median(beats.max(axis=1) - beats.min(axis=1))
    level = np.where(height < MOST_PERFUSION * np.abs(level), np.abs(level), np.nan)
    snr_db = np.clip(10 * np.log10(np.maximum(ratio, 1e-300)), -MOST_SNR_DB, MOST_SNR_DB)
    return Light(100 * height / level, snr_db, pulse / level)


@lru_cache(maxsize=16)
def _axes(n_samples: int, rate_hz: float) -> tuple[Array, Array, Array]:
    """Return a ramp and a taper, as columns, and each bin's frequency."""
    ramp, taper = np.linspace(-1, 1, n_samples), np.hanning(n_samples)
    return ramp[:, None], taper[:, None], np.asarray(np.fft.rfftfreq(n_samples, 1 / rate_hz))


def ratio_of_ratios(red: Array, infrared: Array) -> float:
    """Take two columns of `Light.pulse`. A fit is used, so that noise in the red adds nothing."""
    return float(red @ infrared / max(float(infrared @ infrared), 1e-300))


def clipped_share(samples: Array, rate_hz: float) -> Array:
    """Return the share of each channel's samples that rest on its highest or lowest value."""
    least = max(round(CLIPPED_S * rate_hz), LEAST_CLIPPED)
    return np.array([_clipped(channel, least) / len(channel) for channel in samples.T])


def _clipped(channel: Array, least: int) -> int:
    count = 0
    for limit in {channel.min(), channel.max()}:
        at_limit = channel == limit
        if (n_at_limit := np.count_nonzero(at_limit)) < least:
            continue
        # A coarse converter rests on the step next to a peak about as long as on the peak itself.
        others = channel[~at_limit]
        n_next = np.sum(others == others[np.abs(others - limit).argmin()]) if len(others) else 0
        if n_at_limit > 4 * n_next:
            count += _in_runs(at_limit, least)
    return count


def _in_runs(is_set: Mask, least: int) -> int:
    edges = np.flatnonzero(np.diff(is_set, prepend=False, append=False))
    lengths = edges[1::2] - edges[::2]
    return int(lengths[lengths >= least].sum())
