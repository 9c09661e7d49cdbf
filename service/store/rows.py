"""What the store holds. Moments are ISO 8601 text in UTC, which sorts in time order."""

from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path


def timestamp(moment: datetime | None = None) -> str:
    return (moment or datetime.now(UTC)).isoformat(timespec="milliseconds")


@dataclass(frozen=True)
class ParticipantRow:
    id: str
    name: str
    created_at: str


@dataclass(frozen=True)
class ModelRow:
    participant: str
    name: str
    folder: Path
    active: bool
    created_at: str


@dataclass(frozen=True)
class RecordingRow:
    id: str
    participant: str
    started_at: str
    ended_at: str = ""
    """Empty while it is being written, and for good if the service was killed."""
    summary: str = ""
    """JSON, kept once it has been worked out."""
    ended_by_restart: bool = False
    """Whether it was ended by the service's own orderly end, and not by anyone's wish."""


@dataclass(frozen=True)
class NoteRow:
    id: int
    participant: str
    created_at: str
    text: str
    recording: str
    """The id of the recording that was under way, or empty."""


@dataclass(frozen=True)
class TokenRow:
    id: str
    digest: str
    role: str
    participant: str | None
    name: str
    created_at: str
    expires_at: str = ""
    """Empty for one that lasts until it is revoked."""


@dataclass(frozen=True)
class DeviceRow:
    """A device on the service's machine, which the service connects by itself."""

    id: int
    participant: str | None
    """None once it has been taken from its wearer."""
    name: str
    address: str
    """JSON: which driver reads it, and how."""
