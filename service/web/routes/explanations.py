"""Explains a recent prediction, on request."""

from dataclasses import asdict
from typing import Any

from fastapi import APIRouter, HTTPException

from insula.service.pipeline.context import REMEMBERED
from insula.service.web.deps import ExplainerDep, LaneDep

router = APIRouter(prefix="/v1/participants/{participant}", tags=["models"])


@router.get("/predictions/{seq}/explanation")
async def explain_prediction(seq: int, lane: LaneDep, explainer: ExplainerDep) -> dict[str, Any]:
    """The evidence that each channel or feature, and each span of a trial, gave for its label."""
    recent = await lane.call(lambda person: list(person.context.predictions))
    decoded = next((each for each in recent if each.prediction.seq == seq), None)
    if decoded is None:
        raise HTTPException(404, f"only the last {REMEMBERED} predictions can be explained")
    if explainer.is_busy:
        raise HTTPException(429, "another prediction is being explained: try again in a moment")
    return asdict(await explainer.explain(decoded))
