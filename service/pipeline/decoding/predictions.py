"""Runs a model on one example, and remembers the last few so that they can be explained."""

import numpy as np

from insula.dsp.arrays import Array
from insula.dsp.reasons import Reason
from insula.models.card import Card
from insula.models.runtime import Model
from insula.service.events.decoding import Prediction, Probability
from insula.service.pipeline.context import Context, Decoded


def key_of(name: str, card: Card) -> str:
    """What tells one model from another for good: a name is used again once its model has gone."""
    return card.onnx_sha256 or name


def standing(context: Context, model: Model) -> str:
    """Return the reason why none of a model's predictions can be trusted, if there is one."""
    if not model.card.validated:
        return Reason.UNVALIDATED
    return Reason.LAPSED if key_of(model.name, model.card) in context.lapsed else ""


def predict(
    context: Context,
    model: Model,
    example: Array | None,
    *,
    t: float,
    quality: float = 1.0,
    reason: str = "",
    marker_t: float = 0.0,
) -> Prediction:
    """Judge an example; None stands for one that could not be made, for `reason`."""
    if model.card.simulated and not context.simulated:
        example, quality, reason = None, 0.0, Reason.SIMULATED_MODEL
    classes = model.card.classes
    shares = np.zeros(len(classes)) if example is None else model.predict(example[None])[0]
    reason = reason or standing(context, model)
    prediction = Prediction(
        t=t,
        valid=not reason,
        quality=round(quality, 3),
        reason=reason,
        model=model.name,
        label="" if example is None else classes[int(shares.argmax())],
        confidence=round(float(shares.max()), 5),
        probabilities=[
            Probability(label, round(p, 5))
            for label, p in zip(classes, shares.tolist(), strict=True)
        ],
        marker_t=marker_t,
        kind="seen" if model.card.inputs.kind == "trials" else "felt",
    )
    if example is not None:
        context.predictions.append(Decoded(model, example, prediction))
    return prediction
