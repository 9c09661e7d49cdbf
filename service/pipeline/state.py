"""Gathers the latest readings into the one event that a game needs."""

import math
from collections.abc import Mapping, Set

import msgspec

from insula.service.events.base import Event
from insula.service.events.core import State
from insula.service.events.heart import Pacer
from insula.service.pipeline.context.alerts import AlertBook
from insula.service.signals import Kind

SHORTEST_INTERVAL_S = 0.1
# Watched twice a second, an unchanged state is thus sent once a second.
HEARTBEAT_S = 0.55


class StateKeeper:
    """A `_valid` field falls when its reading is not renewed, or when its signals stop."""

    def __init__(self) -> None:
        self._state = State(t=-math.inf)
        self._changed = True
        self._pacer: Pacer | None = None
        self._expiries: dict[str, tuple[float, Set[Kind]]] = {}

    def update(
        self, event: Event, fields: Mapping[str, object], t: float, kinds: Set[Kind]
    ) -> None:
        """Take the fields that an event sets; it was made at `t` from signals of `kinds`."""
        if isinstance(event, Pacer):
            self._pacer = event
        for name, value in fields.items():
            if name.endswith("_valid"):
                self._expiries[name] = (max(t, event.t) + event.state_hold_s, kinds)
            self.set(name, value)

    def set(self, name: str, value: object) -> None:
        if getattr(self._state, name) != value:
            setattr(self._state, name, value)
            self._changed = True

    def expire(self, t: float, flowing: Set[Kind]) -> None:
        for name, (until_s, kinds) in self._expiries.items():
            if t > until_s or (kinds and kinds.isdisjoint(flowing)):
                self.set(name, False)
        if self._state.in_zone and not self._state.feedback_valid:
            self.set("in_zone", False)

    def from_kinds(self, kinds: Set[Kind]) -> Set[str]:
        """Return the fields whose readings came from any of these kinds."""
        flags = (name for name, (_, sources) in self._expiries.items() if sources & kinds)
        return {flag.removesuffix("_valid") for flag in flags}

    def rewind(self) -> None:
        """Forget the time, and all that was valid: signals have begun again on an earlier clock."""
        self.expire(math.inf, set())
        self._state.t = -math.inf

    def revise(self, kind: Kind, by_s: float) -> None:
        """Move the expiries that were set by one kind's clock, which has been put right."""
        for name, (until_s, kinds) in self._expiries.items():
            if kind in kinds:
                self._expiries[name] = (until_s + min(by_s, 0.0), kinds)
        self._state.t = -math.inf

    def due(self, t: float, alerts: AlertBook, heartbeat: bool) -> State | None:
        if (self._state.alert, self._state.overload) != (alerts.newest, alerts.is_overloaded):
            self.set("alert", alerts.newest)
            self.set("overload", alerts.is_overloaded)
        wait_s = SHORTEST_INTERVAL_S if self._changed else HEARTBEAT_S if heartbeat else math.inf
        if t - self._state.t < wait_s:
            return None
        self._state.t, self._changed = round(t, 6), False
        if self._pacer:
            self._state.pacer_phase = self._pacer.phase_at(t)
        return msgspec.structs.replace(self._state)
