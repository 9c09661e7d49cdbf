"""Keeps each participant's own alert rules, in the database and in force."""

import asyncio
from collections.abc import Iterable

from insula.dsp.errors import InputError
from insula.service.config.alerts import AlertRule
from insula.service.events.base import Event
from insula.service.limits import MAX_RULES
from insula.service.live.feature import Feature
from insula.service.live.lane import Lane
from insula.service.pipeline.participant import Participant
from insula.service.store import Store


class Rules(Feature):
    def __init__(self, store: Store) -> None:
        self._store = store
        self._changing = asyncio.Lock()

    def restore(self, person: Participant) -> Iterable[Event]:
        person.context.alerts.own_rules = self._store.rules(person.context.participant)
        return ()

    async def replace(self, lane: Lane, name: str, new: list[AlertRule]) -> bool:
        """Put rules in place of the one of this name. Return whether there was one."""
        async with self._changing:
            before = await asyncio.to_thread(self._store.rules, lane.id)
            after = [rule for rule in before if rule.name != name] + new
            if len(after) > MAX_RULES:
                raise InputError(f"a participant has at most {MAX_RULES} rules: delete one first")
            if after != before:
                await asyncio.to_thread(self._store.set_rules, lane.id, after)
                await lane.call(lambda person: setattr(person.context.alerts, "own_rules", after))
        return any(rule.name == name for rule in before)
