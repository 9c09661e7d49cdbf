"""A jump in heart rate or skin conductance, set against the person's own last minutes."""

import math
from typing import Annotated

import numpy as np

from insula.dsp.arrays import Array, kernel
from insula.dsp.records import Record, Records

# A rise is measured from these seconds before it. The heart's are a whole breath or more, so that
# its swing with breathing cancels; a skin response climbs for up to four.
HEART_FROM_S, SKIN_FROM_S = (4, 16), (1, 4)
# A rise as large as this share of the recent ones reads LARGE_LEVEL. So a lively person's gauge is
# high no more often than a quiet one's.
LARGE_SHARE, LARGE_LEVEL, MEMORY_S = 0.96, 0.8, 300
# But a smaller rise than these is never large, so that a steady signal's noise is not magnified.
LEAST_BPM, LEAST_US, LEAST_SKIN_SHARE = 4.0, 0.03, 0.01
# Until this many seconds are known, a rise must be up to this many times the least.
LEARNING_S, CAUTION = 45, 3.0
# The level's time constant on its way down.
FALL_S = 4.0


class _Past(Record):
    """What is kept of one signal."""

    values: Annotated[Array, HEART_FROM_S[1]]
    """Of its last seconds, newest first."""
    rises: Annotated[Array, MEMORY_S]
    """A ring."""
    n_known: int


class SurgeMeter:
    """Reads a second at a time. It needs no baseline, and falls back however high they stay."""

    def __init__(self) -> None:
        self._pasts = _Past.new(2, values=math.nan)
        self._level = 0.0

    def process(self, bpm: float, eda_us: float, is_moving: bool) -> tuple[float, bool, bool]:
        """Either may be NaN. Return the level, and whether the heart and the skin were read."""
        self._level, has_heart, has_skin = _read(self._pasts, self._level, bpm, eda_us, is_moving)
        return self._level, has_heart, has_skin


@kernel
def _read(
    pasts: Records[_Past], level: float, bpm: float, eda_us: float, is_moving: bool
) -> tuple[float, bool, bool]:
    heart, skin = pasts[0], pasts[1]
    usual_bpm, _ = _step(heart.values, HEART_FROM_S, bpm)
    _, lowest_us = _step(skin.values, SKIN_FROM_S, eda_us)
    has_heart = not (is_moving or math.isnan(bpm - usual_bpm))
    has_skin = not (is_moving or math.isnan(eda_us - lowest_us))
    size = _size(heart, bpm - usual_bpm, LEAST_BPM) if has_heart else 0.0
    if has_skin:
        size = max(size, _size(skin, eda_us - lowest_us, max(LEAST_US, LEAST_SKIN_SHARE * eda_us)))
    risen = 1 - (1 - LARGE_LEVEL) ** (min(size, 10.0) ** 3)
    return max(risen, level * math.exp(-1 / FALL_S)), has_heart, has_skin


@kernel
def _step(values: Array, from_s: tuple[int, int], value: float) -> tuple[float, float]:
    """Add a value. Return the mean and the least of those that it rose from; NaN with none."""
    total, lowest, count = 0.0, math.nan, 0
    for age_s in range(from_s[1], from_s[0] - 1, -1):
        before = values[age_s - 1]
        if not math.isnan(before):
            lowest = min(lowest, before) if count else before
            total, count = total + before, count + 1
    for place in range(from_s[1] - 1, 0, -1):
        values[place] = values[place - 1]
    values[0] = value
    return total / count, lowest


@kernel
def _size(past: _Past, rise: float, least: float) -> float:
    """Remember a rise, and return it as a multiple of a large one for this person."""
    large = least * (1 + (CAUTION - 1) * max(1 - past.n_known / LEARNING_S, 0.0))
    if past.n_known:
        large = max(large, _high_quantile(past.rises[: past.n_known], LARGE_SHARE))
    # No more than twice a large rise is remembered, so that one wild value deafens nobody.
    past.rises[past.n_known % MEMORY_S] = min(rise, 2 * large)
    past.n_known += 1
    return max(rise, 0.0) / large


@kernel
def _high_quantile(values: Array, share: float) -> float:
    """As `np.quantile`, but it puts in order only the few values above it."""
    place = share * (len(values) - 1)
    top = np.empty(len(values) - int(place))
    for rank in range(len(top)):
        top[rank] = -math.inf
    for value in values:
        if value > top[0]:
            rank = 0
            while rank + 1 < len(top) and top[rank + 1] < value:
                top[rank] = top[rank + 1]
                rank += 1
            top[rank] = value
    return float(top[0] + (top[min(1, len(top) - 1)] - top[0]) * (place % 1))
