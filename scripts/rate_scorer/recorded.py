"""Scenes cut from the open recordings of Jarchi and Casson (2017), and altered at random.

Their sensor rattles, and feels the pedals, in ways that the simulator only approaches.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import signal
from scipy.spatial.transform import Rotation

from insula.dsp.arrays import Array
from insula.dsp.heart.windows import WINDOW_S
from insula.service.sources.files import read_recording
from scripts.rate_scorer.chance import RATE_HZ, Chance, lag, unit
from scripts.rate_scorer.rhythms import steady_beats
from scripts.rate_scorer.scenes import DURATION_S, N_WINDOWS, Scene

# The other people are left out, so that the fit can be judged on them.
FITTED_PEOPLE = ("s2", "s3")
# A scene is played up to this many times faster or slower, so that no rate can be learnt by heart.
MOST_STRETCH = 1.22


class Take(NamedTuple):
    times: Array
    ppg: Array
    acc_g: Array
    """(3, n_samples)."""
    bpm: Array


def takes(folder: Path) -> list[Take]:
    paths = [path for who in FITTED_PEOPLE for path in sorted(folder.glob(f"{who}_*.csv.gz"))]
    if not paths:
        raise SystemExit(f"{folder}: no recordings. Set INSULA_DATA to the folder of heart-rate/.")
    return [_take(path) for path in paths]


def _take(path: Path) -> Take:
    chunks = {chunk.stream.kind: chunk for chunk in read_recording(path).chunks}
    ppg, acc = chunks["ppg"], chunks["acc"]
    reference = path.with_name(path.name.replace(".csv.gz", ".reference.csv"))
    _, ends_s, bpm = np.loadtxt(reference, delimiter=",", skiprows=1).T
    smooth = signal.butter(4, 0.36 * RATE_HZ, fs=ppg.stream.rate_hz, output="sos")
    columns = [(ppg.times, ppg.values[:, 0]), *((acc.times, axis) for axis in acc.values.T)]
    times = ppg.times[ppg.times < ends_s[-1]]
    rows = [np.interp(times, at[np.isfinite(row)], row[np.isfinite(row)]) for at, row in columns]
    waves = signal.sosfiltfilt(smooth, rows)
    return Take(times, waves[0], waves[1:], np.interp(times, ends_s - WINDOW_S / 2, bpm))


def recorded_scene(seed: int, all_takes: list[Take]) -> Scene:
    chance = Chance(np.random.default_rng(seed), DURATION_S * RATE_HZ)
    take = all_takes[chance.rng.integers(len(all_takes))]
    speed = chance.scale(1 / MOST_STRETCH, MOST_STRETCH)
    times = speed * chance.times + chance.between(0, take.times[-1] - speed * DURATION_S)
    ppg, bpm, *axes = (
        np.interp(times, take.times, row) for row in (take.ppg, take.bpm, *take.acc_g)
    )
    # Another sensor has another response, and noise of its own.
    ppg = unit(ppg - lag(ppg, chance.scale(0.1, 5), ppg[0]))
    ppg = lag(ppg, chance.scale(0.01, 0.2))
    ppg = unit(ppg) + chance.scale(0.01, 0.25) * chance.noise(0.1, chance.scale(0.5, 8), order=1)
    acc_g = Rotation.from_quat(chance.rng.normal(size=4)).apply(np.transpose(axes))
    acc_g *= np.nan if chance.happens(0.5) else 1
    beats_s = steady_beats(chance, speed * bpm)
    return Scene(ppg[:, None], acc_g, beats_s, np.ones(N_WINDOWS), np.ones(N_WINDOWS))
