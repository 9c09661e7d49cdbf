"""Counts the pulses in a window. That works even when the rhythm is too irregular for a spectrum.

A small convolutional network gives each sample the chance that a pulse rises there. It has learnt
that an early beat is weak, and that a second wave is no beat. `scripts/rate_scorer` fits it.
"""

from typing import NamedTuple

import numpy as np

from insula.dsp.arrays import Array, fast_kernel, inlined
from insula.dsp.heart.layers import convolve
from insula.dsp.heart.motion import EMPHASIS, Floats, dot
from insula.dsp.heart.windows import HISTORY, RATE_HZ, WINDOW

COUNTER_FILE = "pulse_counter.npz"

# The first layer sees half a second. With the rest, a sample is judged by 2 s on either side.
N_TAPS, FIRST_STEP = 9, 2
# A pulse reaches the window this many samples after its beat: the oldest belong to the one before.
LATE = RATE_HZ // 2
# A count starts and ends at a pulse with this chance or more.
SURE = 0.65
# The chances of a plain pulse add up to 1, give or take: this much counts in full.
CERTAIN = 0.85


class CounterWeights(NamedTuple):
    """Each matrix is (n_inputs + 1, n_outputs): its last row is the bias."""

    embed: Floats
    layers: Floats
    score: Floats


# The fields of a `Count`, as a kernel gives them.
Tally = tuple[float, float, float, float]


class Count(NamedTuple):
    """What lies between the first and the last sure pulse of a window."""

    intervals: float
    """How many are expected; 0 with fewer than two sure pulses."""
    span_s: float
    doubt: float
    """The variance of `intervals`."""
    unevenness: float
    """The mean change from one sure interval to the next, as a share of their length."""

    @property
    def bpm(self) -> float:
        return 60 * self.intervals / self.span_s


@inlined
def count_pulses(wave: Floats, embed: Floats, layers: Floats, score: Floats) -> Tally:
    """Count in the `WINDOW` samples that `upright` writes."""
    chances = np.empty(WINDOW)
    _chances(wave, embed, layers, score, chances)
    return _tally(chances)


@fast_kernel
def upright(emphasised: Floats, wave: Floats) -> float:
    """Write the newest window's slope at unit power, with pulses up, and return its skewness.

    A pulse rises faster than it falls, so its slope is skewed.
    """
    slope, last = np.empty(len(emphasised), np.float32), 0.0
    for index in range(len(slope)):
        slope[index] = emphasised[index] - (1 - EMPHASIS) * last
        last += slope[index]
    scale = 1 / np.sqrt(dot(slope[-WINDOW:], slope[-WINDOW:]) / WINDOW + 1e-12)
    skewness = 0.0
    for value in slope[-2 * WINDOW :]:
        skewness += min(max(scale * value, -3.0), 3.0) ** 3 / (2 * WINDOW)
    gain = np.float32(scale if skewness >= 0 else -scale)
    for index in range(WINDOW):
        wave[index] = gain * slope[HISTORY - WINDOW + index]
    return abs(skewness)


@inlined
def _chances(wave: Floats, embed: Floats, layers: Floats, score: Floats, chances: Array) -> None:
    taps = np.ones((WINDOW, N_TAPS + 1), np.float32)
    for index in range(WINDOW):
        for tap in range(N_TAPS):
            source = index + tap - N_TAPS // 2
            taps[index, tap] = wave[source] if 0 <= source < WINDOW else 0
    hidden = np.dot(taps, embed)
    values = hidden.ravel()
    for n in range(len(values)):
        values[n] = max(values[n], np.float32(0))
    convolve(hidden, layers, FIRST_STEP)
    logits = np.dot(hidden, score[:-1])
    for index in range(WINDOW):
        chances[index] = 1 / (1 + np.exp(-logits[index, 0] - score[-1, 0]))


@inlined
def _tally(chances: Array) -> Tally:
    """Gather the chances from each trough to the next into one pulse, sure or not."""
    first = last = interval = change = total = doubt = intervals = variance = 0.0
    chance = moment = 0.0
    n_sure = 0
    for index in range(WINDOW):
        chance += chances[index]
        moment += chances[index] * index
        if index < WINDOW - 1 and not chances[index - 1] > chances[index] <= chances[index + 1]:
            continue
        place, share = moment / (chance + 1e-9), min(chance / CERTAIN, 1.0)
        if share >= SURE and place >= LATE:
            if n_sure:
                intervals, variance = total + 1, doubt
                change += abs(place - last - interval) if n_sure > 1 else 0.0
                interval = place - last
            else:
                first, total, doubt, share = place, 0.0, 0.0, 0.0
            last = place
            n_sure += 1
        total += share
        doubt += share * (1 - share)
        chance = moment = 0.0
    if n_sure < 2:
        return 0.0, 1.0, 1.0, 1.0
    return intervals, (last - first) / RATE_HZ, variance, change / (last - first)
