"""The last two hours of a few readings, so that a chart survives a reload."""

import math
from array import array
from collections import defaultdict

from insula.service.events import event_types
from insula.service.events.base import Event
from insula.service.events.measures import measures_of
from insula.service.live.feature import Feature

# Finer steps or a longer span cost memory: these come to 17 kB a participant.
STEP_S = 5.0
N_STEPS = 1440
# A type of event has at most one trend.
CHARTED = {
    event_types()[each.event]: each for each in measures_of(event_types().values()) if each.trend
}


class Trend:
    """The latest valid value of each step, and NaN for a step with none."""

    def __init__(self) -> None:
        self.values = array("f")
        self._last_step = 0

    @property
    def start_t(self) -> float:
        return (self._last_step + 1 - len(self.values)) * STEP_S

    def add(self, t: float, value: float) -> None:
        step = math.floor(t / STEP_S)
        if step != self._last_step or not self.values:
            self._advance_to(step)
        self.values[-1] = value

    def _advance_to(self, step: int) -> None:
        n_new, self._last_step = step - self._last_step, step
        if not (self.values and 0 < n_new < N_STEPS):
            self.values, n_new = array("f"), 1
        self.values.extend([math.nan] * n_new)
        del self.values[:-N_STEPS]


class Trends(Feature):
    """Every participant's trends, by the type of the event that they come from."""

    def __init__(self) -> None:
        self._trends: dict[str, dict[str, Trend]] = defaultdict(lambda: defaultdict(Trend))

    def of(self, participant: str) -> dict[str, Trend]:
        return self._trends.get(participant, {})

    def on_events(self, participant: str, events: list[Event]) -> None:
        for event in events:
            if (measure := CHARTED.get(type(event))) and getattr(event, measure.flag):
                self._trends[participant][measure.event].add(event.t, getattr(event, measure.field))

    def on_leave(self, participant: str) -> None:
        self._trends.pop(participant, None)
