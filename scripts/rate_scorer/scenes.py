"""Simulated people and sensors, with known heart rates, to train the scorer on."""

from typing import NamedTuple

import numpy as np
from scipy import signal

from insula.dsp.arrays import Array
from insula.dsp.heart.windows import WINDOW_S
from scripts.rate_scorer.chance import RATE_HZ, Chance, lag, unit
from scripts.rate_scorer.movement import Movement, movement
from scripts.rate_scorer.pulses import ejected_pulse, harmonic_pulse
from scripts.rate_scorer.rhythms import (
    early_beats,
    heart_rate,
    in_step,
    irregular_beats,
    outside_the_range,
    steady_beats,
)

N_WINDOWS = 160
DURATION_S = N_WINDOWS + WINDOW_S - 1


class Scene(NamedTuple):
    ppg: Array
    acc_g: Array
    beats_s: Array
    worn: Array
    """The share of each window in which the sensor had a pulse to see, at a rate in the range."""
    exercise: Array
    """The share of each window that was spent walking, running or cycling."""


def scene(seed: int) -> Scene:
    chance = Chance(np.random.default_rng(seed), DURATION_S * RATE_HZ)
    n_channels = int(chance.rng.choice([1, 1, 1, 1, 1, 2, 2, 3, 3, 4]))
    moving = movement(chance, n_channels + 1)
    breath = np.sin(2 * np.pi * _cycles(chance, chance.scale(6, 25) + 22 * lag(moving.effort, 30)))
    in_range = moving.effort.any() or chance.happens(0.93)
    bpm = heart_rate(chance, moving.effort, breath) if in_range else outside_the_range(chance)
    if moving.effort.min() > 0.15 and chance.happens(0.25):
        bpm = in_step(chance, bpm, moving.cadence_per_min)
    beats_s, pulse = _pulse(chance, bpm, n_channels, calm=moving.effort.max() < 0.22)
    worn = _worn(chance, bool(moving.effort.any()))
    pulse *= worn
    recoil = unit(np.gradient(pulse[0])) * chance.rng.normal(size=(3, 1))
    # A test bench gives a spotless pulse, a finger nearly so, and a wrist never does.
    if chance.happens(0.96 if moving.effort.any() else 0.85):
        pulse *= _swell(chance, breath, moving, n_channels)
        on_finger = chance.happens(0.08 if moving.effort.any() else 0.35)
        pulse += (0.2 if on_finger else 1) * _interference(chance, breath, n_channels)
    ppg = pulse + chance.scale(0.3, 14) * _shared(chance, moving.artefact)
    ppg += (1 - worn) * nothing(chance, n_channels)
    if worn.any() and chance.happens(0.3):
        ppg[:, worn < 1] = np.nan
    return Scene(
        _sensor(chance, ppg).T,
        _accelerometer(chance, moving, recoil).T,
        beats_s,
        _window_shares(worn) * in_range,
        _window_shares(moving.exercise),
    )


def bedside_scene(seed: int) -> Scene:
    """A patient who lies still, with a clip on a finger and a rhythm that is seldom regular."""
    chance = Chance(np.random.default_rng(seed), DURATION_S * RATE_HZ)
    breath = np.sin(2 * np.pi * _cycles(chance, np.full(chance.n_samples, chance.scale(10, 30))))
    bpm = chance.rng.triangular(45, 95, 170) * np.exp(chance.scale(0.005, 0.06) * chance.wander(20))
    rhythms = irregular_beats, early_beats, steady_beats
    beats_s = rhythms[chance.rng.choice(3, p=(0.65, 0.2, 0.15))](chance, bpm)
    ppg = ejected_pulse(chance, beats_s, 1)
    ppg *= np.exp(chance.between(0, 0.2) * (breath + chance.wander(chance.scale(2, 20))))
    ppg += chance.scale(0.03, 0.5) * _interference(chance, breath, 1)
    # A monitor holds its trace while it adjusts its gain.
    ppg *= 1 - chance.happens(0.3) * chance.spells(40, 2)
    acc_g = chance.rng.normal((0, 0, 1), 0.003, (chance.n_samples, 3))
    acc_g *= np.nan if chance.happens(0.7) else 1
    return Scene(_sensor(chance, ppg).T, acc_g, beats_s, np.ones(N_WINDOWS), np.zeros(N_WINDOWS))


def _pulse(chance: Chance, bpm: Array, n_channels: int, calm: bool) -> tuple[Array, Array]:
    """Return the times of the beats, and their wave on each channel."""
    could_be_irregular = 45 < bpm.mean() < 175
    if could_be_irregular and chance.happens(0.06 if calm else 0.015):
        beats_s = irregular_beats(chance, bpm)
    elif could_be_irregular and chance.happens(0.1 if calm else 0.03):
        beats_s = early_beats(chance, bpm)
    else:
        beats_s = steady_beats(chance, bpm)
        if chance.happens(0.5 if calm else 0.75):
            return beats_s, harmonic_pulse(chance, beats_s, bpm, n_channels)
    return beats_s, ejected_pulse(chance, beats_s, n_channels)


def _window_shares(gate: Array) -> Array:
    seconds = gate.reshape(-1, RATE_HZ).mean(axis=1)
    return np.asarray(np.convolve(seconds, np.ones(WINDOW_S) / WINDOW_S, "valid"))


def _cycles(chance: Chance, per_min: Array) -> Array:
    return np.cumsum(per_min * np.exp(0.15 * chance.wander(6))) / (60 * RATE_HZ)


def window_means(beats_s: Array) -> Array:
    """Measure each window as an ECG reference does: from its first beat to its last."""
    starts_s = np.arange(N_WINDOWS)
    last = np.searchsorted(beats_s, starts_s + WINDOW_S) - 1
    first = np.minimum(np.searchsorted(beats_s, starts_s), last - 1)
    return np.asarray(60 * (last - first) / (beats_s[last] - beats_s[first]))


def _worn(chance: Chance, moving: bool) -> Array:
    if chance.happens(0.02 if moving else 0.15):
        return np.zeros(chance.n_samples)
    if chance.happens(0.07 if moving else 0.15):
        return 1 - chance.spells(100, 60)
    return np.ones(chance.n_samples)


def _swell(chance: Chance, breath: Array, moving: Movement, n_channels: int) -> Array:
    """How the pulse's size varies: with breathing, with the sensor's pressure, and by itself."""
    slow = chance.between(0.05, 0.6) * _shared(
        chance, chance.wander(chance.scale(5, 40), n_channels + 1)
    )
    quick = chance.between(0, 0.25) * (breath + chance.wander(1.5))
    pressure = chance.scale(0.03, 0.5) * np.tanh(moving.artefact[0])
    fading = 1 - chance.between(0.5, 1) * chance.spells(chance.scale(100, 1000), 25)
    # As exercise begins, the skin's vessels narrow.
    narrowing = chance.between(-0.3, 1.3) * lag(moving.exercise, 4, moving.exercise[0])
    return np.asarray(np.exp(slow + quick + pressure - narrowing + narrowing[0]) * fading)


def _shared(chance: Chance, sources: Array) -> Array:
    """Give each channel some of the first source, and one of the others for its own."""
    common = chance.between(0.2, 1)
    return np.asarray(common * sources[0] + np.sqrt(1 - common**2) * sources[1:])


def _interference(chance: Chance, breath: Array, n_channels: int) -> Array:
    """Drift, breathing, electronic noise, and knocks that the accelerometer does not feel."""
    n_sources = n_channels + 1
    drift = chance.noise(0.02, chance.scale(0.08, 0.4), n_sources) * chance.scale(0.3, 12)
    drift *= np.exp(chance.between(0, 0.8) * chance.wander(10))
    murmur = chance.noise(0.1, chance.scale(0.5, 4), n_sources, order=1) * chance.scale(0.05, 1.2)
    knocks = chance.noise(0.05, chance.scale(0.3, 3), n_sources) * chance.scale(2, 30)
    knocks *= chance.spells(chance.scale(20, 600), chance.scale(1, 8))
    hiss = chance.rng.normal(0, chance.scale(0.02, 0.8), (n_channels, chance.n_samples))
    breathing = chance.scale(0.1, 3) * (breath + chance.between(0, 0.4) * breath**2)
    return np.asarray(_shared(chance, drift + murmur + knocks) + hiss + breathing)


def nothing(chance: Chance, n_channels: int) -> Array:
    """What a sensor sees with no skin before it: noise of any colour."""
    low_hz = chance.scale(0.02, 1.2)
    high_hz = max(chance.scale(0.05, 30), 2.5 * low_hz)
    noise = chance.noise(low_hz, high_hz, n_channels + 1, order=int(chance.rng.integers(1, 5)))
    return chance.scale(0.3, 30) * _shared(chance, noise)


def _sensor(chance: Chance, ppg: Array) -> Array:
    if len(ppg) > 1 and chance.happens(0.2):
        # Ambient light, or a channel that has lost contact.
        n_blind = int(chance.rng.integers(1, len(ppg)))
        ppg[:n_blind] = nothing(chance, n_blind)
        if chance.happens(0.3):
            ppg[0] += chance.scale(3, 100) * np.sin(chance.scale(0.5, 5) * chance.times)
    if chance.happens(0.12):
        # A watch turns its light up or down, or the strap is tightened.
        later = chance.times > chance.between(10, DURATION_S)
        ppg = ppg * chance.scale(0.2, 5) ** later + chance.rng.normal(0, 30) * later
    if chance.happens(0.5):
        band_hz = (chance.scale(0.1, 0.9), chance.scale(2.5, 10))
        order = 1 + chance.happens(0.5)
        ppg = signal.lfilter(*signal.butter(order, band_hz, "bandpass", fs=RATE_HZ), ppg)
    if chance.happens(0.1):
        limit = ppg.std() * chance.between(1, 3)
        ppg = limit * np.tanh(ppg / limit + chance.between(0, 0.5))
    if chance.happens(0.05):
        ppg[:, chance.spells(40, 3) > 0.2] = np.nan
    return ppg


def _accelerometer(chance: Chance, moving: Movement, recoil: Array) -> Array:
    posture = chance.rng.normal(size=(3, 1)) + 0.3 * chance.wander(30, 3)
    gravity = posture / np.linalg.norm(posture, axis=0) * chance.happens(0.97)
    noise = chance.rng.normal(0, chance.scale(0.001, 0.02), moving.acc_g.shape)
    # Each heartbeat shakes the wrist a little.
    noise += chance.scale(0.0002, 0.006) * recoil
    acc_g = np.roll(moving.acc_g, chance.rng.integers(-3, 4), axis=1) + gravity + noise
    if chance.happens(0.38 if moving.effort.any() else 0.6):
        acc_g[:] = np.nan
    elif chance.happens(0.04):
        acc_g[:, chance.spells(50, 30) > 0] = np.nan
    return np.asarray(acc_g)
