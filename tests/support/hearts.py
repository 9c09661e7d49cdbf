"""Simulated pulses and recordings whose every beat is known."""

import numpy as np

from insula.dsp.simulate.rhythm import rhythm
from insula.service.signals import Chunk, Recording, Stream


def beat_times(duration_s, seed=0, **options):
    return rhythm(duration_s, np.random.default_rng(seed), **options).beats_s


def irregular_times(duration_s, seed=0, mean_s=0.7, spread=0.18):
    """Beats whose intervals have nothing to do with each other."""
    steps = np.exp(
        spread * np.random.default_rng(seed).standard_normal(int(2 * duration_s / mean_s))
    )
    beats_s = np.cumsum(mean_s * steps)
    return beats_s[beats_s < duration_s]


def pulses(beats_s, duration_s, rate_hz=64.0, second_wave=0.3, heights=1.0, noise=0.01):
    """Two humps a beat on a wandering baseline. The steepest rise is at the beat itself."""
    times_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    stretch = np.sqrt(np.median(np.diff(beats_s)))
    since = (times_s[:, None] - beats_s) / stretch - 0.07
    humps = np.exp(-0.5 * (since / np.where(since < 0, 0.07, 0.1)) ** 2)
    humps += second_wave * np.exp(-0.5 * ((since - 0.33) / 0.09) ** 2)
    hiss = noise * np.random.default_rng(1).standard_normal(len(times_s))
    return (humps * heights).sum(axis=1) + 0.2 * np.sin(1.4 * times_s) + hiss


def waveform(kind, values, rate_hz, start_s=0.0):
    values = np.reshape(values, (len(values), -1)).astype(np.float64)
    channels = tuple(f"{kind}{index}" for index in range(values.shape[1]))
    stream = Stream(kind, channels, rate_hz, "g" if kind == "acc" else "")
    return Chunk(stream, start_s + np.arange(len(values)) / rate_hz, values)


def points(kind, times_s, values):
    stream = Stream(kind, (kind,), unit={"ibi": "ms", "hr": "bpm"}[kind])
    return Chunk(stream, np.array(times_s, dtype=float), np.array(values, dtype=float)[:, None])


def strap(beats_s):
    return points("ibi", beats_s[1:], 1000 * np.diff(beats_s))


def recording(*chunks):
    return Recording("simulated", list(chunks))


def interval_errors_ms(found, beats_s):
    """The error of each valid (time_s, ibi_ms, valid), against the nearest true beat's interval."""
    times_s, ibi_ms, valid = np.array(found).T
    nearest = np.abs(times_s[:, None] - beats_s).argmin(axis=1)
    return np.abs(ibi_ms - 1000 * np.diff(beats_s, prepend=-np.inf)[nearest])[valid > 0]
