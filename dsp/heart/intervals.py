"""Tells the intervals of a rhythm from those that a missed, extra or early beat has spoilt."""

from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

from insula.dsp.reasons import Reason

# From 240 to 25 beats a minute.
SHORTEST_MS, LONGEST_MS = 250.0, 2400.0
# Intervals that set what is expected. More resist a run of artefacts; fewer follow a change sooner.
MEMORY = 11
FEWEST_KNOWN = 2
# After this long with no interval to judge, the rhythm is learnt afresh.
FORGET_S = 15.0
# An interval may depart from what is expected by this many of the person's usual steps from beat to
# beat (after Lipponen and Tarvainen 2019), but by no less or more than these shares of itself.
USUAL_STEPS = 6.0
TIGHTEST, LOOSEST = 0.2, 0.5


class Heartbeat(NamedTuple):
    """One beat, and the interval that it ends."""

    time_s: float
    ibi_ms: float
    """0 when there is no earlier beat."""
    quality: float
    reason: str
    """Why the interval cannot be trusted, or empty."""
    timing_error_ms: float = 0.0
    """The standard deviation expected of `time_s`; 0 when a device timed it."""
    height: float = 0.0
    """How steep a pulse's rise is, or how tall an R wave, in a unit of the sensor's own."""
    level: float = 0.0
    """The signal's mean over the interval, in the same unit."""

    @property
    def valid(self) -> bool:
        return not self.reason


class RhythmCheck:
    """Judges each interval against the last few."""

    def __init__(self) -> None:
        self._newest_s = 0.0
        self._forget()

    def _forget(self) -> None:
        # Rejected intervals are remembered too: otherwise a new rhythm would never be accepted.
        self._recent_ms: deque[float] = deque(maxlen=MEMORY)
        self._steps_ms: deque[float] = deque([0.0], maxlen=MEMORY)
        self._accepted_ms = 0.0
        self._was_early = False

    def judge(self, time_s: float, ibi_ms: float) -> str:
        """Return why the interval does not fit the rhythm, or "" if it does."""
        if time_s - self._newest_s > FORGET_S:
            self._forget()
        self._newest_s = time_s
        if not SHORTEST_MS <= ibi_ms <= LONGEST_MS:
            self._was_early = ibi_ms < SHORTEST_MS
            return Reason.EXTRA_BEAT if self._was_early else Reason.MISSED_BEAT
        reason = self._misfit(ibi_ms) if len(self._recent_ms) >= FEWEST_KNOWN else Reason.WARMING_UP
        if recent_ms := self._recent_ms:
            # From the nearer of two, so that strict alternation is not taken for variability: it is
            # what a second wave looks like when it is counted as a beat.
            earlier_ms = recent_ms[-2 if len(recent_ms) > 1 else -1]
            self._steps_ms.append(min(abs(ibi_ms - recent_ms[-1]), abs(ibi_ms - earlier_ms)))
        self._recent_ms.append(ibi_ms)
        # A false or early beat spoils the interval that it starts, as well as the one that it ends.
        follows_early, self._was_early = self._was_early, reason == Reason.EXTRA_BEAT
        if follows_early:
            return Reason.EXTRA_BEAT
        if not reason:
            self._accepted_ms = ibi_ms
        return reason

    def _misfit(self, ibi_ms: float) -> str:
        usual_ms = _median(self._recent_ms)
        share = min(max(USUAL_STEPS * _median(self._steps_ms) / usual_ms, TIGHTEST), LOOSEST)
        # A deep, slow swing leaves the median far behind, but each step along it is small.
        departure_ms = min(abs(ibi_ms - usual_ms), abs(ibi_ms - self._accepted_ms))
        if departure_ms <= share * usual_ms and abs(ibi_ms - usual_ms) <= LOOSEST * usual_ms:
            return ""
        return Reason.MISSED_BEAT if ibi_ms > usual_ms else Reason.EXTRA_BEAT


def _median(values: Iterable[float]) -> float:
    ordered = sorted(values)
    return ordered[(len(ordered) - 1) // 2]
