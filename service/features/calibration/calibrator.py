"""A calibration from start to end: raw chunks go to a file, and a model is trained on it."""

import asyncio
import logging
import shutil
from collections import Counter
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from insula.dsp.errors import InputError
from insula.service.clock import now
from insula.service.features.calibration.library import Library
from insula.service.jobs import JobError, run_job
from insula.service.live.feature import Feature
from insula.service.live.service import Service
from insula.service.pipeline.decoding.cutter import SPAN_PREFIX, is_stimulus
from insula.service.signals import Chunk, Stream
from insula.service.store import Store
from insula.service.store.rows import timestamp
from insula.service.store.xdf.format import FileHeader
from insula.service.store.xdf.writer import Batch, XdfWriter

log = logging.getLogger(__name__)

TRAINING_JOB = "insula.service.offline.training.order"
RECORDING_FILE = "calibration.xdf"
WRITE_EVERY_S = 0.5
# A calibration that is never stopped ends by itself here, and is trained.
LONGEST_S = 2 * 3600.0
LARGEST_BYTES = 1 << 30
MAX_COUNTED_LABELS = 64
# Others wait their turn: each takes a core, and up to gigabytes.
MAX_TRAINING = 2

Status = Literal["idle", "collecting", "training", "done", "failed"]


@dataclass
class Calibration:
    recipe: str = ""
    options: Mapping[str, object] = field(default_factory=dict)
    """More fields of the training's order."""
    status: Status = "idle"
    counts: Counter[str] = field(default_factory=Counter)
    progress: float = 0.0
    message: str = ""
    model: str = ""
    batch: Batch = field(default_factory=Batch)
    stopped: asyncio.Event = field(default_factory=asyncio.Event)
    task: asyncio.Task[None] | None = None

    @property
    def is_under_way(self) -> bool:
        return self.status in ("collecting", "training")

    def stop(self) -> None:
        self.status = "training"
        self.stopped.set()

    def add(self, chunk: Chunk) -> None:
        self.batch.add_chunk(chunk)
        for name in filter(None, map(_counted_as, chunk.labels)):
            if name in self.counts or len(self.counts) < MAX_COUNTED_LABELS:
                self.counts[name] += 1


def _counted_as(label: str) -> str:
    if is_stimulus(label) or label.startswith(SPAN_PREFIX):
        return label.removeprefix(SPAN_PREFIX)
    return "rating" if label.startswith("rating:") else ""


class Calibrator(Feature):
    """Lives on the event loop, and holds each participant's latest calibration."""

    def __init__(
        self, service: Service, store: Store, library: Library, config_path: Path | None
    ) -> None:
        self._service, self._store, self._library = service, store, library
        self._config_path = config_path
        self._latest: dict[str, Calibration] = {}
        self._turns = asyncio.Semaphore(MAX_TRAINING)

    def of(self, participant: str) -> Calibration:
        return self._latest.get(participant) or Calibration()

    def start(self, participant: str, recipe: str, options: Mapping[str, object]) -> Calibration:
        calibration = self._latest[participant] = Calibration(recipe, options, "collecting")
        calibration.task = asyncio.create_task(self._run(participant, calibration))
        return calibration

    def on_chunk(self, participant: str, chunk: Chunk) -> None:
        calibration = self._latest.get(participant)
        if calibration and calibration.status == "collecting" and len(chunk):
            calibration.add(chunk)

    def on_leave(self, participant: str) -> None:
        self._drop(participant)

    def _drop(self, participant: str) -> asyncio.Task[None] | None:
        """Forget a calibration, and return its task, which has been told to end."""
        task = self._latest.pop(participant, Calibration()).task
        if task:
            task.cancel()
        return task

    async def cancel(self, participant: str) -> None:
        """End a calibration, and delete what it collected."""
        if task := self._drop(participant):
            await asyncio.wait([task])
        self._path(participant).unlink(missing_ok=True)

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        yield
        if tasks := list(filter(None, map(self._drop, list(self._latest)))):
            await asyncio.wait(tasks)

    def _path(self, participant: str) -> Path:
        return self._store.folder_of(participant) / RECORDING_FILE

    async def _run(self, participant: str, calibration: Calibration) -> None:
        """After a failure the recording stays, to be trained by hand, until the next start."""
        path = self._path(participant)
        try:
            await self._collect(participant, calibration)
            await self._train(participant, calibration)
            calibration.status, calibration.progress = "done", 1.0
        except (InputError, OSError) as error:
            calibration.status = "failed"
            calibration.message = str(error).replace(str(path), RECORDING_FILE)
        except JobError as error:
            calibration.status = "failed"
            calibration.message = f"training stopped with {error}: see the service's log."
        except Exception:
            log.exception("a calibration failed")
            calibration.status, calibration.message = "failed", "see the service's log"

    async def _collect(self, participant: str, calibration: Calibration) -> None:
        path, started_at, n_bytes = self._path(participant), now(), 0
        path.unlink(missing_ok=True)
        writer = XdfWriter(path, FileHeader(participant, timestamp()))
        while not calibration.stopped.is_set():
            batch, calibration.batch = calibration.batch, Batch()
            await asyncio.to_thread(_write, writer, batch)
            n_bytes += batch.n_bytes
            if n_bytes > LARGEST_BYTES or now() - started_at > LONGEST_S:
                calibration.stop()
            with suppress(TimeoutError):
                await asyncio.wait_for(calibration.stopped.wait(), WRITE_EVERY_S)
        batch, calibration.batch = calibration.batch, Batch()
        await self._add_baseline(participant, batch)
        await asyncio.to_thread(_write, writer, batch, is_last=True)
        if not n_bytes + batch.n_bytes:
            raise InputError("no signal arrived while collecting. Connect the device first.")

    async def _add_baseline(self, participant: str, batch: Batch) -> None:
        """Body features count from the rest in use now, which was taken before the file began."""
        lane = self._service.lane(participant)
        t, text = await lane.call(lambda p: (p.present_s, p.context.baseline.marker()))
        if text:
            batch.add_chunk(Chunk.of_markers(Stream("markers", (), name="baseline"), [t], [text]))

    async def _train(self, participant: str, calibration: Calibration) -> None:
        path, folder = self._path(participant), self._store.new_model_folder(participant)
        order = {
            "recipe": calibration.recipe,
            "files": [str(path)],
            "out": str(folder),
            "config": self._config_path and str(self._config_path),
            **calibration.options,
        }
        lane = self._service.lane(participant)

        def progress(done: int, total: int) -> None:
            # A participant who goes idle is forgotten, and their training with them.
            calibration.progress, lane.used_at = round(done / total, 2), now()

        try:
            async with self._turns:
                verdict = await run_job(TRAINING_JOB, order, str, progress)
            path.replace(folder / RECORDING_FILE)
        except BaseException:
            shutil.rmtree(folder, ignore_errors=True)
            raise
        calibration.model = await self._library.add(participant, calibration.recipe, folder)
        calibration.message = verdict


def _write(writer: XdfWriter, batch: Batch, is_last: bool = False) -> None:
    if batch.n_bytes:
        writer.append(batch)
    if is_last:
        writer.end()
    writer.flush()
