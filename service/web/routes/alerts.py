"""A participant's alert rules, and the alerts that stand."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Annotated, Any

import msgspec
from fastapi import APIRouter, Body, FastAPI, HTTPException

from insula.dsp.errors import InputError
from insula.service.config.alerts import AlertRule
from insula.service.limits import MAX_RULES
from insula.service.live.lane import Lane
from insula.service.live.service import Service
from insula.service.pipeline.alerts import AlertBook
from insula.service.pipeline.participant import Participant
from insula.service.web.deps import LaneDep, ServiceDep

EXAMPLE = {"name": "racing", "field": "bpm", "above": 140, "duration_s": 10, "hysteresis": 5}


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    service: Service = app.state.service

    def load_rules(person: Participant) -> None:
        _book(person).own_rules = service.store.rules(person.context.participant)

    service.on_join.append(load_rules)
    yield


router = APIRouter(prefix="/v1/participants/{participant}", tags=["alerts"], lifespan=_lifespan)


@router.get("/rules")
async def list_rules(lane: LaneDep) -> list[dict[str, Any]]:
    """The rules in force. `own` is false for those that come from the config."""

    def describe(person: Participant) -> list[dict[str, Any]]:
        book = _book(person)
        return [
            msgspec.to_builtins(rule) | {"own": rule in book.own_rules}
            for rule in book.rules(person.context.config)
        ]

    return await lane.call(describe)


@router.post("/rules", status_code=201)
async def set_rule(
    fields: Annotated[dict[str, Any], Body(examples=[EXAMPLE])], lane: LaneDep, service: ServiceDep
) -> list[dict[str, Any]]:
    """Add a rule. It takes the place of any other of that name, the config's too."""
    try:
        rule = msgspec.convert(fields, AlertRule)
    except (msgspec.ValidationError, UnicodeError) as error:
        raise InputError(f"bad rule: {error}".replace("`$.", "`")) from error
    await _replace_rule(rule.name, [rule], lane, service)
    return await list_rules(lane)


@router.delete("/rules/{name:path}", status_code=204)
async def delete_rule(name: str, lane: LaneDep, service: ServiceDep) -> None:
    if not await _replace_rule(name, [], lane, service):
        raise HTTPException(404, f"{lane.id!r} has no rule {name!r} of their own")


@router.get("/alerts")
async def list_alerts(lane: LaneDep) -> list[dict[str, Any]]:
    """The latest `alert` event of each alert that has not cleared."""
    standing = await lane.call(lambda person: list(_book(person).standing.values()))
    return [msgspec.to_builtins(alert) for alert in standing]


@router.post("/alerts/acknowledge", status_code=204)
async def acknowledge(name: Annotated[str, Body(embed=True)], lane: LaneDep) -> None:
    """Mark an alert as seen. It still stands until its cause has passed."""
    alerts = await lane.call(lambda person: _book(person).acknowledge(name, person.present_s))
    if not alerts:
        raise HTTPException(404, f"no alert {name!r} is waiting to be acknowledged")
    lane.emit(alerts)


async def _replace_rule(name: str, new: list[AlertRule], lane: Lane, service: Service) -> bool:
    """Return whether there was a rule of that name."""
    async with service.kept(_rules_lock):
        before = service.store.rules(lane.id)
        after = [rule for rule in before if rule.name != name] + new
        if len(after) > MAX_RULES:
            raise InputError(f"a participant has at most {MAX_RULES} rules: delete one first")
        if after != before:
            await asyncio.to_thread(service.store.set_rules, lane.id, after)
            await lane.call(lambda person: setattr(_book(person), "own_rules", after))
    return any(rule.name == name for rule in before)


def _rules_lock(_: Service) -> asyncio.Lock:
    return asyncio.Lock()


def _book(person: Participant) -> AlertBook:
    return person.context.kept(AlertBook)
