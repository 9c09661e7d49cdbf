"""XDF files, through pyxdf: LabRecorder's, and Insula's own."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from gzip import GzipFile
from itertools import chain
from pathlib import Path

import numpy as np

from insula.dsp.errors import InputError
from insula.service.limits import MAX_UNPACKED_BYTES
from insula.service.signals import Chunk, Recording, Stream
from insula.service.sources.files.choices import Choices
from insula.service.sources.files.outlets import from_outlets
from insula.service.sources.files.pieces import evenly_cut
from insula.service.sources.files.text import check_unpacked, open_binary, unpacking
from insula.service.store.xdf import format as own
from insula.service.store.xdf.format import Xml
from insula.service.store.xdf.scanner import Damage, Part, sections


def read_xdf(path: Path, choices: Choices) -> Iterator[Recording]:
    with open_binary(path) as file, unpacking(str(path)):
        start = file.read(own.HEADER_BYTES)
    if not start.startswith(own.MAGIC):
        raise InputError(f"{path}: not an XDF file: it does not begin with 'XDF:'. Check the file.")
    if own.is_ours(start):
        return _read_own(path, own.FileHeader.parse(start, str(path)).participant)
    with _complaints() as complaints:
        loaded = _load_whole(path)
    recording = from_outlets(path, loaded, choices)
    if complaints:
        lost = f"samples are lost in {len(complaints)} place(s)"
        recording.notices.append(f"the file is damaged or cut short, and the rest was read: {lost}")
    return iter([recording])


def own_sections(path: Path, part: Part, damage: Damage) -> Iterator[list[Xml]]:
    """Load one of Insula's recordings a few megabytes at a time, with its stamps as written."""
    with open_binary(path) as file, unpacking(str(path)):
        own.FileHeader.parse(file.read(own.HEADER_BYTES), str(path))
        file.seek(0)
        for section in sections(file, part, damage):
            with _complaints():
                loaded = _load(path, section, synchronize_clocks=False)
            yield loaded


def _read_own(path: Path, participant: str) -> Iterator[Recording]:
    damage = Damage()
    parts = _own_chunks(path, damage)
    early: list[Chunk] = []
    for chunks in parts:
        early += chunks
        if first := next((chunk for chunk in chunks if chunk.stream.kind != "markers"), None):
            break
    else:
        if damage.losses:
            raise InputError(f"{path}: it is so damaged that no signal is left. Copy it again.")
        return
    origin_s = float(np.nan_to_num(first.times[0]))
    # Live, seconds were counted from the sample that came first, so it must come first again.
    opening, early = [first[:1]], [chunk[1:] if chunk is first else chunk for chunk in early]
    pieces = (
        Recording(path.name, [replace(c, times=c.times - origin_s) for c in chunks], participant)
        for chunks in chain([opening], evenly_cut(chain([early], parts)))
        if any(map(len, chunks))
    )
    # The last piece tells of all the damage, so each is held until the next is known.
    piece = next(pieces)
    for following in pieces:
        yield piece
        piece = following
    yield replace(piece, notices=list(filter(None, [damage.notice(origin_s)])))


def _own_chunks(path: Path, damage: Damage) -> Iterator[list[Chunk]]:
    streams: dict[int, Stream | None] = {}
    for loaded in own_sections(path, "signals", damage):
        chunks = []
        for found in loaded:
            info, times, values = found["info"], found["time_stamps"], found["time_series"]
            stream = streams.setdefault(info["stream_id"], own.parse_stream(info))
            if stream and stream.kind == "markers":
                chunks.append(Chunk.of_markers(stream, times, [label for (label,) in values]))
            elif stream:
                chunks.append(Chunk(stream, times, values))
        yield list(filter(len, chunks))


def _load_whole(path: Path) -> list[Xml]:
    """Load every stream onto one clock, which takes all of their clock offsets at once."""
    with open_binary(path) as file, unpacking(str(path)):
        if isinstance(file, GzipFile):
            check_unpacked(file.seek(MAX_UNPACKED_BYTES + 1), str(path))
            file.rewind()
        return _load(path, file)


def _load(path: Path, file: object, **options: bool) -> list[Xml]:
    import pyxdf  # Slow to import.

    try:
        streams: list[Xml] = pyxdf.load_xdf(file, dejitter_timestamps=False, **options)[0]
    except Exception as error:
        raise InputError(f"{path}: a damaged XDF file ({error!r:.100}). Copy it again.") from error
    return streams


@contextmanager
def _complaints() -> Iterator[list[logging.LogRecord]]:
    """pyxdf only logs the damage that it skips, with tracebacks. Gather those, and print none."""
    errors: list[logging.LogRecord] = []

    def gather(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            errors.append(record)
        return False

    logger = logging.getLogger("pyxdf.pyxdf")
    logger.addFilter(gather)
    try:
        yield errors
    finally:
        logger.removeFilter(gather)
