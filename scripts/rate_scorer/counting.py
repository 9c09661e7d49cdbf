"""Fits the pulse counter to simulated people who keep fairly still."""

from collections.abc import Iterable, Iterator

import numpy as np
import torch
from torch.nn import functional

from insula.dsp.arrays import Array, Indices
from insula.dsp.heart.counter import upright
from insula.dsp.heart.motion import N_REGRESSORS, Floats, cancel, level
from insula.dsp.heart.windows import HISTORY, RATE_HZ, WINDOW, WINDOW_S, Window, Windower
from scripts.rate_scorer import chance
from scripts.rate_scorer.chance import unit
from scripts.rate_scorer.descent import Descent
from scripts.rate_scorer.network import Counter
from scripts.rate_scorer.scenes import Scene

BATCH = 64
# Where a pulse's steepest rise is looked for, after its beat: in samples.
DELAYS = np.arange(0, 12, 0.25)
# A scene teaches nothing if its mean pulse stands less than this above the wave's own size.
LEAST_RISE = 0.6


def counting_examples(scenes: Iterable[Scene]) -> tuple[Floats, Floats]:
    """Return waves, and where pulses rise in them: each (n_examples, WINDOW)."""
    pairs = [pair for scene in scenes for pair in _marked(scene)]
    waves, marks = (np.array(part, np.float32) for part in zip(*pairs, strict=True))
    return waves, marks


def _marked(scene: Scene) -> list[tuple[Floats, Array]]:
    windows = list(Windower(chance.RATE_HZ, 1).process(scene.ppg[:, -1], scene.acc_g))[::WINDOW_S]
    waves = [_wave(each) for each in windows]
    slopes = np.array([unit(np.diff(each.ppg[-WINDOW - 1 :, 0])) for each in windows])
    places, beats = np.arange(slopes.size), RATE_HZ * scene.beats_s
    rises = np.interp(beats + DELAYS[:, None], places, slopes.ravel()).mean(axis=1)
    if rises.max() < LEAST_RISE:
        return []
    # Where a wave was turned over, its steepest fall stands for the pulse.
    rising, falling = (_marks(places, beats + DELAYS[n]) for n in (rises.argmax(), rises.argmin()))
    return [
        (wave, (rising if wave @ slopes[row] > 0 else falling)[row])
        for row, wave in enumerate(waves)
    ]


def _wave(window: Window) -> Floats:
    """Return what the counter is given of a window with one channel."""
    rows = np.empty((N_REGRESSORS + 1, HISTORY), np.float32)
    steady, wave = np.empty((1, HISTORY), np.float32), np.empty(WINDOW, np.float32)
    level(window.ppg, window.acc, rows)
    cancel(rows, HISTORY, steady)
    upright(steady[0], wave)
    return wave


def _marks(places: Indices, pulses: Array) -> Array:
    """Share each pulse between the two samples that it lies between. A row is a window."""
    nearest = pulses[np.searchsorted((pulses[1:] + pulses[:-1]) / 2, places)]
    return np.asarray(np.maximum(1 - np.abs(places - nearest), 0).reshape(-1, WINDOW))


def fit_counter(counter: Counter, waves: Floats, marks: Floats, n_steps: int) -> Iterator[float]:
    """Train in place, giving the loss of each step."""
    descent, rng = Descent(counter, n_steps), np.random.default_rng(0)
    for _ in range(n_steps):
        rows = rng.integers(len(waves), size=BATCH)
        logits = counter(torch.from_numpy(waves[rows]))
        loss = functional.binary_cross_entropy_with_logits(logits, torch.from_numpy(marks[rows]))
        descent.step(loss)
        yield loss.item()
