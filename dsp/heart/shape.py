"""The shape of the pulse wave, from stretches of PPG as short as two seconds.

This is for finished recordings: the filter runs both ways, since a causal one would bend the shape.
"""

from collections.abc import Iterable
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np
from scipy import interpolate, signal

from insula.dsp.arrays import Array

N_POINTS = 100
# Higher keeps more of the notch, and more noise.
CUTOFF_HZ = 12.0
# Slower sampling cannot show the harmonics that are measured.
LEAST_RATE_HZ = 20.0
# Pulses are timed at this rate, whatever the device's.
FINE_HZ = 250.0
PULSE_S = (0.33, 1.7)
# An upstroke is at least this steep, as a share of the steepest. Lower takes in reflected waves.
LEAST_STEEPNESS = 0.5
# A pulse may end this far from where it began, as a share of its height. More admits movement.
MOST_DRIFT = 0.5
# How much longer or shorter than its neighbours a pulse may be. More admits missed beats.
MOST_STRETCH = 1.3
# The share of a piece that pulses must fill. Less admits drift; more loses a piece to one artefact.
LEAST_COVERAGE = 0.6
# What the filter may remove, as a share of what it keeps. More admits noise as a pulse.
MOST_NOISE = 0.4
# The least correlation with the median pulse. Higher drops more artefacts, and more true pulses.
LEAST_LIKENESS = 0.9
N_HARMONICS = 5
WIDTHS_AT_PCT = (25, 50, 75)
FEATURE_NAMES = (
    "pulse length (ms)",
    "crest time (ms)",
    "crest time (%)",
    *(f"width at {level}% height (%)" for level in WIDTHS_AT_PCT),
    "area (%)",
    "steepest rise (1/s)",
    "steepest fall (1/s)",
    "b/a ratio",
    *(f"harmonic {number} (dB)" for number in range(2, N_HARMONICS + 1)),
)


class Pulse(NamedTuple):
    wave: Array
    """(N_POINTS,) from one foot to the next, with a height of 1."""
    length_s: float


def whole_pulses(pieces: Iterable[Array], rate_hz: float) -> list[Pulse]:
    """Cut pieces of one sensor's wave into pulses, whichever way up it gives them.

    Each piece is a few unbroken seconds.
    """
    waves = [wave for piece in pieces if (wave := _smoothed(piece, rate_hz)) is not None]
    sign = -1 if sum(map(_uprightness, waves)) < 0 else 1
    return [pulse for wave in waves for pulse in _pulses(sign * wave)]


def mean_pulse(pulses: list[Pulse]) -> Pulse | None:
    """Average the pulses that resemble their median; None unless two, and most of them, do."""
    if len(pulses) < 2:
        return None
    waves, lengths_s = (np.array(each) for each in zip(*pulses, strict=True))
    alike = np.corrcoef(np.median(waves, axis=0), waves)[0, 1:] >= LEAST_LIKENESS
    if alike.sum() < max(2, len(pulses) / 2):
        return None
    wave = waves[alike].mean(axis=0)
    return Pulse(wave / wave.max(), float(np.median(lengths_s[alike])))


def features(pulse: Pulse) -> list[float]:
    """Return the measures of `FEATURE_NAMES`. None depends on the sensor's gain or offset.

    Percentages are of the pulse's length, and harmonics are against the first. The b/a ratio is
    the upstroke's hardest braking over its hardest acceleration.
    """
    wave, length_ms = pulse.wave, 1000 * pulse.length_s
    crest = int(wave.argmax())
    slope = np.gradient(wave) * N_POINTS / pulse.length_s
    bend = np.gradient(slope)[: crest + 1]
    harmonics = np.abs(np.fft.rfft(wave))[1 : N_HARMONICS + 1]
    return [
        *(length_ms, length_ms * crest / N_POINTS, 100 * crest / N_POINTS),
        *(100 * np.mean(wave > level / 100) for level in WIDTHS_AT_PCT),
        *(100 * wave.mean(), slope.max(), -slope.min(), bend.min() / max(bend.max(), 1e-9)),
        *20 * np.log10(harmonics[1:] / harmonics[0] + 1e-6),
    ]


def _smoothed(ppg: Array, rate_hz: float) -> Array | None:
    """Return the wave at `FINE_HZ`; None if it is too short, flat or mostly noise."""
    if len(ppg) < rate_hz or not np.ptp(ppg):
        return None
    sections = signal.butter(4, min(CUTOFF_HZ, 0.4 * rate_hz), fs=rate_hz, output="sos")
    smooth = signal.sosfiltfilt(sections, ppg)
    if np.std(ppg - smooth) > MOST_NOISE * smooth.std():
        return None
    fine_s = np.arange(0, (len(ppg) - 1) / rate_hz, 1 / FINE_HZ)
    return np.asarray(interpolate.CubicSpline(np.arange(len(ppg)) / rate_hz, smooth)(fine_s))


def _uprightness(wave: Array) -> float:
    """An upright pulse rises faster than it falls, and its crest is narrower than its trough."""
    both = np.array([np.gradient(wave), signal.detrend(wave)])
    low, high = np.percentile(both - both.mean(axis=1, keepdims=True), [3, 97], axis=1)
    return float(np.sum((high + low) / (high - low + 1e-300)))


def _pulses(wave: Array) -> list[Pulse]:
    """Drift throws up a bump now and then, whereas a heart fills the time."""
    cut = (_pulse(wave[start : stop + 1]) for start, stop in pairwise(_feet(np.gradient(wave))))
    pulses = [pulse for pulse in cut if pulse]
    lengths_s = np.array([pulse.length_s for pulse in pulses])
    if not pulses:
        return []
    usual = np.abs(np.log(lengths_s / np.median(lengths_s))) <= np.log(MOST_STRETCH)
    # The first and the last are cut short.
    if lengths_s[usual].sum() < LEAST_COVERAGE * (len(wave) / FINE_HZ - 2 * np.median(lengths_s)):
        return []
    return list(compress(pulses, usual))


def _feet(slope: Array) -> list[int]:
    """Return where each upstroke leaves the level, unless that was before the first sample."""
    least = LEAST_STEEPNESS * np.percentile(slope, 99)
    upstrokes, _ = signal.find_peaks(slope, least, distance=PULSE_S[0] * FINE_HZ)
    levels = (np.flatnonzero(slope[:index] < 0.1 * slope[index]) for index in upstrokes)
    return [int(level[-1]) for level in levels if len(level)]


def _pulse(wave: Array) -> Pulse | None:
    length_s = (len(wave) - 1) / FINE_HZ
    level = wave - np.linspace(wave[0], wave[-1], len(wave))
    if (
        not PULSE_S[0] <= length_s <= PULSE_S[1]
        or abs(wave[-1] - wave[0]) >= MOST_DRIFT * level.max()
    ):
        return None
    points = np.arange(N_POINTS) * (len(wave) - 1) / N_POINTS
    return Pulse(np.interp(points, np.arange(len(wave)), level / level.max()), length_s)
