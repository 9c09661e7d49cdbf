"""Simulated hearts: how the rate follows effort, and when each beat falls."""

import numpy as np

from insula.dsp.arrays import Array
from scripts.rate_scorer.chance import RATE_HZ, Chance, lag

# The least time in which the ventricles can beat again.
REFRACTORY_S = 0.27


def heart_rate(chance: Chance, effort: Array, breath: Array) -> Array:
    """Follow effort with a lag, but not always: fear, drugs and illness also set the rate."""
    calm = effort.max() < 0.22
    resting = chance.rng.triangular(50, 72, 110)
    reserve = chance.between(125, 205) - resting
    if chance.happens(0.25 if calm else 0.08):
        resting, reserve = chance.between(50 if calm else 70, 215), chance.between(0, 20)
    elif chance.happens(0.25 if calm else 0.02):
        resting = chance.between(33, 58)
    start = chance.between(0, 1) ** 2 if chance.happens(0.35) else effort[0]
    # The vagus lets go within seconds; the sympathetic nerves take most of a minute.
    vagal = chance.between(0, 0.35)
    drive = vagal * lag(np.sqrt(effort), chance.scale(3, 10), np.sqrt(start))
    drive += (1 - vagal) * lag(effort, chance.scale(18, 70), start)
    bpm = resting + reserve * lag(drive, 2, drive[0])
    if chance.happens(0.05 if calm else 0.002):
        jump = chance.between(45, 190) - bpm.mean()
        after = chance.times > chance.between(20, chance.times[-1])
        bpm += jump * lag(after.astype(np.float64), chance.scale(0.2, 10))
    # Variability fades as the heart speeds up.
    liveliness = np.clip((175 - bpm) / 100, 0.15, 1) * np.minimum(bpm / 70, 1)
    swings = chance.scale(1.5, 11) * chance.wander(chance.scale(7, 25))
    swings += chance.scale(0.7, 7) * chance.wander(4) + chance.scale(0.5, 7) * breath
    if calm and chance.happens(0.12):
        # A child's sinus arrhythmia, or anyone's in slow, deep breathing.
        swings += chance.between(5, 15) * breath
    return np.clip(bpm + chance.happens(0.96) * liveliness * swings, 35, 220)


def in_step(chance: Chance, bpm: Array, cadence_per_min: Array) -> Array:
    """Shift the rate so that, for a while, it hides behind a harmonic of the movement."""
    moment = chance.rng.integers(chance.n_samples // 3, chance.n_samples)
    cadence = cadence_per_min[moment]
    harmonic = max(round(bpm[moment] / cadence), np.ceil(85 / cadence)) * cadence
    shifted = bpm + harmonic - bpm[moment] + chance.rng.normal(0, 2)
    return np.asarray(shifted if shifted.min() > 60 and shifted.max() < 200 else bpm)


def outside_the_range(chance: Chance) -> Array:
    """A heart block or a tachycardia, or a signal generator that is set too low or too high."""
    bpm = chance.between(18, 32) if chance.happens(0.55) else chance.between(228, 320)
    return np.asarray(bpm * (1 + chance.scale(0.001, 0.02) * chance.wander(6)))


def steady_beats(chance: Chance, bpm: Array) -> Array:
    """Return the times of the beats of a sinus rhythm."""
    return _timed(chance, bpm, np.ones(_most_beats(bpm)))


def early_beats(chance: Chance, bpm: Array) -> Array:
    """Bring some beats forward, at random or in a pattern. A pause makes up for each."""
    n_beats = _most_beats(bpm)
    early = chance.rng.random(n_beats) < chance.scale(0.02, 0.25)
    if chance.happens(0.2):
        early = np.arange(n_beats) % chance.rng.integers(2, 5) == 0
    return _timed(chance, bpm, 1 - chance.between(0.15, 0.42) * np.diff(early, prepend=0))


def irregular_beats(chance: Chance, bpm: Array) -> Array:
    """Draw each interval afresh, as in atrial fibrillation: a least time, and a skewed wait."""
    least = min(max(REFRACTORY_S * bpm.mean() / 60, chance.between(0.45, 0.72)), 0.8)
    shape = min(max(((1 - least) / chance.between(0.12, 0.3)) ** 2, 1.2), 12)
    waits = chance.rng.gamma(shape, (1 - least) / shape, _most_beats(bpm))
    return _timed(chance, bpm, least + waits)


def _most_beats(bpm: Array) -> int:
    return int(1.3 * bpm.sum() / (60 * RATE_HZ))


def _timed(chance: Chance, bpm: Array, intervals: Array) -> Array:
    """Turn intervals, as shares of the mean one, into times."""
    count = np.cumsum(bpm) / (60 * RATE_HZ)
    beats = np.cumsum(intervals) - chance.rng.random()
    return np.asarray(
        np.interp(beats[(beats > count[0]) & (beats < count[-1])], count, chance.times)
    )
