"""What a recording says was shown live: its valid readings by the second, and what happened."""

import math
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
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
from insula.service.store.xdf.scanner import Damage

# A marker further than this outside the visit was stamped on some other clock.
_STRAY_S = 60.0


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
    damage: str = ""
    """What could not be read, if anything."""
    is_cut_short: bool = False
    """Whether the file lacks its end, as it does while it is being written."""


def read_readings(path: Path) -> Readings:
    readings, damage, origin_s = Readings(), Damage(), _origin_s(path)
    measures = reported_measures()
    points: dict[Measure, array[float]] = {measure: array("d") for measure in measures}
    by_event = {m.event: [n for n in measures if n.event == m.event] for m in measures}
    arrivals: list[tuple[Happening, float]] = []
    present_s = 0.0
    for stamp, text, is_note in _entries(path, readings, damage):
        if not math.isfinite(t := stamp - origin_s):
            continue
        try:
            event = {"type": "note", "text": text} if is_note else _decoded(text, stamp)
            for measure in by_event.get(event["type"], ()):
                # A recording can be older than a field.
                if (value := event.get(measure.field)) is not None:
                    points[measure].extend(
                        (t, float(value) if event.get(measure.flag) else math.nan)
                    )
            if happening := _happening(t, event):
                arrivals.append((happening, present_s))
        except (ValueError, LookupError, TypeError, AttributeError):
            damage.n_entries += 1
            continue
        if event["type"] not in ("marker", "note"):
            present_s, readings.duration_s = t, max(readings.duration_s, t)
    pairs = {measure: np.reshape(found, (-1, 2)) for measure, found in points.items() if found}
    readings.series = {measure: (pair[:, 0], pair[:, 1]) for measure, pair in pairs.items()}
    readings.happenings = _placed(arrivals, readings.duration_s)
    readings.damage, readings.is_cut_short = damage.notice(origin_s), not damage.has_footer
    return readings


def _entries(path: Path, readings: Readings, damage: Damage) -> Iterator[tuple[float, str, bool]]:
    """Yield each entry's stamp and text, and whether it is a note. Describe the streams too."""
    for loaded in own_sections(path, "events", damage):
        signals = [s for found in loaded if (s := xdf.parse_stream(found["info"])) and s.channels]
        readings.streams = list(dict.fromkeys(map(_described, signals)))
        readings.simulated = any(stream.simulated for stream in signals)
        for found in loaded:
            is_note = xdf.text(found["info"], "type") == xdf.NOTES_TYPE
            for t, (text,) in zip(found["time_stamps"].tolist(), found["time_series"], strict=True):
                yield t, text, is_note


def _decoded(text: str, stamp: float) -> dict[str, Any]:
    """An event's time is stored twice, which shows when either has been damaged."""
    event: dict[str, Any] = msgspec.json.decode(text)
    if not math.isclose(event["t"], stamp, abs_tol=1e-3):
        raise ValueError(stamp)
    return event


def _placed(arrivals: list[tuple[Happening, float]], duration_s: float) -> list[Happening]:
    """Sort happenings. A marker whose own time is not in the visit goes where it arrived."""

    def is_stray(each: Happening) -> bool:
        return each.kind == "marker" and not first_s - _STRAY_S < each.t < duration_s + _STRAY_S

    # A recording can begin long before its first sample.
    first_s = min([0.0, *(arrived_s for _, arrived_s in arrivals)])
    placed = (
        replace(each, t=arrived_s) if is_stray(each) else each for each, arrived_s in arrivals
    )
    return sorted(placed, key=lambda happening: happening.t)


def _origin_s(path: Path) -> float:
    """Return the stamp of the first sample, or with no signal at all, of the first entry."""
    starts_s, damage = [0.0], Damage()
    for loaded in own_sections(path, "events", damage):
        dated = [found for found in loaded if found["info"]["stream_id"] not in damage.misdated]
        begun = [found for found in dated if found["clock_times"]]
        signals = [f for f in begun if xdf.text(f["info"], "channel_format") != "string"]
        events = [f for f in begun if xdf.text(f["info"], "type") == xdf.EVENTS_TYPE]
        starts_s = [found["clock_times"][0] for found in signals or events or begun] or starts_s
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
