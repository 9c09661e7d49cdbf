"""Tells the intervals of a rhythm from those that a missed, extra or early beat has spoilt."""

from typing import Annotated, NamedTuple

from insula.dsp.arrays import Array, inlined, kernel
from insula.dsp.heart import doubts
from insula.dsp.median import low_median
from insula.dsp.records import Record, Records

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


class Rhythm(Record):
    """The last few intervals, rejected ones too: otherwise a new rhythm would never be accepted."""

    newest_s: float
    n_known: int
    recent_ms: Annotated[Array, MEMORY]
    steps_ms: Annotated[Array, MEMORY]
    """How far each is from those before it. Both are rings."""
    accepted_ms: float
    was_early: bool


@kernel
def check_rhythm(rhythms: Records[Rhythm], time_s: float, ibi_ms: float) -> int:
    """Take an interval, and return the doubt if it does not fit the last few."""
    rhythm = rhythms[0]
    if time_s - rhythm.newest_s > FORGET_S:
        rhythm.n_known, rhythm.accepted_ms, rhythm.was_early = 0, 0.0, False
    rhythm.newest_s = time_s
    if not SHORTEST_MS <= ibi_ms <= LONGEST_MS:
        rhythm.was_early = ibi_ms < SHORTEST_MS
        return doubts.EXTRA_BEAT if rhythm.was_early else doubts.MISSED_BEAT
    doubt = _misfit(rhythm, ibi_ms) if rhythm.n_known >= FEWEST_KNOWN else doubts.WARMING_UP
    _remember(rhythm, ibi_ms)
    # A false or early beat spoils the interval that it starts, as well as the one that it ends.
    follows_early, rhythm.was_early = rhythm.was_early, doubt == doubts.EXTRA_BEAT
    if follows_early:
        return doubts.EXTRA_BEAT
    if not doubt:
        rhythm.accepted_ms = ibi_ms
    return doubt


@inlined
def _misfit(rhythm: Rhythm, ibi_ms: float) -> int:
    usual_ms = low_median(rhythm.recent_ms[: rhythm.n_known])
    step_ms = low_median(rhythm.steps_ms[: rhythm.n_known])
    share = min(max(USUAL_STEPS * step_ms / usual_ms, TIGHTEST), LOOSEST)
    # A deep, slow swing leaves the median far behind, but each step along it is small.
    departure_ms = min(abs(ibi_ms - usual_ms), abs(ibi_ms - rhythm.accepted_ms))
    if departure_ms <= share * usual_ms and abs(ibi_ms - usual_ms) <= LOOSEST * usual_ms:
        return doubts.NONE
    return doubts.MISSED_BEAT if ibi_ms > usual_ms else doubts.EXTRA_BEAT


@inlined
def _remember(rhythm: Rhythm, ibi_ms: float) -> None:
    count, step_ms = rhythm.n_known, 0.0
    if count:
        # From the nearer of two, so that strict alternation is not taken for variability: it is
        # what a second wave looks like when it is counted as a beat.
        last_ms = rhythm.recent_ms[(count - 1) % MEMORY]
        earlier_ms = rhythm.recent_ms[max(count - 2, 0) % MEMORY]
        step_ms = min(abs(ibi_ms - last_ms), abs(ibi_ms - earlier_ms))
    rhythm.recent_ms[count % MEMORY], rhythm.steps_ms[count % MEMORY] = ibi_ms, step_ms
    rhythm.n_known += 1
