"""What a plug-in's stage must be like. Each refusal tells its author what to change."""

import re
from collections.abc import Mapping

from insula.dsp.reasons import Advice
from insula.service.events import event_types, tag_of
from insula.service.events.base import Event
from insula.service.events.measures import measures_of
from insula.service.events.shapes import shape_of
from insula.service.pipeline.plugins.interface import Stage
from insula.service.signals import KINDS

# Sockets, clients and recordings use these for what is not an event.
_RESERVED_TYPES = ("clock", "error", "link", "note")
_TYPE = re.compile(r"[a-z][a-z0-9_]*")
# Markers are heard, as `marker` events.
_FED_KINDS = tuple(kind for kind in KINDS if kind != "markers")


def check_stage(stage: object, taken: Mapping[str, type[Event]]) -> None:
    """Raise unless a stage can run beside the types of event that there are already."""
    if not (isinstance(stage, type) and issubclass(stage, Stage)):
        raise TypeError("it must be a subclass of insula.service.plugin.Stage")
    _check_among("kinds", stage.kinds, _FED_KINDS)
    _check_among("hears", stage.hears, tuple(event_types()))
    if not stage.gives:
        raise ValueError("its `gives` must list the classes of its events")
    types = dict(taken)
    for event in stage.gives:
        _check_event(event)
        tag = tag_of(event)
        if tag in (*_RESERVED_TYPES, *event_types()) or types.setdefault(tag, event) is not event:
            raise ValueError(f"the event type {tag!r} is taken")


def _check_event(event: type[Event]) -> None:
    if not (isinstance(event, type) and issubclass(event, Event)):
        raise TypeError("its `gives` may hold only subclasses of Event or Reading")
    if not _TYPE.fullmatch(tag_of(event)):
        raise ValueError(f"{event.__name__} needs a `tag=` of small letters, digits and `_`")
    if event.state_fields is not Event.state_fields:
        raise TypeError(f"{event.__name__} may not set the fields of `state`")
    if not all(isinstance(advice, Advice) for advice in event.advice.values()):
        raise TypeError(f"{event.__name__}.advice must give an Advice for each code")
    _check_among("kinds", event.kinds, KINDS)
    shape_of(event)
    measures_of([event])


def _check_among(name: str, given: tuple[str, ...], known: tuple[str, ...]) -> None:
    if isinstance(given, str) or not set(given) <= set(known):
        raise ValueError(f"`{name}` is {given!r}, and must be a tuple from: {', '.join(known)}")
