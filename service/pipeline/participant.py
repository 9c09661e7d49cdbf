"""One person's streams and state: chunks in, events out, with no I/O and no clock of its own."""

from collections.abc import Callable, Iterable, Sequence, Set
from typing import TYPE_CHECKING, TypeVar, cast

from insula.dsp.errors import InputError
from insula.service.config import Config
from insula.service.events.base import Event
from insula.service.events.core import Marker, StreamStatus
from insula.service.pipeline.alerts import ASLEEP, RELEASED
from insula.service.pipeline.alignment import MotionAlignment
from insula.service.pipeline.chain import Chain
from insula.service.pipeline.context import Context
from insula.service.pipeline.intake import Intake, intake_for
from insula.service.pipeline.intake.batches import DELIVERY_S
from insula.service.pipeline.stage import Block, Stage
from insula.service.pipeline.steps import Steps, at_once
from insula.service.pipeline.timekeeper import Timekeeper
from insula.service.signals import KINDS, Chunk, Kind, Stream

if TYPE_CHECKING:
    from insula.models.runtime import Model

_Stage = TypeVar("_Stage", bound=Stage)
_Pieces = list[Block | StreamStatus]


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
        self._time = Timekeeper()
        self._intakes: dict[Stream, Intake] = {}
        self.chain = Chain(self.context, stages, self._time, self._intakes.values())
        self._state, self._emit = self.chain.state, self.chain.emit
        self._alignment = MotionAlignment()
        self._may_tick = False
        """Whether a second may have filled: samples have come, or fewer streams are awaited."""

    @property
    def present_s(self) -> float:
        return self._time.present_s

    def stage(self, stage_type: type[_Stage]) -> _Stage:
        runner = next(runner for runner in self.chain.runners if runner.stage_type is stage_type)
        return cast(_Stage, runner.stage)

    def open(self, stream: Stream, now: float) -> list[Event]:
        self._time.now = now
        intake = self._intakes[stream] = intake_for(stream, now)
        self.context.simulated |= stream.simulated
        self._state.set("simulated", self.context.simulated)
        self.chain.connect(stream.kind)
        self._note_flow()
        return self.emit([intake.status(self.present_s, "connected")])

    def feed(self, chunk: Chunk, now: float) -> list[Event]:
        """Take samples of an open stream. Those of a stream that was refused are ignored."""
        at_once(self.feeding(chunk, now))
        return self.chain.collect()

    def feeding(self, chunk: Chunk, now: float) -> Steps:
        """As `feed`, a stage at a time. The events wait in the `chain`."""
        intake = self._intakes.get(chunk.stream)
        if intake is None or not len(chunk.times):
            return
        if (usable := self._receive(intake, chunk, now)) is not None:
            pieces = self._ask(intake, intake.take, usable)
            yield
            yield from self._pass_on(pieces)

    def step(self, chunks: Iterable[Chunk], now: float) -> list[Event]:
        """Take chunks that arrived together, and then watch: one `state` sums them all up."""
        for chunk in chunks:
            at_once(self.feeding(chunk, now))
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
        return self.chain.collect()

    def sleep(self, stream: Stream, now: float) -> list[Event]:
        """Let a stream go quiet with no alert, until its next samples."""
        self._time.now = now
        if (intake := self._intakes.get(stream)) and not intake.is_asleep:
            intake.is_asleep = True
            self._go_stale(intake, ASLEEP)
            self._state.expire(self.present_s, self.context.flowing)
        return self.chain.collect()

    def steer(self, types: Set[type[Event]] | None) -> None:
        """Take these types from `emit` alone, as a simulated player does. None ends that."""
        self.chain.steered = types or frozenset()
        self.context.simulated = types is not None or any(s.simulated for s in self._intakes)
        self._state.set("simulated", self.context.simulated)

    def start_afresh(self, kinds: Set[Kind]) -> list[Event]:
        """Forget what these signals have shown so far: from now on they may be another body's."""
        if had := sorted(kinds & self.chain.connected):
            self._forget(kinds)
            cause = "the device has changed, so readings and the baseline start afresh"
            t = self.present_s
            self._emit([StreamStatus(t=t, kind=had[0], status="discontinuity", message=cause)])
        return self.chain.collect()

    def end_visit(self) -> list[Event]:
        self.context.pacing.follow(None)
        self._forget(frozenset(KINDS))
        return self.chain.collect()

    def watch(self, now: float) -> list[Event]:
        """Notice silence. Call it about twice a second, whether or not signal arrives."""
        self._time.now = now
        for intake in list(self._intakes.values()):
            if (silent_s := now - intake.arrived_at) > DELIVERY_S:
                self._drain(intake, intake.end_delivery)
                if not intake.stale and silent_s > intake.stale_after_s + intake.batches.length_s:
                    self._go_stale(intake, "no samples are arriving: check the device and its link")
        if self._may_tick or self._alignment.waiting:
            at_once(self._advance())
        t = self._time.present_s
        self.chain.watch(t)
        self._state.expire(t, self.context.flowing)
        return self.chain.collect(heartbeat=True)

    def finish(self) -> list[Event]:
        """Give all that is held back: the signals have ended."""
        for intake in list(self._intakes.values()):
            self._drain(intake, intake.flush)
        at_once(self._advance(acc_may_follow=False))
        self.chain.finish()
        return self.chain.collect()

    def emit(self, events: Iterable[Event]) -> list[Event]:
        """Number events that were made outside, and let the stages hear them."""
        self._emit(events)
        return self.chain.collect()

    def _forget(self, kinds: Set[Kind]) -> None:
        t, context = self.present_s, self.context
        for runner in self.chain.runners:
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

    def _note_flow(self) -> None:
        self.context.flowing = {i.stream.kind for i in self._intakes.values() if not i.stale}
        self._may_tick = True

    def _receive(self, intake: Intake, chunk: Chunk, now: float) -> Chunk | None:
        """Note that a chunk has come, and return those of its samples that can be true."""
        self._time.now = intake.arrived_at = now
        if (usable := intake.usable(chunk)) is not chunk:
            self._emit(intake.tell_dropped(self.present_s))
            if not len(usable):
                return None
        if usable.revision and (by_s := intake.revise(usable)):
            self._revise(chunk.stream.kind, by_s, float(usable.times[0]))
        if intake.stale:
            intake.stale = intake.is_asleep = False
            self._note_flow()
            self._emit([intake.status(self.present_s, "resumed")])
        if self._time.origin_s is None and chunk.stream.kind != "markers":
            self._begin(float(usable.times[0]))
        return usable

    def _revise(self, kind: Kind, by_s: float, next_s: float) -> None:
        """Go on from `next_s` with a kind whose earlier times were wrong."""
        self._alignment.revise(kind, by_s)
        self._time.revise(kind, next_s)
        self._may_tick = True
        self._state.revise(kind, by_s)
        for runner in self.chain.runners:
            runner.revise(kind)

    def _begin(self, first_s: float) -> None:
        went_back = self._time.begin(first_s)
        if went_back:
            self._state.rewind()
            self._alignment = MotionAlignment()
        for runner in self.chain.runners:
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
        at_once(self._advance())
        self._emit([intake.status(self.present_s, status, message)])
        self._state.expire(self.present_s, self.context.flowing)
        if all(stream.kind == "markers" for stream in self._intakes) and self._time.end():
            self._state.rewind()

    def _ask(self, intake: Intake, give: Callable[..., _Pieces], *chunk: Chunk) -> _Pieces:
        """Return what one of the intake's methods gives, or refuse its stream."""
        try:
            return give(*chunk)
        except InputError as error:
            self._drop(intake, "refused", str(error))
            return []

    def _drain(self, intake: Intake, give: Callable[[], _Pieces]) -> None:
        if pieces := self._ask(intake, give):
            at_once(self._pass_on(pieces))

    def _pass_on(self, pieces: _Pieces) -> Steps:
        for piece in pieces:
            if isinstance(piece, StreamStatus):
                self._emit([piece])
                continue
            kind = piece.stream.kind
            if kind == "ppg":
                self._alignment.add_ppg(piece, self._time.now)
            else:
                yield from self._deliver(piece)
                if kind == "acc":
                    self._alignment.add_acc(piece)
            yield from self._advance()

    def _deliver(self, block: Block) -> Steps:
        kind, last_s = block.stream.kind, block.times.item(-1)
        if kind == "markers":
            stamps = block.times.tolist()
            self._emit(
                Marker(t=t, label=text) for t, text in zip(stamps, block.labels, strict=True)
            )
        else:
            self._time.advance(kind, last_s, block.rate_hz)
            self._may_tick = True
        return self.chain.feed(block, last_s)

    def _advance(self, acc_may_follow: bool = True) -> Steps:
        """Release the PPG that has its acceleration, and tick the stages whose second is full."""
        wait = acc_may_follow and "acc" in self.context.flowing
        for block in self._alignment.release(self._time.now, wait):
            yield
            yield from self._deliver(block)
            yield from self._tick()
        yield from self._tick()

    def _tick(self) -> Iterable[None]:
        if not self._may_tick or (origin_s := self._time.origin_s) is None:
            return ()
        self._may_tick = False
        return self.chain.tick(origin_s)
