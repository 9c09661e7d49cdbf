"""Explains a recent prediction, on request."""

import asyncio
from dataclasses import asdict
from typing import Any

from fastapi import APIRouter, HTTPException

from insula.service.live.service import Service
from insula.service.pipeline.decoding.predictions import REMEMBERED, history
from insula.service.web.deps import LaneDep, ServiceDep

router = APIRouter(prefix="/v1/participants/{participant}", tags=["models"])


def _turn(service: Service) -> asyncio.Lock:
    """One explanation at a time, so that they can take no more than one core from live signals."""
    return asyncio.Lock()


@router.get("/predictions/{seq}/explanation")
async def explain_prediction(seq: int, lane: LaneDep, service: ServiceDep) -> dict[str, Any]:
    """The evidence that each channel or feature, and each span of a trial, gave for its label."""
    from insula.service.features.explanation import explain

    recent = await lane.call(lambda person: list(person.context.kept(history)))
    decoded = next((each for each in recent if each.prediction.seq == seq), None)
    if decoded is None:
        raise HTTPException(404, f"only the last {REMEMBERED} predictions can be explained")
    if (turn := service.kept(_turn)).locked():
        raise HTTPException(429, "another prediction is being explained: try again in a moment")
    async with turn:
        return asdict(await asyncio.to_thread(explain, decoded))
