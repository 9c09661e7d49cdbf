"""The events that one of Insula's recordings holds, as they were sent."""

from collections.abc import Iterator
from pathlib import Path

from insula.dsp.errors import InputError
from insula.service.sources.files.text import open_binary
from insula.service.store.xdf import format as xdf
from insula.service.store.xdf.entries import Texts, entries
from insula.service.store.xdf.scanner import Damage


def recorded_events(path: Path) -> Iterator[bytes]:
    """Yield each event's JSON, in the order in which they were sent."""
    with open_binary(path) as file:
        if not xdf.is_ours(file.read(xdf.HEADER_BYTES)):
            raise InputError(f"{path}: not a recording that Insula made. Download one in Records.")
    for entry in entries(path, Damage()):
        if isinstance(entry, Texts) and entry.source == xdf.EVENTS_TYPE:
            yield from (text for _, text in entry.stamped)
