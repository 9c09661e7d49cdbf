"""The events that one of Insula's recordings holds, as they were sent."""

from collections.abc import Iterator
from pathlib import Path

from insula.dsp.errors import InputError
from insula.service.sources.files.text import open_binary, unpacking
from insula.service.sources.files.xdf import own_sections
from insula.service.store.xdf import format as xdf
from insula.service.store.xdf.scanner import Damage


def recorded_events(path: Path) -> Iterator[bytes]:
    """Yield each event's JSON, in the order in which they were sent."""
    with open_binary(path) as file, unpacking(str(path)):
        if not xdf.is_ours(file.read(xdf.HEADER_BYTES)):
            raise InputError(
                f"{path}: not a recording that Insula made. Download one from Records."
            )
    for loaded in own_sections(path, "events", Damage()):
        for found in loaded:
            if xdf.text(found["info"], "type") == xdf.EVENTS_TYPE:
                yield from (text.encode() for (text,) in found["time_series"])
