"""One person's streams and state: chunks in, events out, with no I/O and no clock of its own."""

import math
from collections.abc import Callable, Iterable, Sequence, Set
from typing import TYPE_CHECKING, TypeVar, cast

from insula.dsp.errors import InputError
from insula.service.config import Config
from insula.service.events.base import Event
from insula.service.events.core import Marker, StreamStatus
from insula.service.pipeline.alerts import ASLEEP, RELEASED
from insula.service.pipeline.alignment import MotionAlignment
from insula.service.pipeline.context import Context
from insula.service.pipeline.intake import Intake, intake_for
from insula.service.pipeline.intake.batches import DELIVERY_S
from insula.service.pipeline.runner import Runner
from insula.service.pipeline.stage import LONGEST_LEAD_S, Block, Stage
from insula.service.pipeline.state import StateKeeper
from insula.service.pipeline.timekeeper import Timekeeper
from insula.service.signals import KINDS, Chunk, Kind, Stream

if TYPE_CHECKING:
    from insula.models.runtime import Model

_Stage = TypeVar("_Stage", bound=Stage)


class Participant:
    """Takes one stream of each kind, and any number of marker streams.

    `now` is when something arrived, in seconds on any steady clock. It only decides when a silent
    stream is stale: readings depend on the samples and their stamps alone.
    """

    def __init__(
        self,
        name: str,
        config: Config,
        stages: Iterable[type[Stage]],
        models: Sequence["Model"] = (),
    ) -> None:
        self.context = Context(name, config, list(models))
        self.seq = 0
        self._runners = [Runner(stage, self.context) for stage in stages]
        self._intakes: dict[Stream, Intake] = {}
        self._alignment = MotionAlignment()
        self._state = StateKeeper()
        self._events: list[Event] = []
        self._steered: Set[type[Event]] = frozenset()
        self._connected: set[Kind] = set()
        self._time = Timekeeper()
        self._may_tick = False
        """Whether a second may have filled: samples have come, or fewer streams are awaited."""
        self._choose_runners()

    @property
    def present_s(self) -> float:
        return self._time.present_s

    def stage(self, stage_type: type[_Stage]) -> _Stage:
        runner = next(runner for runner in self._runners if runner.stage_type is stage_type)
        return cast(_Stage, runner.stage)

    def samples_needed(self, kind: Kind) -> int:
        """How many more samples of a kind must come, at least, before a stage has a reading."""
        return min((runner.samples_needed(kind) for runner in self._readers[kind]), default=1)

    def open(self, stream: Stream, now: float) -> list[Event]:
        self._time.now = now
        intake = self._intakes[stream] = intake_for(stream, now)
        self.context.simulated |= stream.simulated
        self._state.set("simulated", self.context.simulated)
        if stream.kind not in self._connected:
            self._connected.add(stream.kind)
            self._choose_runners()
        self._note_flow()
        self._emit([intake.status(self.present_s, "connected")])
        return self._collect()

    def feed(self, chunk: Chunk, now: float) -> list[Event]:
        """Take samples of an open stream. Those of a stream that was refused are ignored."""
        self._take(chunk, now)
        return self._collect()

    def step(self, chunks: Iterable[Chunk], now: float) -> list[Event]:
        """Take chunks that arrived together, and then watch: one `state` sums them all up."""
        for chunk in chunks:
            self._take(chunk, now)
        for intake in list(self._intakes.values()):
            self._drain(intake, intake.end_delivery)
        return self.watch(now)

    def close(self, stream: Stream, now: float, is_released: bool = False) -> list[Event]:
        """A stream that is released was taken away on purpose, and raises no alert."""
        self._time.now = now
        if intake := self._intakes.get(stream):
            self._drain(intake, intake.flush)
            cause = RELEASED if is_released else ASLEEP if intake.is_asleep else ""
            self._drop(intake, "closed", cause)
        return self._collect()

    def sleep(self, stream: Stream, now: float) -> list[Event]:
        """Let a stream go quiet with no alert, until its next samples."""
        self._time.now = now
        if (intake := self._intakes.get(stream)) and not intake.is_asleep:
            intake.is_asleep = True
            self._go_stale(intake, ASLEEP)
            self._state.expire(self.present_s, self.context.flowing)
        return self._collect()

    def steer(self, types: Set[type[Event]] | None) -> None:
        """Take these types from `emit` alone, as a simulated player does. None ends that."""
        self._steered = types or frozenset()
        self.context.simulated = types is not None or any(s.simulated for s in self._intakes)
        self._state.set("simulated", self.context.simulated)

    def start_afresh(self, kinds: Set[Kind]) -> list[Event]:
        """Forget what these signals have shown so far: from now on they may be another body's."""
        if had := sorted(kinds & self._connected):
            self._forget(kinds)
            cause = "the device has changed, so readings and the baseline start afresh"
            t = self.present_s
            self._emit([StreamStatus(t=t, kind=had[0], status="discontinuity", message=cause)])
        return self._collect()

    def end_visit(self) -> list[Event]:
        self.context.pacing.follow(None)
        self._forget(frozenset(KINDS))
        return self._collect()

    def watch(self, now: float) -> list[Event]:
        """Notice silence. Call it about twice a second, whether or not signal arrives."""
        self._time.now = now
        for intake in list(self._intakes.values()):
            silent_s = now - intake.arrived_at
            if silent_s > DELIVERY_S:
                self._drain(intake, intake.end_delivery)
            if not intake.stale and silent_s > intake.stale_after_s + intake.batches.length_s:
                self._go_stale(intake, "no samples are arriving: check the device and its link")
        self._advance()
        t = self.present_s
        for runner in self._watchers:
            if events := runner.call("watch", t, t):
                self._emit(events, runner.kinds)
        self._state.expire(t, self.context.flowing)
        return self._collect(heartbeat=True)

    def finish(self) -> list[Event]:
        """Give all that is held back: the signals have ended."""
        for intake in list(self._intakes.values()):
            self._drain(intake, intake.flush)
        self._advance(acc_may_follow=False)
        for runner in self._active:
            self._emit(runner.call("finish", self.present_s), runner.kinds)
        return self._collect()

    def emit(self, events: Iterable[Event]) -> list[Event]:
        """Number events that were made outside, and let the stages hear them."""
        self._emit(events)
        return self._collect()

    def _forget(self, kinds: Set[Kind]) -> None:
        t, context = self.present_s, self.context
        for runner in self._runners:
            if runner.kinds & kinds:
                runner.reset()
        if "ppg" in kinds:
            context.forget_body(t)
            self._state.set("baseline_progress", 0.0)
        context.predictions.clear()
        context.simulated = any(stream.simulated for stream in self._intakes)
        self._state.set("simulated", context.simulated)
        self._state.expire(t, context.flowing - kinds)
        ended = kinds - {stream.kind for stream in self._intakes}
        fields = {*self._state.from_kinds(kinds), *ended}
        self._emit(context.alerts.clear(t, "its device is no longer worn", fields))

    def _choose_runners(self) -> None:
        connected = self._connected
        self._active = [r for r in self._runners if not r.kinds or r.kinds & connected]
        self._tickers = [runner for runner in self._active if runner.overrides("tick")]
        self._watchers = [runner for runner in self._active if runner.overrides("watch")]
        fed = [runner for runner in self._active if runner.overrides("feed")]
        self._readers = {kind: [r for r in fed if kind in r.kinds] for kind in KINDS}
        self._hearers: dict[type[Event], list[Runner]] = {}

    def _note_flow(self) -> None:
        self.context.flowing = {i.stream.kind for i in self._intakes.values() if not i.stale}
        self._may_tick = True

    def _take(self, chunk: Chunk, now: float) -> None:
        intake = self._intakes.get(chunk.stream)
        if intake is None or not len(chunk.times):
            return
        self._time.now = intake.arrived_at = now
        if (usable := intake.usable(chunk)) is not chunk:
            self._emit(intake.tell_dropped(self.present_s))
            if not len(chunk := usable):
                return
        if by_s := intake.revise(chunk):
            self._revise(chunk.stream.kind, by_s, float(chunk.times[0]))
        if intake.stale:
            intake.stale = intake.is_asleep = False
            self._note_flow()
            self._emit([intake.status(self.present_s, "resumed")])
        if self._time.origin_s is None and chunk.stream.kind != "markers":
            self._begin(float(chunk.times[0]))
        self._drain(intake, lambda: intake.take(chunk))

    def _revise(self, kind: Kind, by_s: float, next_s: float) -> None:
        """Go on from `next_s` with a kind whose earlier times were wrong."""
        self._alignment.revise(kind, by_s)
        self._time.revise(kind, next_s)
        self._may_tick = True
        self._state.revise(kind, by_s)
        for runner in self._runners:
            runner.revise(kind)

    def _begin(self, first_s: float) -> None:
        went_back = self._time.begin(first_s)
        if went_back:
            self._state.rewind()
            self._alignment = MotionAlignment()
        for runner in self._runners:
            runner.next_tick = first_s + 1
            if runner.kinds and went_back:
                runner.reset()

    def _go_stale(self, intake: Intake, message: str) -> None:
        self._drain(intake, intake.flush)
        intake.stale = True
        self._note_flow()
        self._emit([intake.status(self.present_s, "stale", message)])

    def _drop(self, intake: Intake, status: str, message: str = "") -> None:
        if self._intakes.pop(intake.stream, None) is None:
            return
        self._note_flow()
        self._advance()
        self._emit([intake.status(self.present_s, status, message)])
        self._state.expire(self.present_s, self.context.flowing)
        if all(stream.kind == "markers" for stream in self._intakes) and self._time.end():
            self._state.rewind()

    def _drain(self, intake: Intake, give: Callable[[], list[Block | StreamStatus]]) -> None:
        """Pass on what one of the intake's methods gives, or refuse its stream."""
        try:
            pieces = give()
        except InputError as error:
            self._drop(intake, "refused", str(error))
            return
        for piece in pieces:
            if isinstance(piece, StreamStatus):
                self._emit([piece])
                continue
            kind = piece.stream.kind
            if kind == "ppg":
                self._alignment.add_ppg(piece, self._time.now)
            else:
                self._deliver(piece)
                if kind == "acc":
                    self._alignment.add_acc(piece)
            self._advance()

    def _deliver(self, block: Block) -> None:
        kind, last_s = block.stream.kind, block.times.item(-1)
        if kind == "markers":
            stamps = block.times.tolist()
            self._emit(
                Marker(t=t, label=text) for t, text in zip(stamps, block.labels, strict=True)
            )
        else:
            self._time.advance(kind, last_s, block.rate_hz)
            self._may_tick = True
        for runner in self._readers[kind]:
            if events := runner.feed(block, last_s):
                self._emit(events, runner.kinds)

    def _advance(self, acc_may_follow: bool = True) -> None:
        """Release the PPG that has its acceleration, and tick the stages whose second is full."""
        wait = acc_may_follow and "acc" in self.context.flowing
        for block in self._alignment.release(self._time.now, wait):
            self._deliver(block)
            self._tick()
        self._tick()

    def _tick(self) -> None:
        if not self._may_tick or (origin_s := self._time.origin_s) is None:
            return
        self._may_tick = False
        furthest_s, flowing = self._time.furthest_s, self.context.flowing
        for runner in self._tickers:
            if runner.next_tick is None or not -LONGEST_LEAD_S < furthest_s - runner.next_tick < 0:
                reached_s = self._time.reached_by(runner.kinds or self._connected, flowing)
                if reached_s > -math.inf and (events := runner.tick(reached_s, origin_s)):
                    self._emit(events, runner.kinds)

    def _emit(self, events: Iterable[Event], kinds: Set[Kind] = frozenset()) -> None:
        for event in events:
            if kinds and type(event) in self._steered:
                continue
            self.seq += 1
            event.participant, event.seq = self.context.participant, self.seq
            self._events.append(event)
            if fields := event.state_fields():
                self._state.update(event, fields, self.present_s + self._batch_s(kinds), kinds)
            hearers = self._hearers.get(type(event))
            if hearers is None:
                hearers = [r for r in self._active if isinstance(event, r.stage_type.hears)]
                self._hearers[type(event)] = hearers
            for runner in hearers:
                if heard := runner.call("hear", event.t, event):
                    self._emit(heard, runner.kinds)

    def _batch_s(self, kinds: Set[Kind]) -> float:
        """How long a reading from these kinds must wait for the batch that will renew it."""
        longest_s = 0.0
        for stream, intake in self._intakes.items():
            if intake.batches.length_s > longest_s and stream.kind in kinds:
                longest_s = intake.batches.length_s
        return longest_s

    def _collect(self, heartbeat: bool = False) -> list[Event]:
        self._state.set("alert", self.context.alerts.newest)
        self._state.set("overload", self.context.alerts.is_overloaded)
        if state := self._state.due(self.present_s, heartbeat):
            self._emit([state])
        events, self._events = self._events, []
        return events
