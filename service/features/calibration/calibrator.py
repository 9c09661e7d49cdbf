"""A calibration from start to end: raw chunks go to a file, and a model is trained on it."""

import asyncio
import logging
import re
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

import msgspec

from insula.dsp.errors import InputError
from insula.service.clock import now
from insula.service.events.core import PICTURE_PREFIX, SPAN_PREFIX, is_stimulus
from insula.service.features.calibration.collection import (
    Calibration,
    Collection,
    State,
    Status,
    discard,
    stored_states,
)
from insula.service.features.calibration.library import Library
from insula.service.features.calibration.takes import RECORDING_FILE, electrodes
from insula.service.features.calibration.trainer import Trainer
from insula.service.features.disk import DiskThread
from insula.service.jobs import JobError
from insula.service.live.feature import Feature
from insula.service.live.service import Service
from insula.service.signals import Chunk, Stream
from insula.service.store import Store
from insula.service.store.rows import timestamp
from insula.service.store.xdf.writer import Batch

log = logging.getLogger(__name__)

WRITE_EVERY_S = 0.5
# A calibration that is never stopped ends by itself after this much signal, and is trained.
LONGEST_S = 2 * 3600.0
LARGEST_BYTES = 1 << 30
MAX_COUNTED_LABELS = 64
MAX_COUNTED_PICTURES = 4096
_FILE_NAMED = re.compile(r"^\w+\.xdf( and \d+ more)?: ")


@dataclass
class _Work:
    participant: str
    calibration: Calibration
    collection: Collection
    batch: Batch = field(default_factory=Batch)
    stopped: asyncio.Event = field(default_factory=asyncio.Event)
    task: asyncio.Task[None] | None = None
    shown_until: float = 0.0
    """A guided calibration takes markers only till then: in a pause they are some other task's."""

    def add(self, chunk: Chunk) -> None:
        calibration, task = self.calibration, self.calibration.task
        if task and chunk.labels and now() > self.shown_until:
            return
        self.batch.add_chunk(chunk)
        if chunk.stream.kind == "eeg":
            calibration.channels = electrodes(chunk.stream.channels)
        calibration.simulated |= chunk.stream.simulated
        for label in chunk.labels:
            _count(calibration.counts, _counted_as(label), MAX_COUNTED_LABELS)
            if task and task.shows == "pictures" and label.startswith(PICTURE_PREFIX):
                _count(calibration.shown, label.removeprefix(PICTURE_PREFIX), MAX_COUNTED_PICTURES)

    @property
    def is_full(self) -> bool:
        return self.collection.n_bytes > LARGEST_BYTES or self.calibration.collected_s > LONGEST_S


def _count(counts: dict[str, int], name: str, most_names: int) -> None:
    if name in counts or (name and len(counts) < most_names):
        counts[name] = counts.get(name, 0) + 1


def _counted_as(label: str) -> str:
    if is_stimulus(label) or label.startswith(SPAN_PREFIX):
        return label.removeprefix(SPAN_PREFIX)
    return "rating" if label.startswith("rating:") else ""


class Calibrator(Feature):
    """Lives on the event loop, and holds each participant's latest calibration.

    A calibration goes on while its participant is out of memory, and after a restart.
    """

    def __init__(
        self, service: Service, store: Store, library: Library, config_path: Path | None
    ) -> None:
        self._service, self._store, self._library = service, store, library
        self._trainer = Trainer(store, config_path)
        self._latest: dict[str, _Work] = {}
        self._disk = DiskThread("calibrator")

    def of(self, participant: str) -> Calibration:
        work = self._latest.get(participant)
        return work.calibration if work else Calibration()

    def start(self, participant: str, plan: Calibration, collects: bool = True) -> Calibration:
        """Collect for a plan; or else train at once, on the trials that are stored."""
        status: Status = "collecting" if collects else "training"
        calibration = msgspec.structs.replace(plan, status=status, started_at=timestamp())
        self._disk.submit(discard, self._store.folder_of(participant))
        self._take_up(State(participant=participant, calibration=calibration))
        return calibration

    def stop(self, participant: str) -> None:
        """End the collecting, and train."""
        work = self._latest[participant]
        work.calibration.status, work.calibration.message = "training", ""
        work.stopped.set()

    def expect_trials(self, participant: str, for_s: float) -> None:
        self._latest[participant].shown_until = now() + for_s

    def lengthen(self, participant: str) -> None:
        """Give a guided calibration more trials, if it has run out of them."""
        if task := (calibration := self.of(participant)).task:
            calibration.task = task.extended(calibration.counts)

    def on_chunk(self, participant: str, chunk: Chunk) -> None:
        work = self._latest.get(participant)
        if work and work.calibration.status == "collecting" and len(chunk):
            work.add(chunk)

    def on_leave(self, participant: str) -> None:
        if work := self._latest.get(participant):
            self._disk.submit(work.collection.end_sitting)

    async def erase(self, participant: str) -> None:
        """End a calibration, and delete what it collected."""
        work = self._latest.pop(participant, None)
        tasks = [work.task] if work and work.task and work.task.cancel() else []
        await self._disk.run(lambda: discard(self._store.folder_of(participant)))
        if tasks:
            await asyncio.wait(tasks)

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        for state in await asyncio.to_thread(lambda: list(stored_states(self._store.folders()))):
            self._take_up(state)
        yield
        works = list(self._latest.values())
        if tasks := [work.task for work in works if work.task and work.task.cancel()]:
            await asyncio.wait(tasks)
        for work in works:
            if work.batch.chunks and work.calibration.is_under_way:
                with suppress(OSError):
                    await self._write(work)
        await asyncio.to_thread(self._disk.shutdown)

    def _take_up(self, state: State) -> None:
        collection = Collection(self._store.folder_of(state.participant), state)
        work = _Work(state.participant, state.calibration, collection)
        self._latest[work.participant] = work
        if work.calibration.is_under_way:
            work.task = asyncio.create_task(self._run(work, work.calibration.status))

    async def _run(self, work: _Work, status: Status) -> None:
        """After a failure the recording stays, to be trained by hand, until the next start."""
        calibration = work.calibration
        try:
            await self._collect_and_train(work, status)
            calibration.status, calibration.progress = "done", 1.0
            return
        except (InputError, OSError) as error:
            cause = str(error).replace(str(work.collection.recording), RECORDING_FILE)
        except JobError as error:
            cause = f"training stopped with {error}: see the service's log."
        except Exception:
            log.exception("a calibration failed")
            cause = "see the service's log"
        calibration.status, calibration.message = "failed", cause
        with suppress(OSError):
            await self._disk.run(lambda: work.collection.save(calibration))

    async def _collect_and_train(self, work: _Work, status: Status) -> None:
        """A guided calibration whose trials were not enough goes back to collecting."""
        calibration = work.calibration
        if status == "training":
            await self._disk.run(lambda: work.collection.save(calibration))
        while True:
            if status == "collecting":
                await self._collect(work)
            try:
                return await self._train(work)
            except InputError as error:
                if not calibration.task or work.is_full:
                    raise
                calibration.message = _FILE_NAMED.sub("", str(error))
            work.stopped.clear()
            calibration.status = status = "collecting"
            calibration.progress = 0.0
            self.lengthen(work.participant)
            await self._disk.run(lambda: work.collection.reopen(calibration.snapshot()))

    async def _collect(self, work: _Work) -> None:
        calibration = work.calibration
        await self._write(work)
        while not work.stopped.is_set():
            with suppress(TimeoutError):
                await asyncio.wait_for(work.stopped.wait(), WRITE_EVERY_S)
            if work.batch.chunks and not work.stopped.is_set():
                calibration.collected_s += WRITE_EVERY_S
                await self._note_baseline(work)
                await self._write(work)
            if work.is_full:
                self.stop(work.participant)
        t = await self._note_baseline(work)
        if calibration.baseline:
            stream = Stream("markers", (), name="baseline")
            work.batch.add_chunk(Chunk.of_markers(stream, [t], [calibration.baseline]))
        await self._write(work, is_last=True)
        if work.collection.is_empty:
            raise InputError("no signal arrived while collecting. Connect the device first.")

    async def _note_baseline(self, work: _Work) -> float:
        """Body features count from the rest in use, which was taken before the file began.

        Return the participant's present.
        """
        if not (lane := self._service.lanes.get(work.participant)):
            return now()
        t, text = await lane.call(lambda p: (p.present_s, p.context.baseline.marker()))
        work.calibration.baseline = text or work.calibration.baseline
        return t

    async def _write(self, work: _Work, is_last: bool = False) -> None:
        batch, work.batch = work.batch, Batch()
        at, calibration = now(), work.calibration.snapshot()
        await self._disk.run(lambda: work.collection.add(batch, at, calibration, is_last))

    async def _train(self, work: _Work) -> None:
        calibration, recording = work.calibration, work.collection.recording
        trained = await self._trainer.train(work.participant, calibration)

        def tidy() -> None:
            with suppress(FileNotFoundError):
                recording.replace(trained.folder / RECORDING_FILE)
            discard(recording.parent)

        name = await self._library.add(work.participant, calibration.recipe, trained.folder)
        await self._disk.run(tidy)
        calibration.model, calibration.message = name, trained.verdict
