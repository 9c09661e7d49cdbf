"""What a recording says was shown live: its valid readings by the second, and what happened."""

import math
from array import array
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from insula.dsp.arrays import Array
from insula.service.events.heart import BAND_EDGES
from insula.service.events.measures import Measure
from insula.service.offline.visits.blocks import (
    BLOCK_EVENTS,
    RecordedBlock,
    Stamped,
    checked,
    find_blocks,
)
from insula.service.pipeline.plugins import installed_measures
from insula.service.signals import Stream
from insula.service.store.edits import Edit
from insula.service.store.xdf import format as xdf
from insula.service.store.xdf.entries import Beginning, Samples, Source, Texts, entries
from insula.service.store.xdf.scanner import Damage

# A marker further than this outside the visit was stamped on some other clock.
_STRAY_S = 60.0
# The stamps of a backlog's events are moved back to their true times, and their text is not.
_LONGEST_BACKLOG_S = 86400.0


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
    beats: Array = field(default_factory=lambda: np.empty((0, 3)))
    """Each beat's time, its interval, and 1 if that is valid; in order."""
    feedback: Array = field(default_factory=lambda: np.empty((0, 4)))
    """Each one's time, value (NaN where it was not valid), threshold, and 1 if in the zone."""
    band_edges_hz: tuple[float, ...] = ()
    """Of HRV's LF and HF, as they last were; none in a recording from before they could be set."""
    blocks: list[RecordedBlock] = field(default_factory=list)
    happenings: list[Happening] = field(default_factory=list)
    streams: list[str] = field(default_factory=list)
    origin_s: float = 0.0
    """The stamp of the first sample."""
    duration_s: float = 0.0
    simulated: bool = False
    damage: str = ""
    """What could not be read, if anything."""
    is_cut_short: bool = False
    """Whether the file lacks its end, as it does while it is being written."""
    exclusions: list[Edit] = field(default_factory=list)
    """Those of a reviewer's that have been applied."""
    revision: int = 0
    """Of the edits."""


def read_readings(path: Path, on_samples: Callable[[Samples], None] | None = None) -> Readings:
    """`on_samples` is shown the raw signals on the way, which saves reading the file twice."""
    damage = Damage()
    gatherer = _Gatherer(_origin_s(path))
    for entry in entries(path, damage):
        match entry:
            case Beginning(source=Stream(channels=[_, *_]) as stream):
                gatherer.streams.append(stream)
            case Samples() if on_samples:
                on_samples(entry)
            case Texts(str(type_), stamped):
                for stamp, text in stamped:
                    try:
                        gatherer.add(stamp, text, type_ == xdf.NOTES_TYPE)
                    except (ValueError, LookupError, TypeError, AttributeError):
                        damage.n_entries += 1
    return gatherer.readings(damage)


class _Gatherer:
    def __init__(self, origin_s: float) -> None:
        self.streams: list[Stream] = []
        self._origin_s = origin_s
        self._present_s = self._duration_s = 0.0
        self._points: dict[Measure, array[float]] = {m: array("d") for m in reported_measures()}
        self._by_event: dict[str, list[tuple[Measure, array[float]]]] = {}
        for measure, points in self._points.items():
            self._by_event.setdefault(measure.event, []).append((measure, points))
        self._beats, self._feedback = array("d"), array("d")
        self._arrivals: list[tuple[Happening, float]] = []
        self._block_events: list[Stamped] = []
        self._band_edges_hz: tuple[float, ...] = ()
        self._is_steered = False

    def add(self, stamp: float, text: bytes, is_note: bool) -> None:
        if not math.isfinite(t := stamp - self._origin_s):
            return
        if is_note:
            event = {"type": "note", "text": text.decode(errors="replace")}
        else:
            event = _decoded(text, stamp)
        self._keep(t, event)
        if happening := _happening(t, event):
            self._arrivals.append((happening, self._present_s))
        if event["type"] not in ("marker", "note", "protocol_used"):
            self._present_s, self._duration_s = t, max(self._duration_s, t)

    def _keep(self, t: float, event: dict[str, Any]) -> None:
        for measure, points in self._by_event.get(event["type"], ()):
            # A recording can be older than a field.
            if (value := event.get(measure.field)) is not None:
                points.extend((t, float(value) if event.get(measure.flag) else math.nan))
        if event["type"] == "beat":
            self._beats.extend((t, float(event["ibi_ms"]), bool(event["valid"])))
        elif event["type"] == "feedback":
            value = float(event["value"]) if event["valid"] else math.nan
            self._feedback.extend((t, value, float(event["threshold"]), bool(event["in_zone"])))
        elif event["type"] == "hrv" and BAND_EDGES[0] in event:
            self._band_edges_hz = tuple(float(event[edge]) for edge in BAND_EDGES)
        elif event["type"] == "state":  # A steered player has no stream to say so.
            self._is_steered |= bool(event.get("simulated"))
        elif event["type"] in BLOCK_EVENTS:
            self._block_events.append((t, checked(event)))

    def readings(self, damage: Damage) -> Readings:
        pairs = {m: np.reshape(found, (-1, 2)) for m, found in self._points.items() if found}
        happenings = _placed(self._arrivals, self._duration_s)
        markers = [(each.t, each.text) for each in happenings if each.kind == "marker"]
        beats = np.reshape(self._beats, (-1, 3))
        return Readings(
            series={measure: (pair[:, 0], pair[:, 1]) for measure, pair in pairs.items()},
            beats=beats[np.unique(beats[:, 0], return_index=True)[1]],
            feedback=np.reshape(self._feedback, (-1, 4)),
            band_edges_hz=self._band_edges_hz,
            blocks=find_blocks(self._block_events, markers, self._duration_s),
            happenings=happenings,
            streams=list(dict.fromkeys(map(_described, self.streams))),
            origin_s=self._origin_s,
            duration_s=self._duration_s,
            simulated=self._is_steered or any(stream.simulated for stream in self.streams),
            damage=damage.notice(self._origin_s),
            is_cut_short=not damage.has_footer,
        )


def _decoded(text: bytes, stamp: float) -> dict[str, Any]:
    """An event's time is stored twice, which shows a stamp that has been damaged."""
    event: dict[str, Any] = msgspec.json.decode(text)
    if not -1e-3 < event["t"] - stamp < _LONGEST_BACKLOG_S:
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
    damage = Damage()
    begun: list[Beginning] = []
    for entry in entries(path, damage):
        if isinstance(entry, Beginning):
            begun.append(entry)
        elif isinstance(entry, Samples) and _first(begun, damage, _is_signal) is not None:
            break
    choices = _is_signal, lambda source: source == xdf.EVENTS_TYPE, lambda _: True
    found = (_first(begun, damage, is_wanted) for is_wanted in choices)
    return float(np.nan_to_num(next((t for t in found if t is not None), 0.0)))


def _first(
    begun: list[Beginning], damage: Damage, is_wanted: Callable[[Source], bool]
) -> float | None:
    dated = (each for each in begun if each.number not in damage.misdated)
    return next((each.first_s for each in dated if is_wanted(each.source)), None)


def _is_signal(source: Source) -> bool:
    return isinstance(source, Stream) and source.kind != "markers"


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
