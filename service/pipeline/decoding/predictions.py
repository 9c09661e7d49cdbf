"""Runs a model on one example, and remembers the last few so that they can be explained."""

import numpy as np

from insula.dsp.arrays import Array
from insula.dsp.reasons import Reason
from insula.models.runtime import Model
from insula.service.events.decoding import Prediction, Probability
from insula.service.pipeline.context import Context, Decoded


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
    reason = reason or ("" if model.card.validated else Reason.UNVALIDATED)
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
    )
    if example is not None:
        context.predictions.append(Decoded(model, example, prediction))
    return prediction
