"""How an LSL stream will be read: from what it says of itself, and from the config's rules."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from insula.dsp.errors import InputError
from insula.service.config.streams import StreamRule
from insula.service.limits import MAX_CHANNELS, MAX_RATE_HZ
from insula.service.lsl import confined
from insula.service.names import UNNAMED, check_participant
from insula.service.signals import KINDS, WAVEFORMS, Kind, Stream
from insula.service.sources.bridges import true_type
from insula.service.sources.lsl.device_names import device_name
from insula.service.sources.recognise import Offer, Route, recognise

# Insula's own outlets of results have a source id that starts so, and are not taken in again.
OWN_SOURCE_PREFIX = "insula:"


@dataclass(frozen=True)
class Description:
    offer: Offer
    source_id: str
    hostname: str
    participant: str
    simulated: bool
    routes: list[Route]
    """Empty when the stream holds nothing that Insula reads."""

    @property
    def device(self) -> tuple[str, str]:
        return self.hostname, self.source_id or self.offer.name

    @property
    def device_name(self) -> str:
        """Tells apart devices with one source id. With none, a name is all that there is."""
        name = device_name(self.offer.name, self.offer.type)
        return name if name or self.source_id else self.offer.name

    def stream(self, route: Route) -> Stream:
        rate_hz = self.offer.rate_hz if route.kind in WAVEFORMS else 0.0
        return replace(route.stream(self.offer.name, rate_hz), simulated=self.simulated)


def describe(info: Any, rules: Sequence[StreamRule]) -> Description:
    """Read an inlet's full info. For each key, the first rule that matches and sets it wins."""
    name, type_, source_id, hostname = info.name(), info.type(), info.source_id(), info.hostname()
    matching = [rule for rule in rules if rule.matches(name, type_, source_id, hostname)]

    def ruled(key: str) -> Any:
        return next((getattr(r, key) for r in matching if getattr(r, key) is not None), None)

    desc = info.desc()
    meant = true_type(name, type_, source_id, info.channel_count())
    kind = ruled("kind") or _stated_kind(desc) or ("ignore" if meant is None else None)
    channels = list(_channels(desc))
    offer = Offer(
        name=name,
        type=meant or type_,
        rate_hz=ruled("rate_hz") or info.nominal_srate(),
        n_channels=info.channel_count(),
        labels=ruled("channels") or [_text(c, "label") or _text(c, "name") for c in channels],
        units=[_text(channel, "unit") for channel in channels],
        channel_types=[_text(channel, "type") for channel in channels],
        is_text=info.channel_format() == confined().cf_string,
    )
    routes = [] if kind == "ignore" else _routes(offer, kind, ruled("unit"))
    participant = check_participant(_text(desc, "participant") or ruled("participant") or UNNAMED)
    simulated = _text(desc, "simulated").casefold() == "true"
    return Description(offer, source_id, hostname, participant, simulated, routes)


def _routes(offer: Offer, kind: Kind | None, unit: str | None) -> list[Route]:
    if not 1 <= offer.n_channels <= MAX_CHANNELS:
        raise InputError(f"it has {offer.n_channels} channels: the limit is {MAX_CHANNELS}")
    if offer.is_text and kind not in (None, "markers"):
        raise InputError(f"it carries text, which cannot be read as {kind}")
    routes = recognise(offer, kind=kind, unit=unit)
    is_sane = math.isfinite(offer.rate_hz) and 0 <= offer.rate_hz <= MAX_RATE_HZ
    if not is_sane and any(route.kind in WAVEFORMS for route in routes):
        raise InputError(f"it declares {offer.rate_hz:g} Hz: the limit is {MAX_RATE_HZ:g} Hz")
    return routes


def _stated_kind(desc: Any) -> Kind | None:
    return next((kind for kind in KINDS if kind == _text(desc, "insula_kind")), None)


def _channels(desc: Any) -> Iterator[Any]:
    channel = desc.child("channels").child("channel")
    for _ in range(MAX_CHANNELS):
        if channel.empty():
            return
        yield channel
        channel = channel.next_sibling("channel")


def _text(element: Any, child: str) -> str:
    try:
        return str(element.child_value(child)).strip()
    except UnicodeDecodeError as error:  # Older bridges write µV in Latin-1.
        return error.object.decode("latin-1").strip()
