"""XDF files, through pyxdf: LabRecorder's, and Insula's own."""

import logging
from collections.abc import Iterator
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


def read_xdf(path: Path, choices: Choices) -> Iterator[Recording]:
    with open_binary(path) as file, unpacking(str(path)):
        start = file.read(own.HEADER_BYTES)
    if not start.startswith(own.MAGIC):
        raise InputError(f"{path}: not an XDF file: it does not begin with 'XDF:'. Check the file.")
    if own.is_ours(start):
        return _read_own(path, own.FileHeader.parse(start, str(path)).participant)
    return iter([from_outlets(path, _load_whole(path), choices)])


def own_sections(path: Path, part: own.Part) -> Iterator[list[Xml]]:
    """Load one of Insula's recordings a few megabytes at a time, with its stamps as written."""
    with open_binary(path) as file, unpacking(str(path)):
        own.FileHeader.parse(file.read(own.HEADER_BYTES), str(path))
        file.seek(0)
        for section in own.sections(file, part):
            yield _load(path, section, synchronize_clocks=False)


def _read_own(path: Path, participant: str) -> Iterator[Recording]:
    sections = _own_chunks(path)
    early: list[Chunk] = []
    for chunks in sections:
        early += chunks
        if first := next((chunk for chunk in chunks if chunk.stream.kind != "markers"), None):
            break
    else:
        return
    origin_s = float(np.nan_to_num(first.times[0]))
    # Live, seconds were counted from the sample that came first, so it must come first again.
    opening, early = [first[:1]], [chunk[1:] if chunk is first else chunk for chunk in early]
    for chunks in chain([opening], evenly_cut(chain([early], sections))):
        shifted = [replace(chunk, times=chunk.times - origin_s) for chunk in chunks]
        yield Recording(path.name, shifted, participant)


def _own_chunks(path: Path) -> Iterator[list[Chunk]]:
    streams: dict[int, Stream | None] = {}
    for loaded in own_sections(path, "signals"):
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

    # pyxdf logs what it recovers from, with tracebacks.
    logging.getLogger("pyxdf").setLevel(logging.CRITICAL)
    try:
        streams: list[Xml] = pyxdf.load_xdf(file, dejitter_timestamps=False, **options)[0]
    except Exception as error:
        raise InputError(f"{path}: a damaged XDF file ({error!r:.100}). Copy it again.") from error
    return streams
