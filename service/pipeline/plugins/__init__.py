"""The stages that other packages add, with their events. One that cannot be used is skipped."""

import logging
from collections.abc import Iterable
from dataclasses import replace
from functools import cache

from insula.models import entry_points
from insula.service.events import event_types, tag_of
from insula.service.events.base import Event
from insula.service.events.measures import Measure, measures_of
from insula.service.logs import Public
from insula.service.pipeline.plugins.checks import check_stage
from insula.service.pipeline.plugins.interface import Stage

log = logging.getLogger(__name__)

GROUP = "insula.stages"


@cache
def plugin_stages() -> tuple[type[Stage], ...]:
    stages: list[type[Stage]] = []
    for entry in entry_points.installed(GROUP):
        try:
            stage = entry_points.load(entry)
            check_stage(stage, _events_of(stages))
        except entry_points.LOAD_ERRORS as error:
            name, kind = Public(entry_points.describe(entry)), Public(type(error).__name__)
            log.warning("the stage %s is skipped: %s: %s", name, kind, error)
        else:
            stages.append(stage)
    return tuple(stages)


@cache
def installed_event_types() -> dict[str, type[Event]]:
    """Return Insula's own event classes and then the plug-ins', by `type`."""
    return event_types() | _events_of(plugin_stages())


def installed_measures() -> list[Measure]:
    """A plug-in's column bears its event's type, so that no other can ever have its name."""
    added = measures_of(_events_of(plugin_stages()).values())
    return [
        *measures_of(event_types().values()),
        *(replace(each, column=each.column and f"{each.event}.{each.column}") for each in added),
    ]


def _events_of(stages: Iterable[type[Stage]]) -> dict[str, type[Event]]:
    return {tag_of(event): event for stage in stages for event in stage.gives}
