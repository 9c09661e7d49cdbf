"""Makes reports and exports in a process of their own, so that live readings never wait for them.

The child reads one `Order` as JSON on its standard input, and writes one `Delivery`.
"""

import asyncio
import sys
from typing import Literal

import msgspec

from insula.dsp.errors import InputError
from insula.service.offline.visits.summary import Summary
from insula.service.store.rows import ParticipantRow, RecordingRow

Document = Literal["report", "csv", "visits", "summaries"]


class Order(msgspec.Struct):
    document: Document
    person: ParticipantRow
    recordings: list[RecordingRow]
    """One for a report or an export; all of them for the comparison."""
    paths: list[str]


class Delivery(msgspec.Struct):
    content: bytes = b""
    summaries: dict[str, Summary] = {}
    """By recording id. One that cannot be read is absent."""
    refusal: str = ""


async def make(order: Order) -> Delivery:
    pipe = asyncio.subprocess.PIPE
    # -P keeps the working folder off the child's import path.
    command = (sys.executable, "-P", "-m", "insula.service.offline.visits.worker")
    child = await asyncio.create_subprocess_exec(*command, stdin=pipe, stdout=pipe)
    try:
        answer, _ = await child.communicate(msgspec.json.encode(order))
    finally:
        if child.returncode is None:
            child.kill()
    if child.returncode:
        raise OSError(None, "the report could not be made: see the service's log")
    delivery = msgspec.json.decode(answer, type=Delivery)
    if delivery.refusal:
        raise InputError(delivery.refusal)
    return delivery
