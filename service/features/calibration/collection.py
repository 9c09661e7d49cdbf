"""What a calibration has on disk: its signals, and all that is needed to take it up again."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import msgspec
import numpy as np

from insula.service.features.calibration.takes import RECORDING_FILE, Origin
from insula.service.features.calibration.task import Task
from insula.service.signals import Chunk, Revision
from insula.service.store.atomic import replace_file
from insula.service.store.rows import timestamp
from insula.service.store.xdf.format import FileHeader
from insula.service.store.xdf.writer import Batch, Extent, XdfWriter

log = logging.getLogger(__name__)

STATE_VERSION = 1
STATE_FILE = "calibration.json"
# In the file, a sitting begins this long after the one before, whatever the clock did meanwhile.
# It is longer than any trial, so that none is cut from two sittings.
BETWEEN_SITTINGS_S = 60.0

Status = Literal["idle", "collecting", "training", "done", "failed"]


class Calibration(msgspec.Struct, kw_only=True):
    """It is stored as it stands. A new field needs a default, and no new `STATE_VERSION`."""

    recipe: str = ""
    options: dict[str, Any] = {}
    """More fields of the training's order."""
    status: Status = "idle"
    counts: dict[str, int] = {}
    collected_s: float = 0.0
    """How long signals have come. A pause with the device off adds nothing."""
    baseline: str = ""
    """The marker that holds the rest which was last in use."""
    progress: float = 0.0
    message: str = ""
    model: str = ""
    task: Task | None = None
    """What is shown, if the service guides it. Otherwise another program sends the markers."""
    with_earlier: bool = False
    """Whether the participant's stored trials join the training."""
    started_at: str = ""
    shown: dict[str, int] = {}
    """How often each of the clinic's pictures has been shown."""
    channels: tuple[str, ...] = ()
    simulated: bool = False

    @property
    def is_under_way(self) -> bool:
        return self.status in ("collecting", "training")

    @property
    def labels(self) -> list[str]:
        """The markers that are to be learnt; none stands for all."""
        classes = str(self.options.get("classes") or "").split(",")
        return [each.partition("=")[0].strip() for each in classes if each]

    def snapshot(self) -> "Calibration":
        return msgspec.structs.replace(self, counts=dict(self.counts), shown=dict(self.shown))

    def origin(self) -> Origin:
        return Origin(
            started_at=self.started_at or timestamp(),
            counts=dict(self.counts),
            channels=self.channels,
            simulated=self.simulated,
            picture_set=self.task.picture_set if self.task else "",
        )


class State(msgspec.Struct, kw_only=True):
    version: int = STATE_VERSION
    participant: str
    calibration: Calibration
    extent: Extent | None = None
    """How much of the recording goes with `calibration`."""
    end_s: float | None = None
    """The recording's last moment, on its own clock."""


class Collection:
    """The two files in a participant's folder. All of it blocks on disk."""

    def __init__(self, folder: Path, state: State) -> None:
        self.recording = folder / RECORDING_FILE
        self._state = state
        self._header = FileHeader(state.participant, timestamp())
        self._writer = XdfWriter(self.recording, self._header, state.extent)
        self._shift_s: float | None = None
        self._revisions: dict[Revision, Revision] = {}

    @property
    def n_bytes(self) -> int:
        return self._writer.extent.n_bytes

    @property
    def is_empty(self) -> bool:
        return not self._writer.extent.n_streams

    def end_sitting(self) -> None:
        self._shift_s = None

    def add(self, batch: Batch, at: float, calibration: Calibration, is_last: bool) -> None:
        """Write the signals that had come by `at`, and then the calibration as it stood."""
        if batch.chunks:
            self._writer.append(self._on_file_clock(batch, at))
        self._writer.flush()
        self._state.extent = self._writer.extent
        if is_last:
            self._writer.end()
            self._writer.flush()
        self.save(calibration)

    def reopen(self, calibration: Calibration) -> None:
        """Go on after the last write, in a new sitting."""
        self._writer = XdfWriter(self.recording, self._header, self._state.extent)
        self.end_sitting()
        self.save(calibration)

    def save(self, calibration: Calibration) -> None:
        self._state.calibration = calibration
        replace_file(self.recording.with_name(STATE_FILE), msgspec.json.encode(self._state))

    def _on_file_clock(self, batch: Batch, at: float) -> Batch:
        signals = [chunk.times for chunk in batch.chunks if chunk.stream.kind != "markers"]
        stamps = np.concatenate([[at], *signals])
        stamps, end_s = stamps[np.isfinite(stamps)], self._state.end_s
        if self._shift_s is None:
            self._shift_s = 0.0 if end_s is None else end_s + BETWEEN_SITTINGS_S - stamps.min()
        self._state.end_s = float(stamps.max() + self._shift_s)
        moved = Batch()
        for chunk in batch.chunks:
            moved.add_chunk(self._moved(chunk, self._shift_s))
        return moved

    def _moved(self, chunk: Chunk, shift_s: float) -> Chunk:
        # The writer knows a revision by its identity, so each is moved only once.
        if revision := chunk.revision:
            shifted = replace(revision, since_s=revision.since_s + shift_s)
            revision = self._revisions.setdefault(revision, shifted)
        return replace(chunk, times=chunk.times + shift_s, revision=revision)


def discard(folder: Path) -> None:
    for name in (STATE_FILE, RECORDING_FILE):
        (folder / name).unlink(missing_ok=True)


def stored_states(folders: list[Path]) -> Iterator[State]:
    """Yield the calibrations in participants' folders. One that cannot be read is left there."""
    for path in (folder / STATE_FILE for folder in folders):
        try:
            state = msgspec.json.decode(path.read_bytes(), type=State)
        except FileNotFoundError:
            continue
        except (OSError, ValueError) as error:
            log.warning("%s is damaged, so its calibration cannot go on: %s", path, error)
            continue
        if state.version == STATE_VERSION:
            yield state
        else:
            log.warning("%s was written by a newer Insula, so its calibration cannot go on", path)
