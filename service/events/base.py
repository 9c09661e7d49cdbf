"""What all events share, and how they become JSON."""

from collections.abc import Mapping
from functools import cache
from typing import Annotated, Any, ClassVar

import msgspec
from msgspec import Meta

from insula.dsp.reasons import Advice, Reason
from insula.service.signals import Kind


def doc(text: str) -> Meta:
    """Describe a field, for the JSON Schema and the reference page."""
    return Meta(description=text)


class Event(msgspec.Struct, kw_only=True, tag_field="type", gc=False):
    """One flat JSON object with fixed keys. A subclass names its `type` with `tag=`."""

    participant: Annotated[str, doc("Whose event this is.")] = ""
    seq: Annotated[int, doc("Counts this participant's events, of all types.")] = 0
    t: Annotated[float, doc("Seconds: the service's clock, or from a file's first sample.")]

    state_hold_s: ClassVar[float] = 2.5
    """How long the `_valid` fields of `state_fields` stay true with no newer event."""
    fresh_s: ClassVar[float] = 3.5
    """How long the dashboard shows it with no newer event."""
    kinds: ClassVar[tuple[Kind, ...]] = ()
    """Its tiles are there while one of these is connected; with none, once it has been sent."""
    advice: ClassVar[Mapping[str, Advice]] = {}
    """For the `reason` codes that mean something else here than `Reason` says."""

    @property
    def type(self) -> str:
        return _tag_of(self.__class__)

    def state_fields(self) -> Mapping[str, object]:
        """Return the fields of `state` that this event sets."""
        return {}


@cache
def _tag_of(event_type: type[Event]) -> str:
    return str(event_type.__struct_config__.tag)


class Reading(Event, kw_only=True):
    """A measurement, with whether to trust it. An invalid one holds its best guess, or 0."""

    valid: Annotated[bool, doc("Whether the reading can be trusted.")]
    quality: Annotated[float, doc("From 0, unusable, to 1.")]
    reason: Annotated[str, doc("A short code for why it is invalid; empty when valid.")]


_encoder = msgspec.json.Encoder(enc_hook=lambda numpy_scalar: numpy_scalar.item())


def encode(event: Event) -> bytes:
    """Return the event as JSON, in which every number is finite."""
    data = _encoder.encode(event)
    return data if data.find(b"null") < 0 else _encoder.encode(finite(event))


def finite(event: Event) -> Event:
    """Return the event with 0 for each number that is not finite, and then with nothing valid."""
    data = _encoder.encode(event)
    if data.find(b"null") < 0:  # `in` first tries it as a number, which costs as much as encoding.
        return event
    fields = msgspec.json.decode(data)
    changes = {name: new for name, old in fields.items() if (new := _without_null(old)) != old}
    if changes:
        changes |= {name: False for name in fields if name.endswith("_valid")}
    if changes and isinstance(event, Reading):
        changes |= {"valid": False, "quality": 0.0, "reason": event.reason or Reason.NOT_FINITE}
    return msgspec.structs.replace(event, **changes)


def _without_null(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_null(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without_null(item) for item in value]
    return 0.0 if value is None else value
