"""A participant's alert rules, and the alerts that stand."""

from typing import Annotated, Any

import msgspec
from fastapi import APIRouter, Body, HTTPException

from insula.service.config.alerts import AlertRule
from insula.service.pipeline.participant import Participant
from insula.service.web.deps import LaneDep, RestoredDep, RulesDep
from insula.service.web.forms import converted

EXAMPLE = {"name": "racing", "field": "bpm", "above": 140, "duration_s": 10, "hysteresis": 5}


router = APIRouter(prefix="/v1/participants/{participant}", tags=["alerts"])


@router.get("/rules")
async def list_rules(lane: RestoredDep) -> list[dict[str, Any]]:
    """The rules in force. `own` is false for those that come from the config."""

    def describe(person: Participant) -> list[dict[str, Any]]:
        book = person.context.alerts
        return [
            msgspec.to_builtins(rule) | {"own": rule in book.own_rules}
            for rule in book.rules(person.context.config)
        ]

    return await lane.call(describe)


@router.post("/rules", status_code=201)
async def set_rule(
    fields: Annotated[dict[str, Any], Body(examples=[EXAMPLE])],
    lane: RestoredDep,
    rules: RulesDep,
    replace: bool = True,
) -> list[dict[str, Any]]:
    """Add a rule. It takes the place of any other of that name, the config's too.

    With `replace=false`, a name that is in use is answered with 409.
    """
    rule = converted(fields, AlertRule, "rule")
    if not replace and rule.name in [each["name"] for each in await list_rules(lane)]:
        raise HTTPException(409, f"there is already an alert named {rule.name!r}")
    await rules.replace(lane, rule.name, [rule])
    return await list_rules(lane)


@router.delete("/rules", status_code=204)
@router.delete("/rules/{name:path}", status_code=204)
async def delete_rule(name: str, lane: RestoredDep, rules: RulesDep) -> None:
    """Give a name that you do not control in the query: in a path, `..` means the participant."""
    if not await rules.replace(lane, name, []):
        raise HTTPException(404, f"{lane.id!r} has no rule {name!r} of their own")


@router.get("/alerts")
async def list_alerts(lane: LaneDep) -> list[dict[str, Any]]:
    """The latest `alert` event of each alert that has not cleared."""
    standing = await lane.call(lambda person: list(person.context.alerts.standing.values()))
    return [msgspec.to_builtins(alert) for alert in standing]


@router.post("/alerts/acknowledge", status_code=204)
async def acknowledge(name: Annotated[str, Body(embed=True)], lane: LaneDep) -> None:
    """Mark an alert as seen. It still stands until its cause has passed."""
    alerts = await lane.call(
        lambda person: person.context.alerts.acknowledge(name, person.present_s)
    )
    if not alerts:
        raise HTTPException(404, f"no alert {name!r} is waiting to be acknowledged")
    lane.emit(alerts)
