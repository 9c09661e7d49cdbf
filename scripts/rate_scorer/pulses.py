"""Simulated pulse waves for given beats: built from harmonics, or a beat at a time."""

import numpy as np

from insula.dsp.arrays import Array, Indices
from scripts.rate_scorer.chance import RATE_HZ, Chance, unit
from scripts.rate_scorer.movement import N_HARMONICS

# Beats are placed on a grid this many times finer than the samples.
FINER = 8


def harmonic_pulse(chance: Chance, beats_s: Array, bpm: Array, n_channels: int) -> Array:
    """Add up the harmonics of the beat, a little out of phase from channel to channel."""
    edges_s = np.r_[2 * beats_s[0] - beats_s[1], beats_s, 2 * beats_s[-1] - beats_s[-2]]
    phase = 2 * np.pi * np.interp(chance.times - 0.2, edges_s, np.arange(len(edges_s)))
    orders = np.arange(1, N_HARMONICS + 1)[:, None]
    shape = _two_waves if chance.happens(0.55) else _smooth_wave
    sizes = shape(chance, orders, bpm / 60) * (orders * bpm < 27 * RATE_HZ)
    shifts = np.exp(1j * chance.rng.normal(0, 0.25, (n_channels, N_HARMONICS)))
    pulse = (shifts @ (sizes / np.linalg.norm(sizes, axis=0) * np.exp(1j * phase) ** orders)).real
    return unit(pulse) * np.exp(chance.rng.normal(0, 0.35, (n_channels, 1)))


def _two_waves(chance: Chance, orders: Indices, hz: Array) -> Array:
    """The spectrum of a peak, its tail and its reflection: the fundamental may not be largest."""
    cycles = orders * hz ** chance.between(0, 0.7)
    width, tail = chance.scale(0.035, 0.13), chance.between(0, 1) ** 2 * 0.25
    reflection = chance.between(0, 1) * np.exp(-2j * np.pi * cycles * chance.between(0.2, 0.45))
    reflection *= np.exp(-2 * (np.pi * cycles * width * chance.between(0, 1)) ** 2)
    peak = np.exp(-2 * (np.pi * cycles * width) ** 2) / (1 + 2j * np.pi * cycles * tail)
    return np.asarray(peak * (1 + reflection))


def _smooth_wave(chance: Chance, orders: Indices, hz: Array) -> Array:
    """Harmonics that fall away steadily, down to none at all."""
    richness = chance.scale(0.12, 0.6) * (1.3 / hz) ** chance.between(0.3, 1.2)
    sizes = np.minimum(richness * chance.happens(0.88), 0.9) ** (0.8 * (orders - 1))
    return np.asarray(sizes * np.exp(chance.rng.normal(0, 0.25, orders.shape)))


def ejected_pulse(chance: Chance, beats_s: Array, n_channels: int) -> Array:
    """Let each beat eject what has filled the heart since the last, into elastic arteries."""
    intervals_s = np.diff(beats_s, prepend=2 * beats_s[0] - beats_s[1])
    usual_s = float(np.median(intervals_s))
    volumes = _stroke_volumes(chance, intervals_s, usual_s)
    # A weak beat takes longer to open the valve.
    arrivals_s = beats_s + 0.15 + chance.between(0, 0.06) * (1 - np.minimum(volumes, 1))
    n_fine = FINER * chance.n_samples
    places = np.rint(arrivals_s * FINER * RATE_HZ).astype(int)
    hz = np.fft.rfftfreq(chance.n_samples, 1 / RATE_HZ)
    spectrum = np.fft.rfft(np.bincount(places, volumes, n_fine)[:n_fine])[: len(hz)]
    spectrum *= _arteries(chance, hz * min(usual_s, 1.2) ** chance.between(0.3, 0.7)) * (hz > 0)
    delays = np.exp(2j * np.pi * hz * chance.rng.normal(0, 0.01, (n_channels, 1)))
    pulse = np.fft.irfft(spectrum * delays, chance.n_samples)
    return unit(pulse) * np.exp(chance.rng.normal(0, 0.35, (n_channels, 1)))


def _stroke_volumes(chance: Chance, intervals_s: Array, usual_s: float) -> Array:
    """An early beat is weak or silent, and leaves more for the next."""
    empty_s = min(chance.between(0.2, 0.42), chance.between(0.55, 0.8) * usual_s)
    filling_s = chance.scale(0.1, 1)
    filled = -np.expm1(-np.maximum(intervals_s - empty_s, 0.005) / filling_s)
    filled /= np.median(filled)
    filled *= np.clip(np.roll(filled, 1), 0.3, 2) ** -chance.between(0, 0.5)
    return np.asarray(filled * np.exp(chance.rng.normal(0, chance.scale(0.02, 0.15), len(filled))))


def _arteries(chance: Chance, hz: Array) -> Array:
    """The response to one beat: a systolic wave, its reflection, a dicrotic wave and a run-off."""

    def wave(delay_s: float, width_s: float) -> Array:
        return np.asarray(np.exp(-2j * np.pi * hz * delay_s - 2 * (np.pi * hz * width_s) ** 2))

    def decay(time_s: float) -> Array:
        return np.asarray(1 / (1 + 2j * np.pi * hz * time_s))

    width_s = chance.scale(0.028, 0.07)
    flow = wave(0, width_s)
    flow += chance.between(0, 0.9) * wave(chance.between(0.07, 0.17), 1.3 * width_s)
    dicrotic = wave(chance.between(0.26, 0.42), width_s * chance.between(1, 2))
    flow += 0.7 * chance.between(0, 1) ** 1.5 * dicrotic
    run_off = chance.scale(0.2, 30) * decay(chance.scale(0.2, 2))
    return np.asarray(flow * (decay(chance.scale(0.03, 0.2)) + run_off))
