"""What a signal generator sends: steadier and cleaner than any wrist, at any rate.

Firmware is first tried on such signals, and a scorer that has seen only people distrusts them.
"""

import numpy as np

from insula.dsp.arrays import Array
from insula.dsp.simulate.wrist import pulse_wave
from scripts.rate_scorer.chance import RATE_HZ, Chance, unit
from scripts.rate_scorer.pulses import harmonic_pulse
from scripts.rate_scorer.rhythms import outside_the_range, steady_beats
from scripts.rate_scorer.scenes import DURATION_S, N_WINDOWS, Scene, nothing


def bench_scene(seed: int) -> Scene:
    chance = Chance(np.random.default_rng(seed), DURATION_S * RATE_HZ)
    in_range = chance.happens(0.88)
    bpm = _programme(chance) if in_range else outside_the_range(chance)
    beats_s = steady_beats(chance, bpm)
    worn = chance.happens(0.9)
    wave = _waveform(chance, beats_s, bpm) if worn else nothing(chance, 1)[0]
    if chance.happens(0.4):
        wave += chance.scale(0.1, 3) * _tone(chance, chance.scale(2, 20))
    acc_g = np.tile((0.0, 0.0, 1.0), (chance.n_samples, 1))
    exercise = np.zeros(N_WINDOWS)
    if chance.happens(0.55):
        acc_g[:] = np.nan
    elif bpm.min() > 55 and chance.happens(0.4):
        exercise += 0.5
        shake = _tone(chance, chance.between(60, 200))
        wave += chance.scale(0.5, 6) * np.roll(shake, chance.rng.integers(4))
        acc_g += np.outer(shake, chance.scale(0.15, 1) * chance.rng.normal(size=3))
    acc_g += chance.happens(0.7) * chance.rng.normal(0, chance.scale(0.001, 0.02), acc_g.shape)
    hiss = chance.rng.normal(size=(chance.n_samples, chance.rng.choice([1, 1, 1, 2, 3])))
    ppg = wave[:, None] + chance.happens(0.7) * chance.scale(0.005, 0.5) * hiss
    if chance.happens(0.15):
        ppg[chance.spells(40, 4) > 0] = np.nan
    return Scene(ppg, acc_g, beats_s, np.full(N_WINDOWS, float(worn and in_range)), exercise)


def _programme(chance: Chance) -> Array:
    """A constant rate, a ramp or a step, perhaps with a breathing rhythm."""
    first, last = (chance.scale(35, 220) for _ in range(2))
    bpm = np.full(chance.n_samples, first)
    if chance.happens(0.25):
        progress = (chance.times - chance.between(10, 120)) / chance.scale(0.5, 300)
        bpm += (last - first) * np.clip(progress, 0, 1)
    if chance.happens(0.35):
        bpm *= 1 + chance.scale(0.005, 0.08) * _tone(chance, chance.between(5, 18))
    return np.asarray(np.clip(bpm, 35, 220))


def _waveform(chance: Chance, beats_s: Array, bpm: Array) -> Array:
    if chance.happens(0.3):
        return unit(np.sin(2 * np.pi * np.cumsum(bpm) / (60 * RATE_HZ)))
    if chance.happens(0.4):
        return unit(pulse_wave(beats_s, chance.times, chance.between(0, 1)))
    return unit(harmonic_pulse(chance, beats_s, bpm, 1)[0])


def _tone(chance: Chance, per_min: float) -> Array:
    return np.sin(2 * np.pi * (per_min / 60 * chance.times + chance.rng.random()))
