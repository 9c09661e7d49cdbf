"""Runs a protocol for a participant, and records it from its first block to its last."""

import asyncio
import math
from collections.abc import AsyncIterator, Callable, Coroutine
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from typing import Any

from insula.dsp.errors import InputError
from insula.service.clock import now
from insula.service.config.protocols import as_toml, revision_of
from insula.service.config.protocols.format import Protocol
from insula.service.events.base import Event
from insula.service.events.feedback import BlockStatus, ProtocolStatus
from insula.service.features.recorder import Recorder
from insula.service.live.feature import Feature
from insula.service.live.lane import Lane
from insula.service.live.service import Service
from insula.service.pipeline.feedback.record import ProtocolUsed
from insula.service.pipeline.feedback.reward import Sham
from insula.service.pipeline.feedback.run import Run
from insula.service.pipeline.feedback.stage import ProgrammeStage
from insula.service.pipeline.participant import Participant

# How often a run that is over is asked whether its last block has been summed up.
ASK_EVERY_S = 0.1
# A visit that is being ended waits this long for the last beats.
LAST_BEATS_S = 3.0


@dataclass
class KeptRun:
    """A participant's present run, or their last."""

    protocol: Protocol
    sham: str = ""
    """Which recording's feedback is replayed, if any is."""
    is_for_game: bool = False
    """Whether it is only feedback that a game asked for, which gives way to any protocol."""
    recording: str = ""
    """The latest recording that holds some of it."""
    own_recording: str = ""
    """The one that was begun for it, and so ends with it."""
    status: ProtocolStatus | None = None
    results: list[BlockStatus] = field(default_factory=list)
    ending: asyncio.Task[None] | None = None
    lapses_at: float = math.inf
    """When it is ended, unless the game renews its lease."""

    @property
    def is_closed(self) -> bool:
        return self.ending is not None and self.ending.done()


class Runs(Feature):
    """Attach it after the recorder, so that a service that stops records the last block's end."""

    def __init__(self, service: Service, recorder: Recorder) -> None:
        self._service, self._recorder = service, recorder
        self.latest: dict[str, KeptRun] = {}
        self._tasks: set[asyncio.Task[None]] = set()

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        yield
        await asyncio.gather(*(self.end(each, patience_s=0) for each in list(self.latest)))

    def of_game(self, participant: str) -> KeptRun | None:
        """Return the run, if it is feedback that a game asked for."""
        kept = self.latest.get(participant)
        return kept if kept and kept.is_for_game else None

    async def start(
        self,
        lane: Lane,
        protocol: Protocol,
        record: bool,
        sham: tuple[str, Sham] | None = None,
        is_for_game: bool = False,
    ) -> None:
        """`sham` is a recording's name, with its levels."""
        if (last := self.latest.get(lane.id)) and (last.ending or last.is_for_game):
            await self.end(lane.id)
        if (last := self.latest.get(lane.id)) and not last.is_closed:
            raise InputError(f"{last.protocol.name!r} is still running: stop it first")
        kept = self.latest[lane.id] = KeptRun(protocol, sham[0] if sham else "", is_for_game)

        def begin(person: Participant) -> None:
            run = Run(protocol, person.present_s, sham and sham[1], is_for_game)
            person.context.programme.start(run)

        try:
            if record and not self._recorder.under_way(lane.id):
                kept.own_recording = (await self._recorder.start(lane.id)).id
            lane.watch(now())
            self._keep_protocol(lane.id, kept, await lane.call(lambda person: person.present_s))
            await _at_once(lane, begin)
        except BaseException:
            self.latest.pop(lane.id, None)
            raise

    async def steer(self, participant: str, command: Callable[[Run, float], object]) -> None:
        """Call a command with the run and the present. Its events are out on return."""

        def apply(person: Participant) -> None:
            if not (run := person.context.programme.run):
                raise InputError("no protocol is running")
            command(run, person.present_s)

        if not (lane := self._service.lanes.get(participant)):
            raise InputError("no protocol is running")
        await _at_once(lane, apply)

    async def end(self, participant: str, by: str = "", patience_s: float = LAST_BEATS_S) -> None:
        """Stop a run, if there is one. On return it is summed up, and its recording is closed."""
        kept, lane = self.latest.get(participant), self._service.lanes.get(participant)
        if not kept or not lane or kept.is_closed:
            return

        def stop(person: Participant) -> None:
            if (run := person.context.programme.run) and run.current(person.present_s):
                run.stop(person.present_s, by)

        await _at_once(lane, stop)
        if kept.ending and not (await asyncio.wait([kept.ending], timeout=patience_s))[0]:
            lane.emit(await lane.call(lambda person: list(person.stage(ProgrammeStage).finish())))
            await asyncio.wait([kept.ending])

    async def end_with_visit(self, participant: str) -> None:
        """Stop a run, but leave its recording to the caller, who is about to stop that too."""
        if kept := self.latest.get(participant):
            kept.own_recording = ""
            await self.end(participant, "clinician")

    def on_events(self, participant: str, events: list[Event]) -> None:
        if not (kept := self.latest.get(participant)):
            return
        for event in events:
            if isinstance(event, BlockStatus) and event.number and event.status == "ended":
                kept.results.append(event)
            elif isinstance(event, ProtocolStatus):
                kept.status = event
                self._service.lane(participant)  # They are not idle, even with no device.
                self._keep_protocol(participant, kept, event.t)
                if not event.number:
                    self._wind_up(participant, kept)
                elif now() > kept.lapses_at:
                    kept.lapses_at = math.inf
                    self._spawn(self._lapse(participant, kept))

    def on_leave(self, participant: str) -> None:
        if kept := self.latest.pop(participant, None):
            self._wind_up(participant, kept)

    def _keep_protocol(self, participant: str, kept: KeptRun, t: float) -> None:
        """Write the protocol into the recording, even one that was begun halfway through."""
        row, protocol = self._recorder.under_way(participant), kept.protocol
        if row and row.id != kept.recording:
            kept.recording = row.id
            used = ProtocolUsed(
                participant=participant,
                t=t,
                name=protocol.name,
                revision=revision_of(protocol),
                toml=as_toml(protocol),
                sham=kept.sham,
            )
            self._recorder.on_events(participant, [used])

    def _wind_up(self, participant: str, kept: KeptRun) -> None:
        if not kept.ending:
            kept.ending = self._spawn(self._close(participant, kept))

    def _spawn(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        self._tasks.add(task := asyncio.create_task(work))
        task.add_done_callback(self._tasks.discard)
        return task

    async def _lapse(self, participant: str, kept: KeptRun) -> None:
        if self.latest.get(participant) is kept:
            await self.end(participant)

    async def _close(self, participant: str, kept: KeptRun) -> None:
        while lane := self._service.lanes.get(participant):
            if not await lane.call(lambda person: person.context.programme.run):
                break
            await asyncio.sleep(ASK_EVERY_S)
        row = self._recorder.under_way(participant)
        if row and row.id == kept.own_recording:
            await self._recorder.stop(participant)


async def _at_once(lane: Lane, change: Callable[[Participant], None]) -> None:
    """Bring the participant up to the present, change something, and let the stage act on it."""
    lane.watch(now())
    await lane.call(change)
    lane.watch(now())
    await lane.drain()
