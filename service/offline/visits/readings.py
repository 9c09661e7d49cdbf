"""What a recording says was shown live: its valid readings by the second, and what happened."""

import math
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from insula.dsp.arrays import Array
from insula.service.events.measures import Measure
from insula.service.pipeline.plugins import installed_measures
from insula.service.signals import Stream
from insula.service.sources.files.xdf import own_sections
from insula.service.store.xdf import format as xdf


def reported_measures() -> list[Measure]:
    """Return the measures that the spreadsheet and the reports hold, in their order."""
    return [measure for measure in installed_measures() if measure.column]


@dataclass(frozen=True)
class Happening:
    t: float
    kind: str
    """`note`, `marker`, `alert`, `prediction` or `signal`."""
    text: str


@dataclass
class Readings:
    """Times count from the first sample, as `insula analyze` counts them."""

    series: dict[Measure, tuple[Array, Array]] = field(default_factory=dict)
    """Each reading's time and value; NaN where it was not valid."""
    happenings: list[Happening] = field(default_factory=list)
    streams: list[str] = field(default_factory=list)
    duration_s: float = 0.0
    simulated: bool = False


def read_readings(path: Path) -> Readings:
    readings = Readings()
    measures = reported_measures()
    points: dict[Measure, array[float]] = {measure: array("d") for measure in measures}
    by_event = {m.event: [n for n in measures if n.event == m.event] for m in measures}
    for t, event in _events(path, readings):
        if not math.isfinite(t):
            continue
        readings.duration_s = max(readings.duration_s, t)
        for measure in by_event.get(event["type"], ()):
            # A recording can be older than a field.
            if (value := event.get(measure.field)) is not None:
                points[measure].extend((t, value if event.get(measure.flag) else math.nan))
        if happening := _happening(t, event):
            readings.happenings.append(happening)
    pairs = {measure: np.reshape(found, (-1, 2)) for measure, found in points.items() if found}
    readings.series = {measure: (pair[:, 0], pair[:, 1]) for measure, pair in pairs.items()}
    readings.happenings.sort(key=lambda happening: happening.t)
    return readings


def _events(path: Path, readings: Readings) -> Iterator[tuple[float, dict[str, Any]]]:
    """Yield the events and notes, and describe the streams in `readings` on the way."""
    origin_s = _origin_s(path)
    for loaded in own_sections(path, "events"):
        signals = [s for found in loaded if (s := xdf.parse_stream(found["info"])) and s.channels]
        readings.streams = list(dict.fromkeys(map(_described, signals)))
        readings.simulated = any(stream.simulated for stream in signals)
        for found in loaded:
            is_note = xdf.text(found["info"], "type") == xdf.NOTES_TYPE
            for t, (text,) in zip(found["time_stamps"].tolist(), found["time_series"], strict=True):
                event = {"type": "note", "text": text} if is_note else msgspec.json.decode(text)
                yield t - origin_s, event


def _origin_s(path: Path) -> float:
    """Return the stamp of the first sample, or with no signal at all, of the first entry."""
    starts_s = [0.0]
    for loaded in own_sections(path, "events"):
        begun = [found for found in loaded if found["clock_times"]]
        signals = [f for f in begun if xdf.text(f["info"], "channel_format") != "string"]
        starts_s = [found["clock_times"][0] for found in signals or begun] or starts_s
        if signals:
            break
    return float(np.nan_to_num(starts_s[0]))


def _described(stream: Stream) -> str:
    name = "" if stream.name in ("", stream.kind) else f" ({stream.name})"
    return stream.kind.upper() + name


def _happening(t: float, event: dict[str, Any]) -> Happening | None:
    match event:
        case {"type": "note", "text": text}:
            return Happening(t, "note", text)
        case {"type": "marker", "label": label}:
            return Happening(t, "marker", label)
        case {"type": "alert", "name": name, "status": status, "message": message}:
            return Happening(t, "alert", f"{name.replace('_', ' ')}, {status}: {message}")
        case {"type": "prediction", "valid": True, "model": model, "label": label}:
            return Happening(t, "prediction", f"{model}: {label}")
        case {"type": "baseline", "progress": 1}:
            return Happening(t, "signal", "baseline taken")
        case {"type": "resonance", "valid": True, "per_min": per_min}:
            return Happening(t, "signal", f"resonance at {per_min:g} breaths a minute")
        case {"type": "stream", "status": "discontinuity" | "refused" | "error" | "overloaded"}:
            return Happening(t, "signal", f"{event['kind']} {event['status']}: {event['message']}")
    return None
