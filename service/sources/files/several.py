"""Several files as one recording: each is put at its true time, and like signals are joined."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from insula.dsp.errors import InputError
from insula.service.names import UNNAMED
from insula.service.signals import WAVEFORMS, Chunk, Recording, concatenated

# Files of one recording begin or end within this long of each other. Further apart, their clocks
# are taken to differ, as local time and Unix time do: time zones are at least 30 minutes apart.
LONGEST_PAUSE_S = 20 * 60.0
_ZONE_S, _FURTHEST_ZONE_S = 1800.0, 14 * 3600.0


def combined(name: str, parts: Sequence[Recording]) -> Recording:
    """Raise InputError if two of them hold one signal for the same time, as two people's would."""
    if len(people := {part.participant for part in parts} - {UNNAMED}) > 1:
        raise InputError(f"{name}: these files are of {len(people)} people. Name one person's.")
    notices = [f"{part.name}: {notice}" for part in parts for notice in part.notices]
    offsets_s, starts = _offsets_s(parts, notices)
    first_s = min(offsets_s)
    chunks: list[Chunk] = []
    for part, offset_s in sorted(zip(parts, offsets_s, strict=True), key=lambda pair: pair[1]):
        for chunk in part.chunks:
            placed = replace(chunk, times=chunk.times + (offset_s - first_s))
            _add(chunks, placed, name, "calendar" in part.starts, notices)
    layout = "; ".join(f"{part.name} is {part.layout or 'a recording'}" for part in parts)
    starts = {clock: start_s + first_s for clock, start_s in starts.items()}
    return Recording(name, chunks, min(people, default=UNNAMED), notices, layout, starts)


def offset_from(first: Recording, other: Recording, notices: list[str]) -> float:
    """Return when another recording begins after the first, and add a notice of any guess."""
    return _offset_s(other, dict(first.starts), (0.0, first.duration_s), notices)


def _offsets_s(
    parts: Sequence[Recording], notices: list[str]
) -> tuple[list[float], dict[str, float]]:
    """Return when each part begins after the first, and what each clock read when that one did."""
    starts: dict[str, float] = {}
    offsets_s, span_s = [0.0] * len(parts), (0.0, 0.0)
    # Those with the most clocks go first, since they tie one clock to another.
    order = sorted(range(len(parts)), key=lambda at: (-len(parts[at].starts), parts[at].name))
    for at in order:
        part = parts[at]
        offset_s = 0.0 if at == order[0] else _offset_s(part, starts, span_s, notices)
        starts = {clock: start_s - offset_s for clock, start_s in part.starts.items()} | starts
        span_s = min(span_s[0], offset_s), max(span_s[1], offset_s + part.duration_s)
        offsets_s[at] = offset_s
    return offsets_s, starts


def _offset_s(
    part: Recording, starts: dict[str, float], span_s: tuple[float, float], notices: list[str]
) -> float:
    def is_near(offset_s: float) -> bool:
        earliest_s = span_s[0] - part.duration_s - LONGEST_PAUSE_S
        return earliest_s < offset_s < span_s[1] + LONGEST_PAUSE_S

    shared = {clock: s - starts[clock] for clock, s in part.starts.items() if clock in starts}
    if "calendar" in shared:
        shared.pop("day", None)
    if near := [offset_s for offset_s in shared.values() if is_near(offset_s)]:
        return near[0]
    if (apart_s := shared.get("calendar", shared.get("day"))) is not None:
        zone_s = round(apart_s / _ZONE_S) * _ZONE_S
        if abs(zone_s) > _FURTHEST_ZONE_S or abs(apart_s - zone_s) > 120:
            raise InputError(
                f"{part.name}: by its clock it was recorded {abs(apart_s) / 3600:.1f} hours from "
                "the other files. Name the files of one recording."
            )
        notices.append(
            f"{part.name}: its clock is taken to be {zone_s / 3600:+g} h off the others'"
        )
        return apart_s - zone_s
    notices.append(f"{part.name}: it shares no clock with the others, so they start together")
    return 0.0


def _add(chunks: list[Chunk], new: Chunk, name: str, is_dated: bool, notices: list[str]) -> None:
    kind = new.stream.kind
    at = next((at for at, old in enumerate(chunks) if old.stream.kind == kind != "markers"), None)
    if at is None:
        chunks.append(new)
        return
    old = chunks[at]
    if old.stream.channels == new.stream.channels and new.times[0] > old.times[-1]:
        chunks[at] = concatenated([old, new])
    elif _are_channels_of_one_sensor(old, new):
        chunks[at] = _side_by_side(old, new)
    elif kind not in WAVEFORMS and is_dated:
        unused, chunks[at] = sorted((new, old), key=len)
        notices.append(f"{unused.stream.name}: its {kind} gives way to {chunks[at].stream.name}'s")
    else:
        raise InputError(
            f"{name}: {old.stream.name} and {new.stream.name} both hold {kind} for the same time. "
            "Name only one of them, or leave one out with --column NAME=ignore."
        )


def _are_channels_of_one_sensor(old: Chunk, new: Chunk) -> bool:
    """Some apps write a file for each colour of a pulse sensor, and for each axis."""
    is_single = len(new.stream.channels) == 1 and new.stream.kind in ("ppg", "acc")
    is_alike = abs(len(old) - len(new)) < 0.02 * len(old) and abs(new.times[0] - old.times[0]) < 1
    return is_single and is_alike and new.stream.channels[0] not in old.stream.channels


def _side_by_side(old: Chunk, new: Chunk) -> Chunk:
    same_rows = len(old) == len(new)
    values = new.values[:, 0] if same_rows else np.interp(old.times, new.times, new.values[:, 0])
    stream = replace(old.stream, channels=old.stream.channels + new.stream.channels)
    return Chunk(stream, old.times, np.column_stack([old.values, values]))
