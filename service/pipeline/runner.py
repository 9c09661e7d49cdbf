"""Runs one stage for one participant, and keeps its faults from the others."""

import logging
import math
from collections.abc import Iterable
from dataclasses import replace

from insula.service.events.base import Event, finite
from insula.service.events.core import StreamStatus
from insula.service.logs import Public
from insula.service.pipeline.context import Context
from insula.service.pipeline.stage import LONGEST_LEAD_S, Block, Stage
from insula.service.signals import Kind

log = logging.getLogger(__name__)

# A stage that has failed rests this long, in signal time, so that it cannot flood or hog.
REST_S = 1.0


class Runner:
    __slots__ = ("_context", "_failed_s", "_stage", "_started", "kinds", "next_tick", "stage_type")

    def __init__(self, stage_type: type[Stage], context: Context) -> None:
        self.stage_type = stage_type
        self.kinds = stage_type.kinds
        self._context = context
        self._stage: Stage | None = None
        self._started: tuple[Kind, ...] = ()
        self._failed_s = -math.inf
        self.next_tick: float | None = None

    @property
    def stage(self) -> Stage:
        if self._stage is None:
            self._stage = self.stage_type(self._context)
        return self._stage

    def reset(self) -> None:
        self._stage, self.next_tick, self._started = None, None, ()

    def revise(self, kind: Kind) -> None:
        """Start afresh if the stage remembers times of this kind, since they were wrong."""
        if not self.kinds:
            self.next_tick = None
        elif kind in self.kinds and self.stage_type.remembers_times:
            self.reset()

    def feed(self, block: Block, t: float) -> Iterable[Event]:
        if block.stream.kind not in self._started and not self._rests(t):
            self._started += (block.stream.kind,)
            block = block if block.restart else replace(block, restart=True)
        return self.call("feed", t, block)

    def samples_needed(self, kind: Kind) -> int:
        return self._stage.samples_needed(kind) if self._stage else 1

    def tick(self, reached_s: float, origin_s: float) -> list[Event]:
        """Tick each whole second up to `reached_s`, but none inside a long gap."""
        if self.next_tick is None or abs(reached_s - self.next_tick) > 2 * LONGEST_LEAD_S:
            self.next_tick = origin_s + max(1, math.floor(reached_s - origin_s))
        events: list[Event] = []
        while self.next_tick is not None and (t := self.next_tick) <= reached_s:
            self.next_tick = origin_s + round(t - origin_s) + 1
            events += self.call("tick", t, t)
        return events

    def call(self, hook: str, t: float, argument: object = None) -> Iterable[Event]:
        if self._stage is None and self._rests(t):
            return ()
        try:
            method = getattr(self._stage or self.stage, hook)
            events = method() if argument is None else method(argument)
            return list(map(finite, events)) if events else ()
        except Exception as error:
            name = self.stage_type.__name__
            log.exception("%s failed, and was reset", Public(name))
            self.reset()
            self._failed_s = t
            message = f"{name} failed, and was reset: {type(error).__name__}: {error}"
            kind = min(self.kinds, default="")
            return [StreamStatus(t=t, kind=kind, status="error", message=message)]

    def _rests(self, t: float) -> bool:
        return abs(t - self._failed_s) < REST_S
