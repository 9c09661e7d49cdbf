"""Which channels of a stream or file hold which kind of signal, and in what unit."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from insula.dsp.arrays import Array, Indices
from insula.dsp.camera.colours import are_colours, colour_of
from insula.dsp.eeg.montage import canonical, electrode
from insula.service.limits import MAX_NAME_CHARS
from insula.service.signals import UNITS, Kind, Stream
from insula.service.sources.vocabulary import (
    Verdict,
    contradicts,
    hinted_kind,
    named_kind,
    split_unit,
    unit_scale,
    words,
)

__all__ = ["Offer", "Route", "Trigger", "marker_text", "recognise", "unit_scale"]

_AXES = 3
# Every channel of these kinds is used.
_READ_WHOLE = ("ppg", "ecg", "eeg", "pupil")


@dataclass(frozen=True)
class Offer:
    """What a source says about itself. Any of it may be blank, and the lists may be short."""

    name: str = ""
    type: str = ""
    rate_hz: float = 0.0
    n_channels: int = 1
    labels: Sequence[str] = ()
    units: Sequence[str] = ()
    channel_types: Sequence[str] = ()
    is_text: bool = False


@dataclass(frozen=True)
class Route:
    """The channels of an offer that make one stream."""

    kind: Kind
    columns: tuple[int, ...]
    channels: tuple[str, ...]
    scale: tuple[float, ...]
    """For each column, the factor to `unit`."""
    unit: str
    """The kind's entry in `UNITS`, or "" when unknown."""
    is_trigger: bool = False
    """Markers that are sampled along with a signal: find them with a `Trigger`."""

    def stream(self, name: str, rate_hz: float) -> Stream:
        if self.kind == "markers":
            return Stream("markers", (), name=name)
        return Stream(self.kind, self.channels, rate_hz, self.unit, name)

    def take(self, values: NDArray[Any]) -> Array:
        """Pick this route's columns from (n_samples, n_offered), and convert them."""
        columns, scale = self._as_arrays
        taken: Array = np.multiply(values.take(columns, axis=1), scale, dtype=np.float64)
        return taken

    @cached_property
    def _as_arrays(self) -> tuple[Indices, Array]:
        return np.array(self.columns), np.array(self.scale)


class Trigger:
    """Finds markers in a channel that rests at 0, -1 or blank and holds a code for a while."""

    def __init__(self) -> None:
        self._last: object = None

    def onsets(self, levels: NDArray[Any]) -> tuple[Indices, list[str]]:
        """Return where the next (n_samples,) numbers or texts take a new code, and those codes."""
        if not len(levels):
            return np.empty(0, np.int64), []
        changes = np.flatnonzero(np.append(levels[0] != self._last, levels[1:] != levels[:-1]))
        self._last = levels[-1]
        codes = {int(at): marker_text(levels[at]) for at in changes}
        found = {at: code for at, code in codes.items() if code not in ("", "0", "-1", "nan")}
        return np.array(list(found), np.int64), list(found.values())


def marker_text(value: object) -> str:
    """Write a marker out: text as it is, and a whole number with no point."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value)


@dataclass
class _Channel:
    column: int
    label: str
    unit: str
    verdict: Verdict


def recognise(
    offer: Offer,
    *,
    kind: Kind | None = None,
    unit: str | None = None,
    column_kinds: Sequence[Verdict] = (),
) -> list[Route]:
    """Return a route for each kind in the offer; none if it is not ours.

    `kind` and `unit` override what the offer says as a whole, and `column_kinds` single columns.
    """
    if offer.is_text and kind in (None, "markers"):
        return [Route("markers", (0,), (), (1.0,), "")]
    whole = kind or named_kind(offer.type) or named_kind(offer.name)
    channels = [_describe(offer, column, unit) for column in range(offer.n_channels)]
    for channel, verdict in zip(channels, column_kinds, strict=False):
        channel.verdict = verdict or channel.verdict
    if whole is None:
        _find_camera(channels)
    _fill_in(channels, whole)
    if kind:
        return [_route(offer, kind, [c for c in channels if c.verdict == kind] or channels, whole)]
    _drop_off_scalp(channels, column_kinds)
    groups: dict[Kind, list[_Channel]] = {}
    for channel in channels:
        if channel.verdict is not None and channel.verdict != "ignore":
            groups.setdefault(channel.verdict, []).append(channel)
    if whole != "acc" and "acc" not in column_kinds and len(groups.get("acc", ())) < _AXES:
        groups.pop("acc", None)
    return [
        _route(offer, found, _chosen_first(found, group, column_kinds), whole)
        for found, group in groups.items()
    ]


def _chosen_first(
    kind: Kind, channels: list[_Channel], column_kinds: Sequence[Verdict]
) -> list[_Channel]:
    """Where only so many channels of a kind are read, those that were chosen leave no others."""
    chosen = [c for c in channels if c.column < len(column_kinds) and column_kinds[c.column]]
    is_enough = len(chosen) >= (_AXES if kind == "acc" else 1)
    return chosen if is_enough and kind not in _READ_WHOLE else channels


def _describe(offer: Offer, column: int, unit: str | None) -> _Channel:
    label, stated_unit, stated_type = (
        texts[column][:MAX_NAME_CHARS].strip() if column < len(texts) else ""
        for texts in (offer.labels, offer.units, offer.channel_types)
    )
    name, unit_in_label = split_unit(label)
    verdict = named_kind(name) or named_kind(label) or named_kind(stated_type)
    unit = unit or stated_unit or unit_in_label
    if _is_lookalike(offer, label) or (
        verdict and verdict != "ignore" and contradicts(verdict, unit)
    ):
        verdict = "ignore"
    return _Channel(column, name, unit, verdict)


def _is_lookalike(offer: Offer, label: str) -> bool:
    """A Muse's PPG1 is ambient light, and HR beside HL is an electrode to the right of the eyes."""
    is_ambient = "muse" in words(offer.name).split() and words(label) == "ppg 1"
    return is_ambient or (label == "HR" and "HL" in offer.labels)


def _fill_in(channels: list[_Channel], whole: Verdict) -> None:
    """Give each channel that named no kind the stream's, or else the one that it hints at."""
    named = {channel.verdict for channel in channels} - {"eeg"}
    for channel in channels:
        if channel.verdict is None:
            hint = hinted_kind(channel.label)
            channel.verdict = whole or (None if hint in named else hint)


def _find_camera(channels: list[_Channel]) -> None:
    """Red, green and blue are a fingertip's. Beside another signal, they may be a stimulus's."""
    colours = [c for c in channels if c.verdict is None and colour_of(c.label)]
    others = {c.verdict or hinted_kind(c.label) for c in channels if c not in colours}
    if are_colours(c.label for c in colours) and others <= {None, "ignore", "acc", "markers"}:
        for channel in colours:
            channel.verdict = "ppg"


def _drop_off_scalp(channels: list[_Channel], column_kinds: Sequence[Verdict]) -> None:
    """In a cap that is labelled by position, a channel with no position is some other input."""
    chosen = {column for column, verdict in enumerate(column_kinds) if verdict}
    eeg = [channel for channel in channels if channel.verdict == "eeg"]
    unplaced = [c for c in eeg if c.label and not electrode(c.label) and c.column not in chosen]
    if sum(bool(electrode(channel.label)) for channel in eeg) > 2 * len(unplaced):
        for channel in unplaced:
            channel.verdict = "ignore"


def _route(offer: Offer, kind: Kind, channels: list[_Channel], whole: Verdict) -> Route:
    if kind == "markers":
        return Route(kind, (channels[0].column,), (), (1.0,), "", is_trigger=whole != "markers")
    if kind == "acc":
        channels = channels[:_AXES]
    if kind == "pupil":
        # Pupil Capture also gives each diameter in pixels, which changes with the gaze angle.
        channels = [c for c in channels if words(c.label).endswith("3 d")] or channels
    scales = [unit_scale(kind, channel.unit) for channel in channels]
    known = next((scale for scale in scales if scale), None)
    return Route(
        kind,
        tuple(channel.column for channel in channels),
        _unique([_name(offer, kind, channel) for channel in channels]),
        tuple(scale or known or 1.0 for scale in scales),
        UNITS[kind] if known else "",
    )


def _name(offer: Offer, kind: Kind, channel: _Channel) -> str:
    if channel.label:
        return canonical(channel.label) if kind == "eeg" else channel.label
    return offer.name if offer.n_channels == 1 and offer.name else f"{kind}{channel.column + 1}"


def _unique(names: list[str]) -> tuple[str, ...]:
    seen: Counter[str] = Counter()
    unique = []
    for name in names:
        seen[name.casefold()] += 1
        unique.append(name if seen[name.casefold()] == 1 else f"{name}#{seen[name.casefold()]}")
    return tuple(unique)
