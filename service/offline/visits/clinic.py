"""The whole clinic as one tidy table, with a row for each participant, visit and block."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from insula.service.offline.reporting.spreadsheet import csv_bytes
from insula.service.offline.visits.block_figures import FIGURES, BlockSummary
from insula.service.offline.visits.summary import Summary
from insula.service.store.rows import ParticipantRow, RecordingRow

_YES_OR_NO = "1 or 0"

# Each column's type, unit and meaning.
_WHO = {
    "participant": ("text", "", "The participant's id."),
    "name": ("text", "", "Their name. It is there only if names were asked for."),
}
_WHAT = {
    "visit": ("integer", "", "The recording's place among the participant's, from 1."),
    "recording": ("text", "", "The recording's id."),
    "started_at": ("moment", "", "When the recording began: ISO 8601, in UTC."),
    "file": ("text", "", "`whole`, `damaged` (the rest was read) or `unreadable`."),
    "simulated": (_YES_OR_NO, "", "Whether any signal was simulated."),
    "protocol": ("text", "", "The protocol that made the block; blank if it was marked by hand."),
    "revision": ("text", "", "Differs between any two versions of a protocol."),
    "sham": (
        _YES_OR_NO,
        "",
        "Whether its protocol's feedback was replayed from another recording.",
    ),
    "sham_of": ("text", "", "That recording, as `PARTICIPANT/RECORDING`."),
    "block": ("text", "", "The block's name. A visit with no block has one row, with this blank."),
    "repeat": ("integer", "", "1, or more if earlier blocks of the visit had the same name."),
    "start_s": ("number", "s", "When the block began, from the recording's first sample."),
    "seconds": ("number", "s", "How long it ran, without pauses."),
    "outcome": ("text", "", "`finished`, `skipped`, `stopped`, or `unfinished` by the recording."),
    "edited": (_YES_OR_NO, "", "Whether a reviewer excluded a span or a beat in it."),
    "valid_share": (
        "number",
        "",
        "The share of it with valid feedback or, if it had none, of its best signal; 0 to 1.",
    ),
    "measure": ("text", "", "What its feedback trained; blank if it had none."),
    "points": (
        "integer",
        "",
        "The points that were earned in it, one for each second in the zone.",
    ),
    **{f.field: ("number", f.unit, f"{f.meaning} Blank if not valid.") for f in FIGURES},
    "visit_surges": ("integer", "", "The surges that a game marked in the whole visit, if any."),
    "visit_recoveries": ("integer", "", "Those of them that the player calmed down from."),
}
OWN_COLUMNS = frozenset(_WHO | _WHAT)


@dataclass
class Member:
    """One participant, and all that the table says of them."""

    person: ParticipantRow
    fields: dict[str, str]
    recordings: list[RecordingRow]


def clinic_csv(members: Sequence[Member], summaries: Mapping[str, Summary], names: bool) -> bytes:
    header = [*(c for c in _WHO if names or c != "name"), *field_names(members), *_WHAT]
    rows = (row for member in members for row in _rows(member, summaries))
    return csv_bytes(header, ([row.get(column) for column in header] for row in rows))


def dictionary_csv(members: Sequence[Member]) -> bytes:
    own = dict.fromkeys(field_names(members), ("text", "", "The clinic's own field, as it is now."))
    columns = _WHO | own | _WHAT
    return csv_bytes(
        ("column", "type", "unit", "meaning"), ((c, *told) for c, told in columns.items())
    )


def field_names(members: Iterable[Member]) -> list[str]:
    return sorted({name for member in members for name in member.fields} - OWN_COLUMNS)


def _rows(member: Member, summaries: Mapping[str, Summary]) -> Iterator[dict[str, object]]:
    for number, recording in enumerate(member.recordings, 1):
        row: dict[str, object] = {
            **{name: _as_number(text) for name, text in member.fields.items()},
            "participant": member.person.id,
            "name": member.person.name,
            "visit": number,
            "recording": recording.id,
            "started_at": recording.started_at,
            "file": "unreadable",
        }
        if summary := summaries.get(recording.id):
            row["file"] = "damaged" if summary.is_damaged else "whole"
            row["simulated"] = int(summary.simulated)
        if summary and summary.recoveries.n_surges:
            row["visit_surges"] = summary.recoveries.n_surges
            row["visit_recoveries"] = summary.recoveries.n_recovered
        if summary and summary.blocks:
            yield from (row | _cells(block) for block in summary.blocks)
        else:
            yield row


def _cells(block: BlockSummary) -> dict[str, object]:
    return {
        "protocol": block.protocol,
        "revision": block.revision,
        "sham": int(bool(block.sham)),
        "sham_of": block.sham,
        "block": block.name,
        "repeat": block.repeat,
        "start_s": block.start_s,
        "seconds": block.seconds,
        "outcome": block.outcome,
        "edited": int(block.is_edited),
        "valid_share": block.valid_share,
        "measure": block.measure,
        "points": block.points if block.measure else None,
        **block.figures,
    }


def _as_number(text: str) -> object:
    """A negative score must not be guarded as text that begins with a minus sign is."""
    return Decimal(text) if re.fullmatch(r"-[0-9]+(\.[0-9]+)?", text) else text
