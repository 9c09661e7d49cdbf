"""Why a model made one prediction: occlusion of each channel or feature, and of spans of time."""

import asyncio
from dataclasses import dataclass

import numpy as np

from insula.models.explain import parts
from insula.models.explain.occlusion import occlude
from insula.service.pipeline.context import Decoded

# Each costs one run of the model, which is about 30 ms for the largest.
N_SPANS = 12


@dataclass(frozen=True)
class Channel:
    name: str
    evidence: float


@dataclass(frozen=True)
class Span:
    start_s: float
    end_s: float
    evidence: float


@dataclass(frozen=True)
class Explanation:
    """`evidence` is the log-odds of `label` that are lost when that part is set to zero."""

    model: str
    label: str
    valid: bool
    reason: str
    channels: list[Channel]
    """Electrodes or features, in the model's order."""
    spans: list[Span]
    """From a trial's marker. Empty unless the model takes trials."""


class Explainer:
    """One explanation at a time, so that they can take no more than one core from live signals."""

    def __init__(self) -> None:
        self._turn = asyncio.Lock()

    @property
    def is_busy(self) -> bool:
        return self._turn.locked()

    async def explain(self, decoded: Decoded) -> Explanation:
        async with self._turn:
            return await asyncio.to_thread(explain, decoded)


def explain(decoded: Decoded) -> Explanation:
    model, prediction = decoded.model, decoded.prediction
    inputs = model.card.inputs
    spans = parts.spans(inputs.shape[0], N_SPANS) if inputs.kind == "trials" else []
    hidden = [*parts.channels(len(inputs.channels)), *((span,) for span in spans)]
    target = np.array([model.card.classes.index(prediction.label)])
    lost = iter(occlude(model.predict, decoded.example[None], target, hidden)[0].round(3).tolist())
    return Explanation(
        prediction.model,
        prediction.label,
        prediction.valid,
        prediction.reason,
        [Channel(name, next(lost)) for name in inputs.channels],
        [Span(s.start / inputs.rate_hz, s.stop / inputs.rate_hz, next(lost)) for s in spans],
    )
