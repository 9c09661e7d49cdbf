"""The stage that follows a protocol and `span:` markers, and sums up each block."""

import math
from collections.abc import Iterable, Iterator

from insula.dsp.body.history import LATE_S
from insula.service.config.protocols.format import LONGEST_BLOCK_S, BlockPlan
from insula.service.events.base import Event
from insula.service.events.body import Arousal, Eda
from insula.service.events.core import SPAN_PREFIX, Marker
from insula.service.events.eeg import EegBands
from insula.service.events.heart import HeartRate
from insula.service.limits import MAX_NAME_CHARS
from insula.service.pipeline.context import Context
from insula.service.pipeline.feedback import summary
from insula.service.pipeline.feedback.conductor import Conductor
from insula.service.pipeline.feedback.run import Turn
from insula.service.pipeline.feedback.trainer import Trainer
from insula.service.pipeline.stage import LONGEST_LEAD_S, Stage

# The present steps back by a little whenever a packet is late. More than this is another clock.
CLOCK_STEP_S = 5.0
# Blocks that wait for their last beats. More can only come from a flood of markers.
MOST_WAITING = 200


class ProgrammeStage(Stage):
    """Runs on the present as well as on samples, so a protocol goes on when a sensor drops out."""

    hears = (Marker, HeartRate, Arousal, Eda, EegBands)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._programme = context.programme
        self._parts: tuple[Conductor, Trainer] | None = None
        self._present_s = -math.inf

    def hear(self, event: Event) -> Iterable[Event]:
        if isinstance(event, Marker):
            return self._mark(event) if event.label.startswith(SPAN_PREFIX) else ()
        if not (self._programme.open_turns or self._programme.run):
            return ()
        if isinstance(event, Arousal) and event.valid:
            for turn in self._programme.open_turns:
                if turn.holds(event.t):
                    turn.arousals.append(event.level)
        parts = self._following()
        return parts[1].hear(event) if parts else ()

    def tick(self, t: float) -> Iterable[Event]:
        if not self._programme.open_turns:
            return ()
        self._present_s = max(self._present_s, t)
        return self._advance(self._present_s, t)

    def watch(self, t: float) -> Iterable[Event]:
        if not self._programme.open_turns:
            self._present_s = t
            return ()
        is_awaited = bool(self.context.flowing - {"markers"})
        if t < self._present_s - CLOCK_STEP_S:
            if not is_awaited:  # A fast replay has ended, and its time with it.
                return self.finish()
            self._programme.shift(t - self._present_s)
        self._present_s = t
        return self._advance(t, None if is_awaited else t)

    def finish(self) -> Iterable[Event]:
        """End every block now, with what it has."""
        if not self._programme.open_turns:
            return
        t, run = self._present_s, self._programme.run
        if run and (turn := run.current(t)):
            # The last sample stands for the moment after it too.
            is_done = turn is run.turns[-1] and not turn.is_paused and turn.end_s - t <= 1
            if is_done:
                t = turn.end_s
            else:
                run.stop(t)
        for turn in self._programme.open_turns:
            if not turn.number:
                turn.cut(t)
        yield from self._advance(t, None)
        yield from self._settle(t, math.inf)

    def _following(self) -> tuple[Conductor, Trainer] | None:
        run = self._programme.run
        if run and not (self._parts and self._parts[0].run is run):
            self._parts = Conductor(run, self.context), Trainer(run, self.context)
        return self._parts if run else None

    def _advance(self, present_s: float, reached_s: float | None) -> Iterator[Event]:
        """`reached_s` is how far the signals have got, or None while more is awaited."""
        if parts := self._following():
            if reached_s is not None:
                yield from parts[1].tick(reached_s)
            yield from parts[0].conduct(present_s)
        overdue_s = present_s - LONGEST_LEAD_S
        yield from self._settle(present_s, overdue_s if reached_s is None else reached_s)

    def _settle(self, present_s: float, reached_s: float) -> Iterator[Event]:
        """Send the starts that are due and the ends that are whole, in order."""
        programme, history = self._programme, self.context.history
        waiting: set[bool] = set()
        for turn in list(programme.open_turns):
            if bool(turn.number) in waiting or not turn.spans or turn.start_s > present_s:
                continue
            if not turn.is_announced:
                turn.is_announced = True
                yield summary.started(turn)
            if turn.is_paused or reached_s < turn.end_s + LATE_S - 1e-6:
                waiting.add(bool(turn.number))
            else:
                programme.open_turns.remove(turn)
                yield summary.ended(turn, history, self.context.config.hrv.bands_hz)
        self._clear_away()
        starts_s = [turn.start_s for turn in programme.open_turns if turn.is_announced]
        held_s = present_s - min(starts_s, default=present_s)
        summary.keep_history(history, min(held_s, 2 * LONGEST_BLOCK_S))

    def _clear_away(self) -> None:
        """Forget a run once its last block has been summed up."""
        programme = self._programme
        if not any(turn.number and turn.spans for turn in programme.open_turns):
            programme.open_turns = [turn for turn in programme.open_turns if not turn.number]
            programme.run = programme.hops = self._parts = None

    def _mark(self, marker: Marker) -> Iterable[Event]:
        """A span lasts until the next such marker, and `span:` alone starts none."""
        turns, t = self._programme.open_turns, marker.t
        # One that was stamped far ahead must not hold back all that follow it.
        turns[:] = [turn for turn in turns if turn.number or turn.is_announced or turn.start_s <= t]
        if marked := [turn for turn in turns if not turn.number]:
            marked[-1].cut(t)
            t = max(t, marked[-1].end_s)
        name = marker.label.removeprefix(SPAN_PREFIX).strip()[:MAX_NAME_CHARS]
        if name and len(turns) < MOST_WAITING:
            plan = BlockPlan(name=name, seconds=LONGEST_BLOCK_S)
            turns.append(Turn(plan, 0, [(t, t + plan.seconds)]))
        return ()
