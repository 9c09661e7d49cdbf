"""Kernels that find, time and outline the peaks of a wave in which each beat is one peak.

`wave` is (n_samples,), turned so that beats point up. Lengths are in samples, and `shortest` is
the least time from one beat to the next.
"""

from typing import NamedTuple

import numpy as np

from insula.dsp.arrays import Array, Indices, fast_kernel, kernel

# A peak this tall beside the tallest within reach is surely a beat...
DOMINANT_SHARE = 0.6
# ...unless a taller one came just before: it may then be that pulse's second wave.
ECHO_SHARE = 0.93
ECHO_SHORTESTS = 2.25
# A peak hides lower ones under a shadow that ends this many periods away. A longer shadow hides
# more second waves, and more early beats.
SHADOW_PERIODS = 0.8
# A peak counts this much more when a beat is due, give or take DUE_PERIODS. That finds faint beats
# among artefacts, for up to MOST_DUE periods after the last clear one.
DUE_BONUS = 3.0
DUE_PERIODS = 0.15
MOST_DUE = 8


class Found(NamedTuple):
    """A peak that is taken for a beat."""

    place: int
    is_distinct: bool = False
    """Whether it stands out so far that it is a beat whatever its shape."""


@kernel
def dominant_peaks(wave: Array, margin: int, shortest: int, reach: int) -> Indices:
    """Return the peaks that are beats by their height alone, whatever the rhythm."""
    found = np.empty(len(wave) // shortest + 1, np.int64)
    count = 0
    for index in range(margin, len(wave) - margin):
        height = wave[index]
        if (
            _is_peak(wave, index)
            and (count == 0 or index - found[count - 1] > shortest)
            and height >= tallest(wave, index - shortest, index + shortest)
            and height >= ECHO_SHARE * tallest(wave, index - int(ECHO_SHORTESTS * shortest), index)
            and height >= DOMINANT_SHARE * tallest(wave, index - reach, index + reach)
        ):
            found[count] = index
            count += 1
    return found[:count]


@kernel
def next_beat(
    wave: Array,
    start: int,
    stop: int,
    lowest: float,
    anchor: int,
    period: float,
    shortest: int,
    ahead: int,
) -> int:
    """Return the first peak from `start` that is tall enough and in no shadow, or else `stop`.

    Beats are due every `period` after `anchor`. Nothing more than `ahead` past a peak is read.
    """
    far = max(SHADOW_PERIODS * period, shortest + 1.0)
    for index in range(start, stop):
        if not _is_peak(wave, index):
            continue
        height = wave[index] * _weight((index - anchor) / period)
        shadow = lowest
        for other in range(max(index - int(far), 1), index + min(int(far) + 1, ahead)):
            if other == index or not _is_peak(wave, other):
                continue
            if abs(other - index) < shortest:
                shadow = max(shadow, wave[other] * _weight((other - anchor) / period))
            else:
                shadow = max(shadow, wave[other] * (far - abs(other - index)) / (far - shortest))
        if height >= shadow:
            return index
    return stop


@kernel
def top(wave: Array, start: int, stop: int) -> int:
    """Return the index of the tallest peak from `start` to `stop`, or 0 if there is none."""
    found, height = 0, 0.0
    for index in range(max(start, 1), min(stop, len(wave) - 1)):
        if wave[index] > height and _is_peak(wave, index):
            found, height = index, wave[index]
    return found


@kernel
def tallest(wave: Array, start: int, stop: int) -> float:
    """Return the height of that peak, or 0."""
    index = top(wave, start, stop)
    return float(wave[index]) if index else 0.0


@kernel
def tallest_between(wave: Array, first: int, second: int, shortest: int) -> float:
    """Return the height of the tallest peak between two beats that is part of neither."""
    return tallest(wave, first + 3 * shortest // 4, second - 3 * shortest // 4)


@kernel
def summit(wave: Array, index: int) -> float:
    """Return how far after `index` the top of the parabola through its three samples lies."""
    rise, fall = wave[index] - wave[index - 1], wave[index] - wave[index + 1]
    return float(0.5 * (rise - fall) / (rise + fall))


@kernel
def outline(wave: Array, index: int, half: int) -> Array:
    """Return the wave around a peak, centred between samples, with mean 0 and norm 1."""
    offset = summit(wave, index)
    side, share = (1, offset) if offset > 0 else (-1, -offset)
    shape = np.empty(2 * half + 1)
    for step in range(len(shape)):
        at = index - half + step
        shape[step] = (1 - share) * wave[at] + share * wave[at + side]
    standardise(shape)
    return shape


@kernel
def likeness(wave: Array, index: int, template: Array) -> float:
    """Return the correlation of a peak's outline with a template."""
    return dot(outline(wave, index, len(template) // 2), template)


@kernel
def measure(wave: Array, index: int, template: Array) -> tuple[float, float, float]:
    """Return a peak's `summit`, its height there, and its `likeness`."""
    offset = summit(wave, index)
    height = wave[index] + offset * (wave[index + 1] - wave[index - 1]) / 4
    return offset, height, likeness(wave, index, template)


@kernel
def along(waves: Array, channel: int, sign: float) -> Array:
    """Return the `wave` of one channel, from (n_samples, n_channels)."""
    wave = np.empty(len(waves))
    for index in range(len(waves)):
        wave[index] = sign * waves[index, channel]
    return wave


@kernel
def standardise(values: Array) -> None:
    """Give the values mean 0 and norm 1, so that a dot product is a correlation."""
    mean = 0.0
    for value in values:
        mean += value / len(values)
    for index in range(len(values)):
        values[index] -= mean
    norm = np.sqrt(dot(values, values))
    for index in range(len(values)):
        values[index] = values[index] / norm if norm > 0 else 0.0


@fast_kernel
def dot(first: Array, second: Array) -> float:
    total = 0.0
    for index in range(len(first)):
        total += first[index] * second[index]
    return total


@kernel
def _is_peak(wave: Array, index: int) -> bool:
    return bool(wave[index] > 0 and wave[index - 1] < wave[index] >= wave[index + 1])


@kernel
def _weight(periods: float) -> float:
    due = min(max(np.rint(periods), 1.0), MOST_DUE)
    return float(1 + DUE_BONUS * np.exp(-(((periods - due) / DUE_PERIODS) ** 2)))
