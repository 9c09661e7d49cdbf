"""All that nodes say to each other. A change that an older node cannot read needs a new PREFIX."""

import hashlib
from functools import lru_cache
from typing import Literal

from msgspec import Struct

from insula.service.config.alerts import AlertRule
from insula.service.events.core import StreamStatus
from insula.service.limits import MAX_PARTICIPANTS
from insula.service.web.access.policy import Grant

PREFIX = "insula1"
"""Begins every subject and bucket."""


@lru_cache(maxsize=4 * MAX_PARTICIPANTS)
def key_of(participant: str) -> str:
    """Stands for an id, which may be any text, in subjects and keys."""
    return hashlib.sha256(participant.encode(errors="replace")).hexdigest()[:32]


class Record(Struct, frozen=True):
    """Which node has a participant, and what follows them to another."""

    participant: str
    node: int
    term: float
    """When the node took them. Events of an earlier term are dropped."""
    seq: int = 0
    """The last that was known to be used when the term began."""
    name: str | None = None
    """None if nothing is stored about them."""
    rules: tuple[AlertRule, ...] = ()
    is_recording: bool = False


class Batch(Struct, array_like=True):
    """Some of a participant's events, as JSON. With none, the participant has left."""

    participant: str
    node: int
    term: float
    events: list[bytes]


class Offer(Struct):
    """A stream that has reached a node other than its participant's."""

    identity: str
    is_lsl: bool
    opened_at: float
    notice: StreamStatus
    """What subscribers are told if it has to wait."""


# The tag is what nodes of every release put on the bus.
class Claim(Struct, tag="Plea"):
    """Asks a node to hand a participant over."""

    participant: str
    node: int
    offers: list[Offer] = []
    is_assigned: bool = False


Verdict = Literal["yours", "undecided", "not yet", "another device"]


class Mark(Struct, tag=True):
    participant: str
    label: str
    t: float


class Call(Struct, tag=True):
    """An HTTP request or a WebSocket that has passed the gate. It holds no token."""

    id: str
    method: str
    """`WS` for a WebSocket."""
    path: str
    query: str
    content_type: str
    body: bytes
    grant: Grant


class Pull(Struct, tag=True):
    """Asks for more of a call's answer."""

    id: str


class HangUp(Struct, tag=True):
    id: str


Question = Claim | Mark | Call | Pull | HangUp
