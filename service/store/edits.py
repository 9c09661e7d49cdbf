"""What a reviewer has marked in a recording. It is kept beside the file, which never changes."""

import threading
from pathlib import Path
from typing import Literal

import msgspec

from insula.dsp.errors import InputError
from insula.service.store.rows import timestamp
from insula.service.store.sidecar import Sidecar, read_sidecar, write_sidecar

MAX_EDITS = 5000

EditKind = Literal["span", "beat", "block"]

_changing = threading.Lock()


class Edit(msgspec.Struct, kw_only=True):
    """A span or a beat that is excluded, or a block that is added. Times are the report's."""

    id: int
    kind: EditKind
    start_s: float
    end_s: float
    text: str
    """The reason for an exclusion, or the name of a block."""
    made_at: str
    undone_at: str = ""


class Edits(Sidecar):
    """Nothing is ever taken out, so the list is also the record of the review."""

    edits: list[Edit] = msgspec.field(default_factory=list)

    @property
    def in_force(self) -> list[Edit]:
        return [edit for edit in self.edits if not edit.undone_at]

    @property
    def revision(self) -> int:
        """Grows with every change."""
        return 2 * len(self.edits) - len(self.in_force)


def edits_path(recording: Path) -> Path:
    return recording.with_suffix(".edits.json")


def read_edits(recording: Path) -> Edits:
    return read_sidecar(edits_path(recording), Edits)


def add_edit(recording: Path, kind: EditKind, start_s: float, end_s: float, text: str) -> Edit:
    with _changing:
        log = read_edits(recording)
        if (number := len(log.edits) + 1) > MAX_EDITS:
            raise InputError(f"a recording has at most {MAX_EDITS} edits")
        edit = Edit(
            id=number, kind=kind, start_s=start_s, end_s=end_s, text=text, made_at=timestamp()
        )
        write_sidecar(edits_path(recording), Edits(edits=[*log.edits, edit]))
    return edit


def undo_edit(recording: Path, edit_id: int) -> Edit | None:
    """Return the edit as it then stands, or None if there is no such edit."""
    with _changing:
        log = read_edits(recording)
        edit = next((edit for edit in log.edits if edit.id == edit_id), None)
        if edit and not edit.undone_at:
            edit.undone_at = timestamp()
            write_sidecar(edits_path(recording), log)
    return edit
