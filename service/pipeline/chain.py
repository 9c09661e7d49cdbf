"""One participant's stages, in order, and the events that pass between them."""

import math
from collections.abc import Collection, Iterable, Set

from insula.service.events.base import Event
from insula.service.pipeline.context import Context
from insula.service.pipeline.dispatch import dispatch_of
from insula.service.pipeline.intake import Intake
from insula.service.pipeline.runner import Runner
from insula.service.pipeline.stage import LONGEST_LEAD_S, Block, Stage
from insula.service.pipeline.state import StateKeeper
from insula.service.pipeline.steps import Steps
from insula.service.pipeline.timekeeper import Timekeeper
from insula.service.signals import Kind


class Chain:
    """Numbers the events, and holds them until they are collected."""

    def __init__(
        self,
        context: Context,
        stages: Iterable[type[Stage]],
        time: Timekeeper,
        intakes: Collection[Intake],
    ) -> None:
        self._stages = tuple(stages)
        self.runners = [Runner(stage, context) for stage in self._stages]
        self.state = StateKeeper()
        self.seq = 0
        self.steered: Collection[type[Event]] = ()
        """The types that are taken from outside alone, and not from the stages."""
        self.connected: frozenset[Kind] = frozenset()
        self._context, self._time, self._intakes = context, time, intakes
        self._events: list[Event] = []
        self._dispatch = dispatch_of(self._stages, self.connected)

    def connect(self, kind: Kind) -> None:
        self.connected |= {kind}
        self._dispatch = dispatch_of(self._stages, self.connected)

    def samples_needed(self, kind: Kind) -> int:
        readers = self._dispatch.readers[kind]
        return min((self.runners[place].samples_needed(kind) for place in readers), default=1)

    def feed(self, block: Block, last_s: float) -> Steps:
        for place in self._dispatch.readers[block.stream.kind]:
            runner = self.runners[place]
            if events := runner.feed(block, last_s):
                self.emit(events, runner.kinds)
            yield

    def tick(self, origin_s: float) -> Steps:
        """Tick the stages whose second is full."""
        furthest_s, flowing = self._time.furthest_s, self._context.flowing
        reached_s: dict[Set[Kind], float] = {}
        for place, kinds in self._dispatch.tickers:
            runner = self.runners[place]
            if runner.next_tick is None or not -LONGEST_LEAD_S < furthest_s - runner.next_tick < 0:
                if kinds not in reached_s:
                    reached_s[kinds] = self._time.reached_by(kinds, flowing)
                if (t := reached_s[kinds]) > -math.inf and (events := runner.tick(t, origin_s)):
                    self.emit(events, runner.kinds)
                yield

    def watch(self, t: float) -> None:
        for place in self._dispatch.watchers:
            runner = self.runners[place]
            if events := runner.call("watch", t, t):
                self.emit(events, runner.kinds)

    def finish(self) -> None:
        for place in self._dispatch.active:
            runner = self.runners[place]
            self.emit(runner.call("finish", self._time.present_s), runner.kinds)

    def emit(self, events: Iterable[Event], kinds: Set[Kind] = frozenset()) -> None:
        """Take events that were made from signals of `kinds`, and let the stages hear them."""
        for event in events:
            if kinds and type(event) in self.steered:
                continue
            event.seq = self.seq = self.seq + 1
            event.participant = self._context.participant
            self._events.append(event)
            if fields := event.state_fields():
                t = self._time.present_s + self._batch_s(kinds)
                self.state.update(event, fields, t, kinds)
            for place in self._dispatch.hearers[type(event)]:
                runner = self.runners[place]
                if heard := runner.call("hear", event.t, event):
                    self.emit(heard, runner.kinds)

    def collect(self, heartbeat: bool = False) -> list[Event]:
        """Return the events since the last call, ending with a `state` if one is due."""
        if state := self.state.due(self._time.present_s, self._context.alerts, heartbeat):
            self.emit([state])
        events, self._events = self._events, []
        return events

    def _batch_s(self, kinds: Set[Kind]) -> float:
        """How long a reading from these kinds must wait for the batch that will renew it."""
        longest_s = 0.0
        for intake in self._intakes:
            if intake.batches.length_s > longest_s and intake.stream.kind in kinds:
                longest_s = intake.batches.length_s
        return longest_s
