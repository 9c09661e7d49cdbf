"""Kernels that find, time and outline the peaks of a wave in which each beat is one peak.

`wave` is (n_samples,), turned so that beats point up. Lengths are in samples, and `shortest` is
the least time from one beat to the next.
"""

import numpy as np

from insula.dsp.arrays import Array, Indices, fast_kernel, inlined, kernel
from insula.dsp.records import Record
from insula.dsp.ring import read_ring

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


class Peak(Record):
    """A peak that is taken for a beat. A finder need give only its place."""

    place: int
    is_distinct: bool
    """Whether it stands out so far that it is a beat whatever its shape."""
    is_followed: bool
    """Whether it was found, and measured, in the wave with the movement cancelled."""
    position: float
    """Its place, between samples."""
    time_s: float
    error_s: float
    """The standard deviation expected of its time."""
    height: float
    likeness: float
    channel: int
    sign: float


@inlined
def dominant_peaks(wave: Array, margin: int, shortest: int, reach: int) -> Indices:
    """Return the peaks that are beats by their height alone, whatever the rhythm."""
    places, n_places = np.empty(len(wave), np.int64), 0
    for index in range(1, len(wave) - 1):
        places[n_places] = index
        n_places += _is_peak(wave, index)
    found, count, first = np.empty(n_places, np.int64), 0, 0
    for place in places[:n_places]:
        if not margin <= place < len(wave) - margin or (
            count and place - found[count - 1] <= shortest
        ):
            continue
        while places[first] < place - reach:
            first += 1
        shadow = 0.0
        for other in places[first:n_places]:
            if other >= place + reach:
                break
            shadow = max(shadow, _least_share(place - other, shortest) * wave[other])
        found[count] = place
        count += wave[place] >= shadow
    return found[:count]


@inlined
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
def tallest_between(wave: Array, first: int, second: int, shortest: int) -> float:
    """Return the height of the tallest peak between two beats that is part of neither, or 0."""
    index = top(wave, first + 3 * shortest // 4, second - 3 * shortest // 4)
    return float(wave[index]) if index else 0.0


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
        shape[step] = (1 - share) * wave[at] + share * wave[min(at + side, len(wave) - 1)]
    standardise(shape)
    return shape


@kernel
def likeness(wave: Array, index: int, template: Array) -> float:
    """Return the correlation of a peak's outline with a template."""
    return dot(outline(wave, index, len(template) // 2), template)


@kernel
def along(store: Array, start: int, stop: int, channel: int, sign: float) -> Array:
    """Return a span of one channel's `wave`, from a ring's store."""
    waves = read_ring(store, start, stop)
    wave = np.empty(len(waves))
    for index in range(len(waves)):
        wave[index] = sign * waves[index, channel]
    return wave


@fast_kernel
def standardise(values: Array) -> None:
    """Give the values mean 0 and norm 1, so that a dot product is a correlation."""
    total = 0.0
    for index in range(len(values)):
        total += values[index]
    for index in range(len(values)):
        values[index] -= total / len(values)
    power = dot(values, values)
    scale = 1 / np.sqrt(power) if power > 0 else 0.0
    for index in range(len(values)):
        values[index] *= scale


@fast_kernel
def dot(first: Array, second: Array) -> float:
    total = 0.0
    for index in range(len(first)):
        total += first[index] * second[index]
    return total


@kernel
def _is_peak(wave: Array, index: int) -> bool:
    height = wave[index]
    return bool((height > 0) & (height > wave[index - 1]) & (height >= wave[index + 1]))


@inlined
def _least_share(after: int, shortest: int) -> float:
    """Return how tall a sure beat is, at the least, beside a peak that it comes this long after."""
    if -shortest < after <= shortest:
        return 1.0
    return ECHO_SHARE if 0 < after <= ECHO_SHORTESTS * shortest else DOMINANT_SHARE


@kernel
def _weight(periods: float) -> float:
    due = min(max(np.rint(periods), 1.0), MOST_DUE)
    return float(1 + DUE_BONUS * np.exp(-(((periods - due) / DUE_PERIODS) ** 2)))
