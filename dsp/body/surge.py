"""A jump in heart rate or skin conductance, set against the person's own last minutes."""

import math
from collections import deque
from itertools import filterfalse, islice

from insula.dsp.feedback.threshold import RecentRange

# A rise is measured from these seconds before it. The heart's are a whole breath or more, so that
# its swing with breathing cancels; a skin response climbs for up to four.
HEART_FROM_S, SKIN_FROM_S = (4, 16), (1, 4)
# A rise as large as this share of the recent ones reads LARGE_LEVEL. So a lively person's gauge is
# high no more often than a quiet one's.
LARGE_SHARE, LARGE_LEVEL, MEMORY_S = 0.96, 0.8, 300.0
# But a smaller rise than these is never large, so that a steady signal's noise is not magnified.
LEAST_BPM, LEAST_US, LEAST_SKIN_SHARE = 4.0, 0.03, 0.01
# Until this many seconds are known, a rise must be up to this many times the least.
LEARNING_S, CAUTION = 45, 3.0
# The level's time constant on its way down.
FALL_S = 4.0


class Rises:
    """How far one signal has just risen, as a multiple of a large rise for this person."""

    def __init__(self, from_s: tuple[int, int], takes_lowest: bool) -> None:
        self._from_s, self._takes_lowest = from_s, takes_lowest
        self._values: deque[float] = deque(maxlen=from_s[1])
        self._recent = RecentRange(1.0, MEMORY_S)
        self._n_known = 0

    def process(self, value: float, least: float, is_usable: bool) -> float:
        """Take the next second's value, or NaN. Return NaN if no rise can be told."""
        before = self._before() if is_usable and not math.isnan(value) else []
        self._values.append(value)
        if not before:
            return math.nan
        rise = value - (min(before) if self._takes_lowest else sum(before) / len(before))
        unknown = max(1 - self._n_known / LEARNING_S, 0.0)
        large = max(self._recent.quantile(LARGE_SHARE), least * (1 + (CAUTION - 1) * unknown))
        # No more than twice a large rise is remembered, so that one wild value deafens nobody.
        self._recent.add(min(rise, 2 * large))
        self._n_known += 1
        return max(rise, 0.0) / large

    def _before(self) -> list[float]:
        """Return the known values that the next second's rise is measured from."""
        count = max(len(self._values) - self._from_s[0] + 1, 0)
        return list(filterfalse(math.isnan, islice(self._values, count)))


class SurgeMeter:
    """Reads a second at a time. It needs no baseline, and falls back however high they stay."""

    def __init__(self) -> None:
        self._heart = Rises(HEART_FROM_S, takes_lowest=False)
        self._skin = Rises(SKIN_FROM_S, takes_lowest=True)
        self._level = 0.0

    def process(self, bpm: float, eda_us: float, is_moving: bool) -> tuple[float, bool, bool]:
        """Either may be NaN. Return the level, and whether the heart and the skin were read."""
        heart = self._heart.process(bpm, LEAST_BPM, not is_moving)
        skin = self._skin.process(eda_us, max(LEAST_US, LEAST_SKIN_SHARE * eda_us), not is_moving)
        size = max(each for each in (heart, skin, 0.0) if not math.isnan(each))
        level = 1 - (1 - LARGE_LEVEL) ** (min(size, 10.0) ** 3)
        self._level = max(level, self._level * math.exp(-1 / FALL_S))
        return self._level, not math.isnan(heart), not math.isnan(skin)
