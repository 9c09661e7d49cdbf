"""Writes a round to its folder as it goes: the answers, and the EEG for a later training."""

import secrets
from collections.abc import Callable
from pathlib import Path

import msgspec

from insula.service.features.calibration.takes import (
    ORIGIN_FILE,
    PRACTICE_FILE,
    PRACTICE_FOLDER,
    Origin,
    electrodes,
)
from insula.service.features.calibration.task import DRAWN_FACES
from insula.service.features.practice.rounds import ANSWERS_FILE, Round
from insula.service.signals import Chunk
from insula.service.store.sidecar import write_sidecar
from insula.service.store.xdf.format import FileHeader
from insula.service.store.xdf.writer import Batch, XdfWriter

# With more than this waiting for a full disk, further EEG is let go. The answers still wait.
MOST_UNWRITTEN_BYTES = 32 << 20


class Keeper:
    """Nothing is written until a face has been answered."""

    def __init__(self, home: Path, participant: str, round_: Round) -> None:
        self._folder = home / PRACTICE_FOLDER / secrets.token_hex(8)
        self._round = round_
        self._origin = Origin(started_at=round_.started_at, picture_set=DRAWN_FACES)
        header = FileHeader(participant, round_.started_at)
        self._writer = XdfWriter(self._folder / PRACTICE_FILE, header)
        self._batch = Batch()
        self._saved: tuple[Round, Origin] | None = None

    def add(self, chunk: Chunk) -> None:
        kind, origin = chunk.stream.kind, self._origin
        if kind == "eeg":
            origin.channels = electrodes(chunk.stream.channels)
            self._round.simulated = origin.simulated = origin.simulated or chunk.stream.simulated
        has_room = self._batch.n_bytes + self._writer.unwritten_bytes < MOST_UNWRITTEN_BYTES
        if kind in ("eeg", "markers") and origin.channels and has_room:
            self._batch.add_chunk(chunk)

    def count(self, label: str) -> None:
        """Note a face that was shown while EEG was coming."""
        self._origin.counts[label] = self._origin.counts.get(label, 0) + 1

    def job(self, is_last: bool) -> Callable[[], None]:
        """Take all that there is, and return what writes it. Jobs run in order, off the loop."""
        if not self._round.answers:
            return lambda: None
        batch, self._batch = self._batch, Batch()
        round_ = msgspec.structs.replace(self._round, answers=list(self._round.answers))
        origin = msgspec.structs.replace(self._origin, counts=dict(self._origin.counts))

        def write() -> None:
            self._writer.append(batch)
            if is_last:
                self._writer.end()
            if origin.counts:
                self._writer.flush()
            if (round_, origin) != self._saved:
                write_sidecar(self._folder / ANSWERS_FILE, round_)
                if origin.counts:
                    write_sidecar(self._folder / ORIGIN_FILE, origin)
                self._saved = (round_, origin)

        return write
