"""One person's recording, from the LSL outlets that a program such as LabRecorder saved."""

import itertools
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from insula.dsp.errors import InputError
from insula.service.names import UNNAMED
from insula.service.signals import KINDS, WAVEFORMS, Chunk, Recording
from insula.service.sources.files.choices import Choice, Choices, listing
from insula.service.sources.recognise import Offer, Trigger, marker_text, recognise
from insula.service.store.xdf import format as own
from insula.service.store.xdf.format import Xml

# Streams that begin further apart than this are on different clocks, such as Unix time and LSL's.
_OTHER_CLOCK_S = 1e6
# A device that sends each channel as an outlet of its own does so for these, as EmotiBit does.
_SENT_IN_PARTS = ("ppg", "acc")


@dataclass
class _Outlet:
    """One kind of signal from one outlet."""

    number: int
    device: tuple[str, str]
    person: str
    chunk: Chunk

    def __str__(self) -> str:
        return f"{self.number} ({self.chunk.stream.name})"

    def overlaps(self, other: "_Outlet") -> bool:
        ours, theirs = self.chunk.times, other.chunk.times
        return bool(ours[0] <= theirs[-1] and theirs[0] <= ours[-1])


def from_outlets(path: Path, loaded: list[Xml], choices: Choices) -> Recording:
    """`loaded` is pyxdf's list of streams. `choices` name whole streams."""
    loaded = [found for found in loaded if len(found["time_stamps"])]
    names = [own.text(found["info"], "name") for found in loaded]
    outlets, unused = [], []
    for at, choice in enumerate(choices.for_columns(names, str(path))):
        desc = own.child(loaded[at]["info"], "desc")
        device = own.text(loaded[at]["info"], "hostname"), own.text(loaded[at]["info"], "source_id")
        chunks = _chunks(loaded[at], choice)
        outlets += [_Outlet(at + 1, device, own.text(desc, "participant"), c) for c in chunks]
        unused += [] if chunks or choice.kind else [names[at]]
    if all(outlet.chunk.stream.kind == "markers" for outlet in outlets):
        raise InputError(
            f"{path}: no stream with samples is named as a signal (found: {listing(names)}). "
            "Say what one holds with --column NAME=KIND."
        )
    notices = [f"streams not used: {listing(unused)}"] if unused else []
    notices += _start_at_zero([outlet.chunk for outlet in outlets])
    outlets = _bundled(outlets)
    _refuse_mixtures(path, outlets)
    person = next((outlet.person for outlet in outlets if outlet.person), UNNAMED)
    return Recording(path.name, [outlet.chunk for outlet in outlets], person, notices)


def _bundled(outlets: list[_Outlet]) -> list[_Outlet]:
    """Join a device's one-channel outlets of one kind, on the stamps of the first."""
    whole: list[_Outlet] = []
    for outlet in sorted(outlets, key=lambda outlet: outlet.chunk.stream.channels):
        if not (first := next((o for o in whole if _is_further_part(outlet, o)), None)):
            whole.append(outlet)
            continue
        base, part = first.chunk, outlet.chunk
        values = np.interp(base.times, part.times, part.values[:, 0], np.nan, np.nan)
        stream = replace(base.stream, channels=base.stream.channels + part.stream.channels)
        first.chunk = Chunk(stream, base.times, np.column_stack([base.values, values]))
    return sorted(whole, key=lambda outlet: outlet.number)


def _is_further_part(outlet: _Outlet, first: _Outlet) -> bool:
    part, base = outlet.chunk.stream, first.chunk.stream
    return (
        part.kind in _SENT_IN_PARTS
        and (part.kind, part.rate_hz, outlet.device) == (base.kind, base.rate_hz, first.device)
        and len(part.channels) == 1
        and part.channels[0] not in base.channels
        and bool(outlet.device[1])
    )


def _refuse_mixtures(path: Path, outlets: list[_Outlet]) -> None:
    """Two people's signals are never mixed by a guess. A device that came back is not a second."""
    for first, second in itertools.combinations(outlets, 2):
        kind = first.chunk.stream.kind
        if first.person and second.person and first.person != second.person:
            cause = "belong to different people"
        elif kind == second.chunk.stream.kind != "markers" and first.overlaps(second):
            cause = f"both hold {kind}, perhaps of different people"
        else:
            continue
        raise InputError(
            f"{path}: streams {first} and {second} {cause}. "
            f"Leave one out, as in --column {second.number}=ignore."
        )


def _chunks(found: Xml, choice: Choice) -> list[Chunk]:
    if choice.verdict == "ignore":
        return []
    offer = _offer(found["info"])
    times, values = found["time_stamps"], found["time_series"]
    chunks = []
    desc = own.child(found["info"], "desc")
    stated = next((kind for kind in KINDS if kind == own.text(desc, "insula_kind")), None)
    kind = None if offer.is_text else choice.verdict or stated
    is_simulated = own.text(desc, "simulated").casefold() == "true"
    for route in recognise(offer, kind=kind, unit=choice.unit or None):
        rate_hz = offer.rate_hz if route.kind in WAVEFORMS else 0.0
        stream = replace(route.stream(offer.name, rate_hz), simulated=is_simulated)
        if route.kind != "markers":
            chunks.append(Chunk(stream, times, route.take(values)))
        elif route.is_trigger:
            at, labels = Trigger().onsets(values[:, route.columns[0]])
            chunks.append(Chunk.of_markers(stream, times[at], labels))
        else:
            labels = [marker_text(sample[route.columns[0]]) for sample in values]
            chunks.append(Chunk.of_markers(stream, times, labels))
    return [chunk for chunk in chunks if len(chunk)]


def _offer(info: Xml) -> Offer:
    channels = own.channels(info)
    return Offer(
        name=own.text(info, "name"),
        type=own.text(info, "type"),
        rate_hz=float(own.text(info, "nominal_srate")),
        n_channels=int(own.text(info, "channel_count")),
        labels=[own.text(channel, "label") or own.text(channel, "name") for channel in channels],
        units=[own.text(channel, "unit") for channel in channels],
        channel_types=[own.text(channel, "type") for channel in channels],
        is_text=own.text(info, "channel_format") == "string",
    )


def _start_at_zero(chunks: list[Chunk]) -> list[str]:
    """Count time from the first sample of a signal, and return notices of any other clocks."""
    origin_s = min(chunk.times[0] for chunk in chunks if chunk.stream.kind != "markers")
    apart = [chunk for chunk in chunks if abs(chunk.times[0] - origin_s) > _OTHER_CLOCK_S]
    other_origin_s = min((chunk.times[0] for chunk in apart), default=0.0)
    for chunk in chunks:
        chunk.times = chunk.times - (other_origin_s if any(chunk is c for c in apart) else origin_s)
    return [
        f"{chunk.stream.name} is on another clock: it is taken to start with the other streams, "
        "so its timing against them is not known"
        for chunk in apart
    ]
