"""Brings a recording's notes up to date: the file holds them as they were first written."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from insula.service.offline.visits.readings import Happening, Readings
from insula.service.store.rows import NoteRow, RecordingRow


def as_corrected(readings: Readings, recording: RecordingRow, notes: Sequence[NoteRow]) -> Readings:
    """`notes` are all that were taken during the recording, in order, with the deleted ones."""
    if not notes:
        return readings
    times_s = [each.t for each in readings.happenings if each.kind == "note"]
    if len(times_s) != len(notes):  # The file has lost some, and the rest cannot be paired.
        started = datetime.fromisoformat(recording.started_at)
        times_s = [(datetime.fromisoformat(n.created_at) - started).total_seconds() for n in notes]
    happenings = [each for each in readings.happenings if each.kind != "note"]
    happenings += [
        Happening(t, "note", n.text) for t, n in zip(times_s, notes, strict=True) if n.text
    ]
    return replace(readings, happenings=sorted(happenings, key=lambda each: each.t))
