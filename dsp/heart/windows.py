"""Cuts PPG and acceleration into one window a second, at one rate, and spots a dead sensor."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from insula.dsp import filters, resample
from insula.dsp.arrays import Array, Mask, as_samples, inlined, kernel
from insula.dsp.design import butterworth
from insula.dsp.ring import RingBuffer, read_ring, write_ring

WINDOW_S = 8
# What a window also holds of the past, from which to learn how motion reaches the sensor.
HISTORY_S = 24
# High enough for the second harmonic of 200 BPM; every later cost grows with it.
RATE_HZ = 16
WINDOW = WINDOW_S * RATE_HZ
HISTORY = HISTORY_S * RATE_HZ
# Just under 35 BPM. Lower lets in more breathing and drift.
HIGH_PASS_HZ = 0.4
N_AXES = 3

# A larger value is corrupt, and its square could overflow.
LARGEST_VALUE = 1e15
# With more of a window lost than this, whole beats are missing from its mean.
MAX_MISSING_SHARE = 0.25
# A channel that has not changed for this long is dead: at 35 BPM a beat takes 1.7 s.
FLAT_S = 2
# A channel is saturated with this share of a window at its highest value, or twice the share at
# its two extremes. The lowest counts for less, since a coarse pulse can rest there between beats.
MAX_RAIL_SHARE = 0.3
# What a converter of 8 to 32 bits reads when it is driven to its limit.
FULL_SCALES = frozenset(2.0**bits - 1 for bits in range(8, 33))

_WORKING, _SATURATED, _FLAT, _MISSING = range(4)
_FAULTS = ("", "saturated", "flat", "missing")
# How many channels are in the best state, `acc_share`, `motion_g`, that state, and a newest value.
_Findings = tuple[int, float, float, int, float]


class Window(NamedTuple):
    """The last `HISTORY_S` at `RATE_HZ`, high-passed; zero before the first sample."""

    sample: int
    """The index of the newest input sample that was used."""
    ppg: Array
    """(HISTORY, n_channels): the channels that work, or all of them if none does."""
    acc: Array
    """(HISTORY, 3), as a share of its whole size with gravity; zero where there is none."""
    acc_share: float
    """How much of the last `WINDOW_S` had acceleration."""
    motion_g: float
    """The standard deviation of `acc` in that time, over all axes."""
    fault: str
    """Why no channel works: `saturated`, `flat` or `missing`. Empty if one does."""


class Windower:
    """Gives a `Window` at the end of each second, from the `WINDOW_S`th on."""

    def __init__(self, rate_hz: float, n_channels: int) -> None:
        width = N_AXES + n_channels
        self.count = 0
        self._rate_hz, self._n_channels = rate_hz, n_channels
        self._seconds = self._n_filtered = 0
        self._due = math.ceil(rate_hz - 1e-6)
        self._raw = RingBuffer(round(WINDOW_S * rate_hz), width)
        self._filters = (
            np.array([np.full(width, np.nan), np.zeros(width)]),
            resample.Resampler(rate_hz, RATE_HZ, width, lobes=3).memory,
            filters.SosFilter(butterworth(RATE_HZ, HIGH_PASS_HZ, None), width).memory,
        )
        self._history = RingBuffer(HISTORY, width)
        self._history.write(np.zeros((HISTORY, width)))

    def process(
        self, ppg: ArrayLike, acc: ArrayLike | None = None, missing: ArrayLike | None = None
    ) -> Iterator[Window]:
        """Take the next samples as the iterator is consumed. See `HeartRateMonitor.process`."""
        ppg = as_samples(ppg, self._n_channels)
        acc = np.full((len(ppg), N_AXES), np.nan) if acc is None else as_samples(acc, N_AXES)
        lost = np.zeros(len(ppg), bool) if missing is None else np.asarray(missing, bool)
        if not len(ppg) == len(acc) == len(lost):
            raise ValueError(
                f"ppg has {len(ppg)} samples, but acc has {len(acc)} and missing {len(lost)}: "
                "give one of each for every PPG sample"
            )
        start, n_samples = 0, len(ppg)
        while start < n_samples:
            stop = min(n_samples, start + self._due - self.count)
            _gather(ppg, acc, lost, start, stop, self._raw.store, self.count)
            self._raw.count = self.count = self.count + stop - start
            start = stop
            if self.count == self._due:
                window = self._close_second()
                if self._seconds >= WINDOW_S:
                    yield window

    def _close_second(self) -> Window:
        raw, history = self._raw.latest(self._raw.capacity), self._history
        ppg, acc = np.empty((HISTORY, self._n_channels)), np.empty((HISTORY, N_AXES))
        n_new = self.count - self._n_filtered
        history.count, (n_best, acc_share, motion_g, state, newest) = _close(
            raw, n_new, *self._filters, history.store, history.count, ppg, acc
        )
        self._seconds, self._n_filtered = self._seconds + 1, self.count
        self._due = math.ceil((self._seconds + 1) * self._rate_hz - 1e-6)
        if n_best < self._n_channels:
            ppg = ppg[:, :n_best].copy()
        if state == _FLAT and newest in FULL_SCALES:
            state = _SATURATED
        return Window(self.count - 1, ppg, acc, acc_share, motion_g, _FAULTS[state])


@kernel
def _gather(
    ppg: Array, acc: Array, lost: Mask, start: int, stop: int, store: Array, count: int
) -> None:
    """Write a span of samples to a ring, with NaN for each value that cannot be used."""
    samples = np.empty((stop - start, store.shape[1]))
    for index in range(start, stop):
        for column in range(samples.shape[1]):
            if column < N_AXES:
                value = acc[index, column]
            else:
                value = np.nan if lost[index] else ppg[index, column - N_AXES]
            samples[index - start, column] = value if abs(value) < LARGEST_VALUE else np.nan
    write_ring(store, count, samples)


@kernel
def _close(
    raw: Array,
    n_new: int,
    bridge: Array,
    resampler: resample.Memory,
    high_pass: filters.Memory,
    history: Array,
    count: int,
    ppg: Array,
    acc: Array,
) -> tuple[int, _Findings]:
    """Filter the newest samples into a ring, and cut a window from it. Return the new count too."""
    slow = resample.resample(resampler, _bridged(raw[len(raw) - n_new :], bridge))
    filters.run_sos(high_pass, slow)
    count = write_ring(history, count, slow)
    return count, _cut(raw, read_ring(history, count - HISTORY, count), ppg, acc)


@inlined
def _bridged(samples: Array, bridge: Array) -> Array:
    """Rebuild each column from its steps, so that a gap is level and leaves no jump to ring."""
    rebuilt = np.empty(samples.shape)
    for column in range(samples.shape[1]):
        previous, level = bridge[0, column], bridge[1, column]
        for index in range(len(samples)):
            step = samples[index, column] - previous
            previous = samples[index, column]
            if not np.isnan(step):
                level += step
            rebuilt[index, column] = level
        bridge[0, column], bridge[1, column] = previous, level
    return rebuilt


@inlined
def _cut(raw: Array, history: Array, ppg: Array, acc: Array) -> _Findings:
    """Write a window's acceleration, and the channels of PPG that are in the best state.

    Acceleration is divided by its RMS size, which gravity sets: the unit drops out.
    """
    states, first, n_best = np.empty(raw.shape[1], np.int64), N_AXES, 0
    for column in range(N_AXES, raw.shape[1]):
        states[column] = _state(raw, column)
        if states[column] < states[first]:
            first, n_best = column, 0
        n_best += states[column] == states[first]
    total, n_present = 0.0, 0
    for index in range(len(raw)):
        square = raw[index, 0] ** 2 + raw[index, 1] ** 2 + raw[index, 2] ** 2
        if square > 0:
            total += square
            n_present += 1
    scale = np.sqrt(n_present / total) if n_present else 0.0
    channel = 0
    for column in range(raw.shape[1]):
        if column < N_AXES:
            for index in range(len(history)):
                acc[index, column] = scale * history[index, column]
        elif states[column] == states[first]:
            for index in range(len(history)):
                ppg[index, channel] = history[index, column]
            channel += 1
    motion_g = _deviation(acc[-WINDOW:].ravel())
    return n_best, n_present / len(raw), motion_g, states[first], raw[-1, first]


@inlined
def _deviation(values: Array) -> float:
    total = squares = 0.0
    for value in values:
        total, squares = total + value, squares + value**2
    return math.sqrt(max(squares / len(values) - (total / len(values)) ** 2, 0.0))


@inlined
def _state(raw: Array, column: int) -> int:
    highest, lowest, newest = -np.inf, np.inf, np.nan
    n_highest = n_lowest = n_missing = changed_at = 0
    for index in range(len(raw)):
        value = raw[index, column]
        if np.isnan(value):
            n_missing += 1
            continue
        if value > highest:
            highest, n_highest = value, 0
        if value < lowest:
            lowest, n_lowest = value, 0
        n_highest += value == highest
        n_lowest += value == lowest
        if value != newest:
            newest, changed_at = value, index
    if n_missing > MAX_MISSING_SHARE * len(raw):
        return _MISSING
    if len(raw) - changed_at > len(raw) * FLAT_S / WINDOW_S:
        if np.isnan(raw[-1, column]):
            return _MISSING
        return _SATURATED if newest == highest > lowest else _FLAT
    if max(n_highest, (n_highest + n_lowest) / 2) > MAX_RAIL_SHARE * len(raw):
        return _SATURATED
    return _WORKING
