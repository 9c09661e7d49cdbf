"""Turns stamps that jitter, repeat or jump into an even clock, and reports what it mended."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from insula.dsp.arrays import Array, Mask, as_samples, as_series
from insula.dsp.errors import InputError
from insula.dsp.timeline import even_clock as clock
from insula.dsp.timeline.lumps import LUMP_S
from insula.dsp.timeline.survey import RATE_TOLERANCE, SHORTEST_PERIOD_S, Survey, roundest, survey

# A run's first samples are held this long while its stamps are surveyed; longer if in doubt.
SURVEY_S = (2.0, 4.0, 6.0)
# A survey stops short at a step outside these bounds: no packet is that long or that early.
SURVEYED_STEPS_S = (-0.3, 2.5)
# Held before a stream whose stamps stand still is refused. A sample's upkeep counts as 31 more.
MOST_HELD_VALUES = 8_000_000
# Samples that this many surveys have failed to get past are given up: no clock fits their stamps.
MOST_SURVEYS = 12
# Fewer samples than this between two jumps are strays, unless they last a second.
SHORTEST_RUN = 8


@dataclass(slots=True)
class Run:
    """Evenly spaced, finite samples: at most a second of them, after at most a second's bridge."""

    times: Array
    values: Array
    missing: Mask
    rate_hz: float
    restart: bool


class Fault(NamedTuple):
    t: float
    cause: Literal["gap", "jump", "rate"]
    size: float
    """Seconds lost in a bridged gap; seconds jumped, negative if back; or the rate given up."""


class Timeline:
    """One stream's clock. The output depends on the stamps alone, not on the chunking.

    Its work and its output are proportional to the number of samples, whatever their stamps.
    """

    def __init__(self, rate_hz: float, n_channels: int) -> None:
        """`rate_hz` is as declared, or 0 to measure it."""
        self.rate_hz = rate_hz
        self._n_channels = n_channels
        self._clock: clock.Clock | None = None
        self._held: list[tuple[Array, Array]] = []
        self._n_held = 0
        self._look = 0
        self._n_surveys = self._n_unpassed = 0
        self._restart = True
        self._shift_s = 0.0
        self._newest_s = -np.inf
        self._jumped = False

    def process(self, stamps: ArrayLike, values: ArrayLike) -> list[Run | Fault]:
        """Take (n_samples,) stamps in seconds and (n_samples, n_channels) values.

        A sample whose stamp is not a finite number is left out.
        """
        stamps, values = as_series(stamps), as_samples(values, self._n_channels)
        if len(stamps) != len(values):
            raise ValueError(f"{len(stamps)} stamps for {len(values)} samples")
        output: list[Run | Fault] = []
        if self._clock and len(stamps) <= self.rate_hz:  # The usual packet is followed to its end.
            used = self._follow(self._clock, stamps, values, output)
            if used == len(stamps):
                return output
            stamps, values = stamps[used:], values[used:]
        self._take(stamps, values, output)
        return output

    def flush(self) -> list[Run | Fault]:
        """Give up the samples that are held for a survey: no more are coming for now."""
        output: list[Run | Fault] = []
        while self._held:
            self._take(*self._end_survey(output, final=True), output)
        return output

    def shift(self, by_s: float) -> None:
        """Go on unbroken with stamps that are this much later than before."""
        self._held = [(stamps + by_s, values) for stamps, values in self._held]
        self._newest_s += by_s
        if self._clock:
            self._clock.shift(by_s)

    def expect_jitter(self) -> None:
        """Forgive the next stamps a scheduler's delay, even if all so far were exact."""
        if self._clock:
            self._clock.expect_jitter()

    def _take(self, stamps: Array, values: Array, output: list[Run | Fault]) -> None:
        pending = [(stamps, values)]
        while pending:
            stamps, values = pending.pop()
            # Slices keep the work linear however many faults a long chunk holds.
            used = max(2, int(self.rate_hz)) if self.rate_hz else 256
            head = (stamps[:used], values[:used]) if used < len(stamps) else (stamps, values)
            if self._clock:
                used = self._follow(self._clock, *head, output)
            elif self._hold(*head):
                pending.append((stamps[used:], values[used:]))
                pending.append(self._end_survey(output, final=False))
                continue
            if used < len(stamps):
                pending.append((stamps[used:], values[used:]))

    def _follow(
        self, even: clock.Clock, stamps: Array, values: Array, output: list[Run | Fault]
    ) -> int:
        times, values, missing, used, stop = even.follow(stamps, values)
        self._n_unpassed -= used
        if self._shift_s:
            times += self._shift_s
        if self._restart:  # Time never runs backwards for those downstream.
            first = times.searchsorted(self._newest_s, side="right")
            times, values, missing = times[first:], values[first:], missing[first:]
        if len(times):
            output.append(Run(times, values, missing, self.rate_hz, self._restart))
            self._restart, self._newest_s = False, times.item(-1)
        if stop == clock.DONE:
            return used
        if stop == clock.GAP:
            output.append(Fault(float(self._newest_s), "gap", even.fault_s))
            return used
        if stop == clock.OVERLAP:
            output.append(Fault(float(self._newest_s), "jump", -even.fault_s))
        elif stop == clock.NEW_RATE and abs(even.rate_hz / self.rate_hz - 1) > RATE_TOLERANCE:
            self._adopt(roundest(even.rate_hz, 1e-3), self._newest_s, output)
        self._clock, self._restart, self._jumped = None, True, stop == clock.JUMP
        return used

    def _hold(self, stamps: Array, values: Array) -> bool:
        """Keep samples for the survey, and say whether it may now have enough."""
        known = np.isfinite(stamps)
        stamps, values = stamps[known], values[known]
        if not len(stamps):
            return False
        last_s = self._held[-1][0][-1] if self._held else stamps[0]
        self._held.append((stamps, values))
        self._n_held += len(stamps)
        if self._n_held * (self._n_channels + 31) > MOST_HELD_VALUES:
            self._held, self._n_held = [], 0
            raise InputError("its time stamps do not advance: stamp samples in seconds")
        stepped_back = np.diff(stamps, prepend=last_s).min() < SURVEYED_STEPS_S[0]
        return bool(stepped_back or stamps.max() - self._held[0][0][0] >= SURVEY_S[self._look])

    def _end_survey(self, output: list[Run | Fault], final: bool) -> tuple[Array, Array]:
        """Start the clock if the held stamps allow it, and hand them back to be taken again."""
        stamps, values = (np.concatenate(part) for part in zip(*self._held, strict=True))
        self._held, self._n_held = [], 0
        count, cut_short = self._surveyable(stamps)
        if self._n_unpassed <= 0:
            self._n_unpassed, self._n_surveys = count, 0
        self._n_surveys += 1
        span_s = stamps[count - 1] - stamps[0]
        advances = span_s > SHORTEST_PERIOD_S * count
        is_stray = count == 1 or (cut_short and count < SHORTEST_RUN and span_s < 1)
        if is_stray or self._n_surveys > MOST_SURVEYS or not (advances or self.rate_hz):
            self._n_unpassed -= count
            return stamps[count:], values[count:]
        if advances:
            found = survey(stamps[:count], self.rate_hz)
        elif count <= self.rate_hz:  # One packet, under one stamp.
            found = Survey(self.rate_hz, stamps[0] - (count - 1) / self.rate_hz, 1.0, True)
        else:  # More than the clock would take for jitter. The newest of them are spread out.
            first = max(count - int(LUMP_S[1] * self.rate_hz), 0)
            stamps[:count] = stamps[0] - np.arange(count)[::-1] / self.rate_hz
            return stamps[first:], values[first:]
        if found.settled or final or cut_short or self._look == len(SURVEY_S) - 1:
            self._start(found, values[:count], output)
        else:
            self._look += 1
        return stamps, values

    def _surveyable(self, stamps: Array) -> tuple[int, bool]:
        """Return how many stamps to survey, and whether a jump comes right after them."""
        reached = np.flatnonzero(stamps - stamps[0] >= SURVEY_S[self._look])
        steps = np.diff(stamps[: reached[0] + 1] if len(reached) else stamps)
        longest_s = max(SURVEYED_STEPS_S[1], 4 / self.rate_hz) if self.rate_hz else SURVEY_S[-1]
        jumps = np.flatnonzero((steps < SURVEYED_STEPS_S[0]) | (steps > longest_s))
        return (int(jumps[0]) + 1, True) if len(jumps) else (len(steps) + 1, False)

    def _start(self, found: Survey, values: Array, output: list[Run | Fault]) -> None:
        leap_s = found.start_s + self._shift_s - self._newest_s - 1 / found.rate_hz
        if self._jumped:
            output.append(Fault(float(self._newest_s), "jump", float(leap_s)))
        if leap_s < -clock.LONGEST_OVERLAP_S / 2:
            self._shift_s -= leap_s
        self._adopt(found.rate_hz, found.start_s + self._shift_s, output)
        usable = np.abs(values) < clock.LARGEST_VALUE
        first_good = np.where(usable, values, 0.0)[usable.argmax(axis=0), range(self._n_channels)]
        self._clock, self._look = clock.Clock(found, first_good), 0

    def _adopt(self, rate_hz: float, t: float, output: list[Run | Fault]) -> None:
        if self.rate_hz and rate_hz != self.rate_hz:
            output.append(Fault(float(t), "rate", self.rate_hz))
        self.rate_hz = rate_hz
