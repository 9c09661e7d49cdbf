"""A simulated heart: beat times that swing with breathing and the baroreflex, and their ECG."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from insula.dsp.arrays import Array

GRID_HZ = 8.0
# Amplitudes at rest, as shares of the heart rate. Together they give an RMSSD near 35 ms.
BREATH_SWING = 0.03
RESONANT_SWING = 0.10
BAROREFLEX_NOISE = 0.02
SLOW_DRIFT = 0.02
BEAT_NOISE = 0.008
DRIFT_TIME_S = 40.0
# The baroreflex is a lightly damped loop (Vaschillo et al. 2002). Higher is a sharper peak.
RESONANCE_QUALITY = 4.0
# Vagal control, and with it variability, fades between these rates.
RESTING_BPM, STRAINED_BPM = 60.0, 150.0

# P, Q, R, S and T as Gaussians, at 60 BPM: (offset from R in s, width in s, height in mV).
ECG_WAVES = (
    (-0.17, 0.022, 0.12),
    (-0.028, 0.008, -0.12),
    (0.0, 0.009, 1.0),
    (0.028, 0.009, -0.25),
    (0.27, 0.05, 0.3),
)
QRS_REACH_S = 0.05


@dataclass(frozen=True)
class Rhythm:
    """The truth about one simulated person's heart and breathing."""

    beats_s: Array
    """The time of each R peak."""
    grid_s: Array
    breaths: Array
    """Breaths taken so far, at each time of `grid_s`."""

    def breath_phase(self, times_s: ArrayLike) -> Array:
        """Return the place in the breath: in from 0 to 0.5, out from 0.5 to 1."""
        return np.interp(np.asarray(times_s, dtype=np.float64), self.grid_s, self.breaths) % 1.0


def rhythm(
    duration_s: float,
    rng: np.random.Generator,
    *,
    bpm: ArrayLike = 68.0,
    breaths_per_min: ArrayLike = 14.0,
    resonance_per_min: float = 5.5,
    variability: ArrayLike = 1.0,
) -> Rhythm:
    """Simulate beats. `bpm`, `breaths_per_min` and `variability` are one value, or one a second.

    Heart rate swings most when breathing is at `resonance_per_min`. `variability` scales every
    swing: 0 is a metronome, and stress is about 0.5.
    """
    grid_s = np.arange(int(np.ceil(duration_s * GRID_HZ)) + 1) / GRID_HZ
    mean_bpm = _on_grid(bpm, grid_s)
    breaths = _integral(_on_grid(breaths_per_min, grid_s) / 60)
    tone = _on_grid(variability, grid_s) * np.interp(
        mean_bpm, (RESTING_BPM, STRAINED_BPM), (1.0, 0.1)
    )
    cycles = _integral(mean_bpm / 60 * (1 + tone * _swing(breaths, resonance_per_min, rng)))
    counts = np.arange(rng.uniform(0.2, 0.8), cycles[-1])
    counts += BEAT_NOISE * np.interp(counts, cycles, tone) * rng.standard_normal(len(counts))
    beats_s = np.interp(counts, cycles, grid_s)
    return Rhythm(beats_s[beats_s < duration_s], grid_s, breaths)


def ecg(
    beats_s: Array,
    duration_s: float,
    rng: np.random.Generator,
    *,
    rate_hz: float = 250.0,
    noise_mv: float = 0.02,
) -> Array:
    """Return one lead in mV, (n_samples, 1), with an R peak at each of `beats_s`."""
    times_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    lead = noise_mv * rng.standard_normal(len(times_s))
    lead += 0.1 * np.sin(2 * np.pi * (0.23 * times_s + rng.random()))
    intervals_s = np.gradient(beats_s) if len(beats_s) > 1 else np.ones(len(beats_s))
    for beat_s, interval_s in zip(beats_s, intervals_s, strict=True):
        near = slice(*np.searchsorted(times_s, (beat_s - 0.5, beat_s + 0.8)))
        lead[near] += _heartbeat_mv(times_s[near] - beat_s, min(interval_s, 1.5))
    return lead[:, None]


def _heartbeat_mv(since_r_s: Array, interval_s: float) -> Array:
    total = np.zeros(len(since_r_s))
    for offset_s, width_s, height_mv in ECG_WAVES:
        # P and T close in with the root of the interval (Bazett 1920); the QRS complex does not.
        stretch = np.sqrt(interval_s) if abs(offset_s) > QRS_REACH_S else 1.0
        total += height_mv * np.exp(-0.5 * ((since_r_s / stretch - offset_s) / width_s) ** 2)
    return total


def _swing(breaths: Array, resonance_per_min: float, rng: np.random.Generator) -> Array:
    """Return heart rate's departure from its mean, as a share of it."""
    baroreflex = signal.iirpeak(resonance_per_min / 60, RESONANCE_QUALITY, GRID_HZ)
    drift = signal.butter(1, 1 / (2 * np.pi * DRIFT_TIME_S), fs=GRID_HZ)
    inflow = np.sin(2 * np.pi * breaths)
    return np.asarray(
        BREATH_SWING * inflow
        + RESONANT_SWING * signal.lfilter(*baroreflex, inflow)
        + BAROREFLEX_NOISE * _coloured_noise(baroreflex, len(breaths), rng)
        + SLOW_DRIFT * _coloured_noise(drift, len(breaths), rng)
    )


def _coloured_noise(colour: tuple[Array, Array], n_samples: int, rng: np.random.Generator) -> Array:
    """Return filtered white noise whose variance is 1."""
    gain = np.linalg.norm(signal.lfilter(*colour, signal.unit_impulse(4096)))
    return np.asarray(signal.lfilter(*colour, rng.standard_normal(n_samples)) / gain)


def _on_grid(per_second: ArrayLike, grid_s: Array) -> Array:
    values = np.atleast_1d(np.asarray(per_second, dtype=np.float64))
    return np.interp(grid_s, np.arange(len(values)), values)


def _integral(per_second: Array) -> Array:
    return np.asarray((np.cumsum(per_second) - per_second[0]) / GRID_HZ)
