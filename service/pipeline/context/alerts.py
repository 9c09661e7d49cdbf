"""The alerts that stand for a participant, and the rules that raise them."""

from collections.abc import Container

import msgspec

from insula.service.config import Config
from insula.service.config.alerts import OVERLOAD, AlertRule
from insula.service.events.core import Alert


class AlertBook:
    """A participant's own rules, and the alerts that stand, whoever raised them."""

    def __init__(self) -> None:
        self.own_rules: list[AlertRule] = []
        self.standing: dict[tuple[str, str], Alert] = {}
        self.newest = ""
        self.is_overloaded = False
        self.suspended: frozenset[str] = frozenset()
        """The names of the rules that are not in force, because their alerts are steered."""
        self._rules: list[AlertRule] = []
        self._chosen_from: tuple[object, ...] = ()

    def rules(self, config: Config) -> list[AlertRule]:
        """The rules in force: the config's, except where one of their own has the same name."""
        if (sources := (config.alerts, self.suspended, *self.own_rules)) != self._chosen_from:
            named = {rule.name: rule for rule in (*config.alerts, *self.own_rules)}
            self._rules = [rule for name, rule in named.items() if name not in self.suspended]
            self._chosen_from = sources
        return self._rules

    def enter(self, alert: Alert) -> None:
        if alert.status == "cleared":
            self.standing.pop((alert.name, alert.field), None)
        else:
            self.standing[alert.name, alert.field] = alert
        self.newest = next((name for name, _ in reversed(self.standing)), "")
        self.is_overloaded = any(name == OVERLOAD.name for name, _ in self.standing)

    def clear(self, t: float, message: str, fields: Container[str]) -> list[Alert]:
        """Return the events that clear the alerts about some readings or kinds of signal."""
        return [
            msgspec.structs.replace(alert, t=t, status="cleared", message=message)
            for alert in self.standing.values()
            if alert.field in fields
        ]

    def acknowledge(self, name: str, t: float) -> list[Alert]:
        return [
            msgspec.structs.replace(alert, t=t, status="acknowledged")
            for alert in self.standing.values()
            if alert.name == name and alert.status == "raised"
        ]
