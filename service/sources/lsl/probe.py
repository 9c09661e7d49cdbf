"""Listens to an LSL stream for a moment, to say how the service would read it."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from insula.dsp.errors import InputError
from insula.service.config.streams import StreamRule
from insula.service.events.core import StreamStatus
from insula.service.pipeline.intake import intake_for
from insula.service.pipeline.stage import Block
from insula.service.signals import WAVEFORMS, Chunk
from insula.service.sources.lsl.description import OWN_SOURCE_PREFIX, Description
from insula.service.sources.lsl.reader import Reader
from insula.service.sources.recognise import Route
from insula.service.sources.stream_clock import StreamClock

CLOCKS = {"lsl": "LSL", "unix": "Unix time", "own": "its own", "": "no samples came"}


@dataclass(frozen=True)
class Finding:
    name: str
    type: str
    kind: str = "not read"
    participant: str = ""
    channels: Sequence[str] = ()
    unit: str = ""
    declared_hz: float = 0.0
    measured_hz: float = 0.0
    clock: str = ""
    note: str = ""


def probe(info: Any, rules: Sequence[StreamRule], listen_s: float) -> list[Finding]:
    """Return one finding for each kind of signal in the stream."""
    name, type_ = info.name(), info.type()
    if info.source_id().startswith(OWN_SOURCE_PREFIX):
        return [Finding(name, type_, note="Insula's own results")]
    try:
        reader = Reader(info, rules)
        if not (routes := reader.description.routes):
            return [Finding(name, type_, note="to read it, give its kind in a [[streams]] rule")]
        pulls, clock = _listen(reader, listen_s)
    except (InputError, RuntimeError) as error:
        return [Finding(name, type_, note=str(error))]
    return [_finding(reader.description, route, pulls, clock) for route in routes]


def _listen(reader: Reader, listen_s: float) -> tuple[list[tuple[Any, Any]], str]:
    pulls: list[tuple[Any, Any]] = []
    kinds = [route.kind for route in reader.description.routes]
    clock = StreamClock(None, tuple, lambda *_: None, kinds, reader.correction_s)
    stop = threading.Event()
    timer = threading.Timer(listen_s, stop.set)
    timer.daemon = True
    timer.start()
    reader.run(
        lambda t, values, at, _: pulls.append((clock.convert(t, at), values)),
        lambda: 1,
        clock.correct,
        stop,
    )
    return pulls, CLOCKS[clock.name]


def _finding(about: Description, route: Route, pulls: list[tuple[Any, Any]], clock: str) -> Finding:
    measured_hz, notes = _measure(about, route, pulls) if route.kind in WAVEFORMS else (0.0, [])
    offer = about.offer
    return Finding(
        offer.name,
        offer.type,
        route.kind,
        about.participant,
        route.channels,
        route.unit or "as sent",
        offer.rate_hz,
        measured_hz,
        clock,
        "; ".join(notes),
    )


def _measure(
    about: Description, route: Route, pulls: list[tuple[Any, Any]]
) -> tuple[float, list[str]]:
    stream = about.stream(route)
    intake = intake_for(stream, 0.0)
    try:
        chunks = (Chunk(stream, times, route.take(values)) for times, values in pulls)
        taken = [intake.take(chunk) for chunk in map(intake.usable, chunks) if len(chunk)]
        pieces = [piece for part in [*taken, intake.flush()] for piece in part]
    except InputError as error:
        return intake.rate_hz, [f"refused: {error}"]
    notes = [piece.message for piece in pieces if isinstance(piece, StreamStatus)]
    return (intake.rate_hz if any(isinstance(p, Block) for p in pieces) else 0.0), notes[:3]
