"""Finds a recording's blocks: those of a protocol, and those that `span:` markers made."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import msgspec

from insula.service.events.core import SPAN_PREFIX
from insula.service.events.feedback import BlockStatus, ProtocolStatus
from insula.service.limits import MAX_NAME_CHARS

Span = tuple[float, float]
Stamped = tuple[float, dict[str, Any]]

BLOCK_EVENTS = ("block", "protocol", "protocol_used")
# Stamps are rounded on their way into events.
_SAME_MOMENT_S = 0.002


@dataclass
class RecordedBlock:
    name: str
    start_s: float
    end_s: float
    outcome: str = "finished"
    """As in the `block` event, or `unfinished` if the recording ended first."""
    measure: str = ""
    protocol: str = ""
    revision: str = ""
    sham: str = ""
    """The recording whose feedback was replayed in it, if any."""
    pauses: list[Span] = field(default_factory=list)
    given: dict[str, Any] = field(default_factory=dict)
    """Its last `block` event, if that was its end."""

    @property
    def spans(self) -> list[Span]:
        """When it ran."""
        edges_s = [self.start_s, *(t for pause in self.pauses for t in pause), self.end_s]
        return list(zip(edges_s[::2], edges_s[1::2], strict=True))


def checked(event: dict[str, Any]) -> dict[str, Any]:
    """Return one of the `BLOCK_EVENTS` with every field, or raise ValueError if it is damaged."""
    if event["type"] == "protocol_used":
        return {"type": event["type"], "sham": str(event.get("sham", ""))}
    type_ = BlockStatus if event["type"] == "block" else ProtocolStatus
    return {"type": event["type"]} | msgspec.structs.asdict(msgspec.convert(event, type_))


def find_blocks(
    events: list[Stamped], markers: list[tuple[float, str]], duration_s: float
) -> list[RecordedBlock]:
    """`events` are the `BLOCK_EVENTS`, in the order in which they were sent."""
    told = _told(events, duration_s)
    marked = [
        block
        for block in _marked(markers, duration_s)
        if not any(_is_same(block, other) for other in told)
    ]
    blocks = (block for block in told + marked if block.end_s > max(block.start_s, 0))
    return sorted(blocks, key=lambda block: block.start_s)


def _told(events: list[Stamped], duration_s: float) -> list[RecordedBlock]:
    """Return the blocks that events tell of, but for a marker's that they do not see to its end."""
    statuses = [(t, event) for t, event in events if event["type"] == "protocol"]
    blocks: dict[tuple[int, str, float], RecordedBlock] = {}
    sham = ""
    for t, event in events:
        sham = event.get("sham", sham)
        if event["type"] != "block" or not (event["number"] or event["status"] == "ended"):
            continue
        start_s = t + event["start_t"] - event["t"]
        block = RecordedBlock(event["name"], start_s, duration_s, "unfinished", event["measure"])
        block.sham = sham if event["number"] else ""
        if event["status"] == "ended":
            block.end_s, block.outcome, block.given = t, event["outcome"], event
        if event["number"]:
            _follow(block, [each for each in statuses if each[1]["number"] == event["number"]])
        blocks[event["number"], event["name"], event["start_t"]] = block
    return list(blocks.values())


def _follow(block: RecordedBlock, statuses: list[Stamped]) -> None:
    """Take a block's protocol and pauses from what was said of it while it ran."""
    during = [
        (t, status)
        for t, status in statuses
        if block.start_s - _SAME_MOMENT_S <= t <= block.end_s + _SAME_MOMENT_S
    ]
    for (t, status), (next_s, _) in pairwise([*during, (block.end_s, {})]):
        block.protocol, block.revision = status["name"], status["revision"]
        if status["status"] == "paused":
            is_same_pause = block.pauses and block.pauses[-1][1] == t
            block.pauses.append((block.pauses.pop()[0] if is_same_pause else t, max(next_s, t)))
    if during and not block.given:
        last_s, last = during[-1]
        block.end_s = min(block.end_s, last_s + last["remaining_s"])
        block.pauses = [(start_s, min(end_s, block.end_s)) for start_s, end_s in block.pauses]


def _marked(markers: list[tuple[float, str]], duration_s: float) -> list[RecordedBlock]:
    """A span lasts until the next such marker or the recording's end. `span:` alone starts none."""
    names = [
        (t, label.removeprefix(SPAN_PREFIX).strip()[:MAX_NAME_CHARS])
        for t, label in markers
        if label.startswith(SPAN_PREFIX)
    ]
    return [
        RecordedBlock(name, start_s, min(end_s, duration_s))
        for (start_s, name), (end_s, _) in pairwise([*names, (duration_s, "")])
        if name
    ]


def _is_same(marked: RecordedBlock, told: RecordedBlock) -> bool:
    overlaps = marked.start_s < told.end_s - _SAME_MOMENT_S and told.start_s < marked.end_s
    return overlaps and not told.given.get("number", 1) and marked.name == told.name
