"""Where a participant's signals have got to in time, which is what paces their stages."""

import math
from collections.abc import Set

from insula.service.pipeline.stage import LONGEST_LEAD_S
from insula.service.signals import WAVEFORMS, Kind


class Timekeeper:
    """Relates two clocks: the samples' stamps, and `now`, which says when they arrived."""

    def __init__(self) -> None:
        self.now = 0.0
        self.origin_s: float | None = None
        """Where whole seconds count from. None while there is no signal."""
        self._newest_s = -math.inf
        self._newest_at = 0.0
        self._reached_s: dict[Kind, float] = {}

    @property
    def present_s(self) -> float:
        """The signals' own time: that of the newest sample, plus the wait since it came."""
        if self.origin_s is None:
            return self.now
        return self._newest_s + self.now - self._newest_at

    @property
    def furthest_s(self) -> float:
        """The time that any kind has reached."""
        return max(self._reached_s.values(), default=-math.inf)

    def begin(self, first_s: float) -> bool:
        """Count from the first sample after a time with no signal. Return if time went back."""
        went_back = first_s < self._newest_s
        self._reached_s.clear()
        self.origin_s, self._newest_s, self._newest_at = first_s, first_s, self.now
        return went_back

    def end(self) -> bool:
        """Follow `now` until signal comes again. Return whether time goes back by that."""
        goes_back = self.present_s > self.now + 1
        self.origin_s = None
        return goes_back

    def revise(self, kind: Kind, next_s: float) -> None:
        """Go on from `next_s`, where a kind whose clock has been put right will resume."""
        self._reached_s = {each: min(t, next_s) for each, t in self._reached_s.items()}
        self._reached_s[kind] = self._newest_s = next_s
        self._newest_at = self.now
        if self.origin_s is not None:
            self.origin_s -= max(math.ceil(self.origin_s - next_s), 0)

    def advance(self, kind: Kind, last_s: float, rate_hz: float) -> None:
        # A waveform has reached the time of its next sample, give or take rounding.
        self._reached_s[kind] = last_s + (1.001 / rate_hz if rate_hz else 0.0)
        if last_s > self._newest_s:
            self._newest_s, self._newest_at = last_s, self.now

    def reached_by(self, kinds: Set[Kind], flowing: Set[Kind]) -> float:
        """The time that all flowing waveforms of these kinds have reached, bar any far behind."""
        furthest_s = -math.inf
        for kind, t in self._reached_s.items():
            if t > furthest_s and kind in kinds:
                furthest_s = t
        slowest_s = furthest_s
        for kind in flowing:
            if kind in kinds and kind in WAVEFORMS:
                slowest_s = min(slowest_s, self._reached_s.get(kind, -math.inf))
        return max(slowest_s, furthest_s - LONGEST_LEAD_S)
