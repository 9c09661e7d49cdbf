"""The even clock: it follows a stream's stamps sample by sample, and stops at each fault.

Transport can delay a stamp but never hasten it, so the clock follows the least delayed stamp of
each window. That also makes it exact when a whole packet bears its last sample's stamp.
"""

import numpy as np

from insula.dsp.arrays import Array, Mask, kernel
from insula.dsp.records import Record, Records
from insula.dsp.timeline.survey import RATE_TOLERANCE, Survey

# The clock is corrected once a window. It must hold a whole packet of the slowest device.
WINDOW_S = 2.0
# Windows remembered: more gives a steadier clock that is slower to follow a change in drift.
FIRST_MEMORY, LAST_MEMORY = 4, 30
# Gaps up to this long are bridged. A longer one ends the run, and filters start afresh.
LONGEST_BRIDGE_S = 1.0
# A run makes up no more samples than this for each real one, which bounds the work that it causes.
MOST_BRIDGED = 32
# Stamps that step back by more than this are a new clock, not a repeat or a correction.
LONGEST_OVERLAP_S = 5.0
# Stamps that jitter at all come from a scheduler, which may now and then stall this long.
LONGEST_STALL_S = 0.25
# After this many windows in a row with a quarter of their samples mended, the survey was wrong.
TROUBLED_WINDOWS = 5

# Anything larger is a fault, like NaN: its square would overflow a float32 model input.
LARGEST_VALUE = 1e18

# Why `follow` stopped.
DONE, GAP, JUMP, OVERLAP, NEW_RATE = range(5)


class _State(Record):
    """The floats are seconds, and the integers count samples unless they say otherwise."""

    period: float
    nominal_period: float
    base: float
    """The time at which this window began."""
    slew: float
    """The last correction, which is spread over this window."""
    jitter: float
    least: float
    most: float
    """The range of the delays in this window."""
    late: float
    previous: float
    fault: float
    place: int
    window: int
    memory: int
    """In windows."""
    to_fill: int
    bridged: int
    mended: int
    troubled: int
    """In windows."""
    seen: int
    repeat: int
    """Which sample is expected again, or -1."""


class Clock:
    def __init__(self, found: Survey, last_good: Array) -> None:
        self._states = _State.new(
            period=1 / found.rate_hz,
            nominal_period=1 / found.rate_hz,
            base=found.start_s,
            jitter=found.jitter_s,
            least=np.inf,
            previous=-np.inf,
            window=max(4, round(WINDOW_S * found.rate_hz)),
            memory=FIRST_MEMORY,
            repeat=-1,
        )
        self._state = np.asarray(self._states)[0]
        self._recent = np.zeros((int(LONGEST_OVERLAP_S * found.rate_hz) + 2, 2))
        self._last_good = last_good
        self._to_fill = 0

    @property
    def rate_hz(self) -> float:
        return float(1 / self._state["period"])

    @property
    def fault_s(self) -> float:
        """The length of the gap or overlap at which `follow` last stopped."""
        return float(self._state["fault"])

    def shift(self, by_s: float) -> None:
        self._state["base"] += by_s
        self._state["previous"] += by_s
        self._recent[:, 0] += by_s

    def expect_jitter(self) -> None:
        self._state["jitter"] = max(self._state["jitter"], 0.01 * LONGEST_STALL_S)

    def follow(self, stamps: Array, values: Array) -> tuple[Array, Array, Mask, int, int]:
        """Return times, finite values, which are missing, the inputs used, and why it stopped."""
        room = len(stamps) + self._to_fill
        times, missing = np.empty(room), np.empty(room, np.bool_)
        output = np.empty((room, values.shape[1]))
        made, used, stop, self._to_fill = _follow(
            self._states, self._recent, self._last_good, stamps, values, times, output, missing
        )
        if made < room:
            times, output, missing = times[:made], output[:made], missing[:made]
        return times, output, missing, used, stop


@kernel
def are_within(stamps: Array, limit: float) -> bool:
    """Whether every stamp is a number, and nearer to 0 than the limit."""
    n_within = 0
    for stamp in stamps:
        n_within += abs(stamp) < limit
    return n_within == len(stamps)


@kernel
def _follow(
    states: Records[_State],
    recent: Array,
    last_good: Array,
    stamps: Array,
    values: Array,
    times: Array,
    output: Array,
    missing: Mask,
) -> tuple[int, int, int, int]:
    """Fill the last three. Return the samples made and used, why it stopped, and those to fill."""
    state, made, used, stop = states[0], 0, 0, DONE
    while stop == DONE and (state.to_fill or used < len(stamps)):
        missing[made] = True
        if state.to_fill:
            state.to_fill -= 1
            state.mended += 1
        else:
            stamp, checksum = stamps[used], _checksum(values, used)
            may_repeat = state.repeat >= 0 or stamp < state.previous
            if not np.isfinite(stamp) or (may_repeat and _repeats(state, recent, stamp, checksum)):
                used += 1
                continue
            stop = _judge(state, stamp)
            if stop != DONE:
                break
            state.previous = stamp
            used += 1
            if state.late:
                continue
            slot = state.seen % len(recent)
            recent[slot, 0], recent[slot, 1] = stamp, checksum
            state.seen += 1
            for channel in range(len(last_good)):
                if abs(values[used - 1, channel]) < LARGEST_VALUE:
                    last_good[channel] = values[used - 1, channel]
                    missing[made] = False
        for channel in range(len(last_good)):
            output[made, channel] = last_good[channel]
        remaining = 1 - state.place / state.window
        times[made] = state.base + state.place * state.period - state.slew * remaining
        made += 1
        state.place += 1
        if state.place == state.window:
            stop = _correct(state)
    return made, used, stop, state.to_fill


@kernel
def _checksum(values: Array, row: int) -> float:
    total = 0.0
    for channel in range(values.shape[1]):
        if np.isfinite(values[row, channel]):
            total += values[row, channel]
    return total


@kernel
def _repeats(state: _State, recent: Array, stamp: float, checksum: float) -> bool:
    """Whether this very sample was taken before, as when a packet is sent twice."""
    size = len(recent)
    if state.repeat >= 0:
        candidate, oldest = state.repeat, state.repeat
    else:
        candidate, oldest = state.seen - 1, max(0, state.seen - size)
    state.repeat = -1
    while oldest <= candidate < state.seen and recent[candidate % size, 0] > stamp - 1.0:
        if recent[candidate % size, 0] == stamp and recent[candidate % size, 1] == checksum:
            state.repeat = candidate + 1 if candidate + 1 < state.seen else -1
            return True
        candidate -= 1
    return False


@kernel
def _tolerance_s(state: _State) -> float:
    stall = min(100 * state.jitter, LONGEST_STALL_S)
    return float(max(0.75 * state.period, stall + 1.5 * state.jitter))


@kernel
def _judge(state: _State, stamp: float) -> int:
    """Compare a stamp with the clock. `state.late` is left non-zero if it must be dropped."""
    delay = stamp - (state.base + state.place * state.period)
    tolerance = _tolerance_s(state)
    if delay < -tolerance:
        state.late = max(state.late, -delay)
        state.mended += 1
        return JUMP if -delay > LONGEST_OVERLAP_S else DONE
    overlap, state.late = state.late, 0.0
    # A packet that came out of order is followed by a leap. A clock that was set back is not.
    if overlap and stamp - state.previous <= tolerance + state.period:
        if overlap > LONGEST_STALL_S:
            state.fault = overlap
            return OVERLAP
        state.jitter = max(state.jitter, 0.01 * LONGEST_STALL_S)
    if delay > tolerance:
        return _bridge(state, delay - state.jitter / 2)
    state.least, state.most = min(state.least, delay), max(state.most, delay)
    return DONE


@kernel
def _bridge(state: _State, gap_s: float) -> int:
    state.fault = gap_s
    if gap_s > max(LONGEST_BRIDGE_S, 1.5 * state.period):
        return JUMP
    state.to_fill = max(1, round(gap_s / state.period))
    state.bridged += state.to_fill
    return JUMP if state.bridged > MOST_BRIDGED * (state.seen + 1) else GAP


@kernel
def _correct(state: _State) -> int:
    """End a window with one step of a g-h filter, spread over the next so that time is smooth."""
    least, most = state.least, state.most
    state.troubled = state.troubled + 1 if 4 * state.mended > state.window else 0
    state.base += state.window * state.period
    state.place, state.mended, state.slew, state.least, state.most = 0, 0, 0.0, np.inf, 0.0
    if state.troubled == TROUBLED_WINDOWS:
        return NEW_RATE
    if not np.isfinite(least):
        return DONE
    if least > max(LONGEST_STALL_S, state.period) and not state.to_fill:
        return _bridge(state, least)
    state.jitter = max(0.95 * state.jitter, min(most - least, LONGEST_BRIDGE_S))
    error, k = min(max(least, -LONGEST_STALL_S), LONGEST_STALL_S), state.memory
    state.slew = error * 2 * (2 * k + 1) / ((k + 1) * (k + 2))
    state.base += state.slew
    state.period += error * 6 / ((k + 1) * (k + 2) * state.window)
    state.memory = min(k + 1, LAST_MEMORY)
    doubt = min(state.jitter, LONGEST_STALL_S) / (k * WINDOW_S)
    drift = abs(state.period / state.nominal_period - 1)
    return NEW_RATE if k > 2 * FIRST_MEMORY and drift > RATE_TOLERANCE + doubt else DONE
