"""Runs each participant's practice in the live service."""

import asyncio
import logging
import shutil
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field

from insula.service.clock import now
from insula.service.events.base import Event
from insula.service.events.core import PICTURE_PREFIX
from insula.service.events.decoding import Prediction
from insula.service.features.calibration.takes import PRACTICE_FOLDER
from insula.service.features.disk import DiskThread
from insula.service.features.practice.keeping import Keeper
from insula.service.features.practice.rounds import Answer, Round, stored_visits
from insula.service.features.practice.session import Session, Turn
from insula.service.live.feature import Feature, in_background
from insula.service.live.lane import Lane
from insula.service.pipeline.decoding.predictions import standing
from insula.service.pipeline.participant import Participant
from insula.service.signals import Chunk
from insula.service.store import Store
from insula.service.store.rows import timestamp

log = logging.getLogger(__name__)

WRITE_EVERY_S = 1.0
# EEG is kept for this long after the page last spoke, and the round ends after the second.
ATTENDED_S, ABANDONED_S = 30.0, 600.0
MAX_ANSWERS = 500
# A quick answer waits this long for the decoder. Longer would suit slower links, and bore.
DECODER_PATIENCE_S = 1.0


class NotCurrentError(Exception):
    """The round has ended, or another screen has gone on with it."""


@dataclass
class _Sitting:
    session: Session
    keeper: Keeper
    heard_at: float = field(default_factory=now)
    decoded: asyncio.Event = field(default_factory=asyncio.Event)
    """Clear while a prediction of the present face is due."""
    trouble: str = ""


class Coach(Feature):
    """Lives on the event loop."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._sittings: dict[str, _Sitting] = {}
        self._disk = DiskThread("practice")

    def session_of(self, participant: str) -> Session | None:
        """Return the round that is being played now."""
        sitting = self._sittings.get(participant)
        return sitting.session if sitting and now() - sitting.heard_at < ATTENDED_S else None

    def trouble_of(self, participant: str) -> str:
        """Say why the present round is not being saved, if it is not."""
        return sitting.trouble if (sitting := self._sittings.get(participant)) else ""

    async def visits(self, participant: str) -> list[list[Round]]:
        self._write(participant)
        return await self._disk.run(lambda: stored_visits(self._store.folder_of(participant)))

    async def next_turn(self, participant: str) -> tuple[Session, Turn]:
        sitting = self._sittings.get(participant)
        if sitting and len(sitting.session.round.answers) >= MAX_ANSWERS:
            self.stop(participant)
        if participant not in self._sittings:
            await asyncio.to_thread(self._store.add_participant, participant)
            visits = await self.visits(participant)
            session = Session(timestamp(), visits[-1] if visits else ())
            keeper = Keeper(self._store.folder_of(participant), participant, session.round)
            self._sittings.setdefault(participant, _Sitting(session, keeper))
        sitting = self._sittings[participant]
        sitting.heard_at = now()
        return sitting.session, sitting.session.next_turn()

    async def shown(self, lane: Lane, turn_id: str, t: float) -> None:
        """Mark the moment at which a face came onto the screen."""
        sitting, turn = self._current(lane.id, turn_id)
        if turn.onset_s is not None:
            return
        turn.onset_s, label = t, turn.face.label
        sitting.decoded.clear()
        lane.mark(PICTURE_PREFIX + turn.face.picture, t)
        lane.mark(label, t)
        has_eeg, has_decoder = await lane.call(lambda person: _abilities(person, label))
        if has_eeg:
            sitting.keeper.count(label)
        if not (has_eeg and has_decoder):
            sitting.decoded.set()

    async def answer(
        self, lane: Lane, turn_id: str, said: str, answer_s: float
    ) -> tuple[Session, Answer]:
        sitting, turn = self._current(lane.id, turn_id)
        at, is_first = now(), turn.answer is None
        if is_first and turn.onset_s is not None:
            with suppress(TimeoutError):
                await asyncio.wait_for(sitting.decoded.wait(), DECODER_PATIENCE_S)
            self._current(lane.id, turn_id)
        answer = sitting.session.answer(turn, said, answer_s)
        lane.mark(f"answer:{said}" if is_first else f"second-answer:{said}", at)
        return sitting.session, answer

    def stop(self, participant: str) -> None:
        self._write(participant, is_last=True)
        self._sittings.pop(participant, None)

    def on_leave(self, participant: str) -> None:
        self.stop(participant)

    def on_chunk(self, participant: str, chunk: Chunk) -> None:
        if participant in self._sittings and self.session_of(participant) and len(chunk):
            self._sittings[participant].keeper.add(chunk)

    def on_events(self, participant: str, events: list[Event]) -> None:
        if sitting := self._sittings.get(participant):
            for event in events:
                if isinstance(event, Prediction):
                    sitting.session.hear(event)
            if sitting.session.turn and sitting.session.turn.prediction:
                sitting.decoded.set()

    async def erase(self, participant: str) -> None:
        """Delete all of their practice."""
        self._sittings.pop(participant, None)
        folder = self._store.folder_of(participant) / PRACTICE_FOLDER
        with suppress(FileNotFoundError):
            await self._disk.run(lambda: shutil.rmtree(folder))

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        async with in_background(self._keep_writing()):
            yield
        for participant in list(self._sittings):
            self.stop(participant)
        await asyncio.to_thread(self._disk.shutdown)

    def _current(self, participant: str, turn_id: str) -> tuple[_Sitting, Turn]:
        sitting = self._sittings.get(participant)
        if not sitting or not (turn := sitting.session.turn) or turn.id != turn_id:
            raise NotCurrentError
        sitting.heard_at = now()
        return sitting, turn

    async def _keep_writing(self) -> None:
        while True:
            await asyncio.sleep(WRITE_EVERY_S)
            for participant, sitting in list(self._sittings.items()):
                if now() - sitting.heard_at > ABANDONED_S:
                    self.stop(participant)
                self._write(participant)
            await self._disk.drain()  # A slow disk gets fewer writes, and no queue.

    def _write(self, participant: str, is_last: bool = False) -> None:
        if sitting := self._sittings.get(participant):
            self._disk.submit(_attempt, sitting, sitting.keeper.job(is_last))


def _attempt(sitting: _Sitting, job: Callable[[], None]) -> None:
    try:
        job()
        sitting.trouble = ""
    except OSError as error:
        if not sitting.trouble:
            log.error("a round of practice cannot be saved: %s", error)
        sitting.trouble = f"practice is not being saved: {error.strerror}"


def _abilities(person: Participant, label: str) -> tuple[bool, bool]:
    """Whether EEG is coming, and whether a model that can be trusted knows a face's class."""
    context = person.context
    knowing = (model for model in context.models if label in model.card.classes)
    return "eeg" in context.flowing, any(not standing(context, model) for model in knowing)
