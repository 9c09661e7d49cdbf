"""A threshold that follows a person's recent values, so that they succeed as often as asked."""

import math
from bisect import bisect_left, insort
from collections import deque

# The seconds of valid values that count as recent. Longer lets an improvement be felt for longer,
# and follows a drift worse.
MEMORY_S = 180.0
FEWEST_S = 5.0
# A drift keeps a quantile of the past too easy or too hard. So the quantile is moved by the seconds
# of success that are owed, over this many. Fewer hold the share closer, and undo a gain sooner.
REPAY_S = 150.0
# The most that it is moved by. Within this, nobody is left to fail for having once done well.
MOST_REPAID = 0.3


class RecentRange:
    """The newest values of a measure, in order of size."""

    def __init__(self, per_s: float, memory_s: float = MEMORY_S) -> None:
        self._fewest, self._most = round(FEWEST_S * per_s), round(memory_s * per_s)
        self._arrived: deque[float] = deque()
        self._ordered: list[float] = []

    @property
    def is_known(self) -> bool:
        return len(self._ordered) >= self._fewest

    def add(self, value: float) -> None:
        if len(self._arrived) == self._most:
            del self._ordered[bisect_left(self._ordered, self._arrived.popleft())]
        self._arrived.append(value)
        insort(self._ordered, value)

    def quantile(self, share: float) -> float:
        """Return the value that this share of them lies below; 0 while there is none."""
        if not self._ordered:
            return 0.0
        place = min(max(share, 0.0), 1.0) * (len(self._ordered) - 1)
        below, above = self._ordered[math.floor(place)], self._ordered[math.ceil(place)]
        return below + (above - below) * (place % 1)

    @property
    def spread(self) -> float:
        """The interquartile range."""
        return self.quantile(0.75) - self.quantile(0.25)


class Threshold:
    """Judges scores of which higher is better. Give it only those that are valid."""

    def __init__(self, per_s: float, least_spread: float) -> None:
        self.recent = RecentRange(per_s)
        self._step_s, self._least_spread = 1 / per_s, least_spread
        self._owed_s = 0.0

    def for_success(self, success: float) -> float:
        """Return the score that would be reached about this share of the time."""
        return self.recent.quantile(1 - success - self._owed_s / REPAY_S)

    def level(self, score: float, threshold: float) -> float:
        """Return 0 to 1: 0.5 at the threshold, and 0.88 one interquartile range above it."""
        spread = max(self.recent.spread, self._least_spread)
        return 0.5 + 0.5 * math.tanh((score - threshold) / spread)

    def settle(self, success: float, succeeded: bool) -> None:
        """Count one outcome against the share that was asked for."""
        most_s = MOST_REPAID * REPAY_S
        owed_s = self._owed_s + (success - succeeded) * self._step_s
        self._owed_s = min(max(owed_s, -most_s), most_s)

    def forgive(self) -> None:
        """Owe nothing, as when a new block begins."""
        self._owed_s = 0.0
