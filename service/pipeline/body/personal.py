"""A person's own `body` models, run on the latest window of their history."""

import math
from collections.abc import Iterator
from itertools import compress
from typing import NamedTuple

import numpy as np

from insula.dsp.arrays import Array
from insula.dsp.body.features import FEATURE_NAMES, window_features
from insula.dsp.body.history import LATE_S, History
from insula.dsp.reasons import Reason
from insula.models.runtime import Model
from insula.service.events.decoding import Prediction
from insula.service.pipeline.context import Context
from insula.service.pipeline.context.baseline import TakenBaseline
from insula.service.pipeline.decoding.predictions import predict

# A window must have this share of a model's features. The rest are taken to be as at rest.
LEAST_KNOWN = 0.5
# One of these is unknown only when its whole sensor is, and then nothing is assumed.
_ESSENTIAL = frozenset({"meanEDA", "meanPPG", "meanResp", "meanPupilSize", "meanSpO2", "delta"})

# A class stands for calm or for arousal if its name has a word that starts with one of these.
_CALM = ("calm", "rest", "relax", "baseline", "meditat", "low")
_AROUSED = ("stress", "aroused", "anxious", "anxiety", "tense", "excit", "high")
_COLUMNS = {name: column for column, name in enumerate(FEATURE_NAMES)}


class PersonalArousal(NamedTuple):
    level: float
    prediction: Prediction


class PersonalModels:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._latest: dict[Model, Prediction] = {}

    def predict(self, t: float, baseline: TakenBaseline, obstacle: str) -> Iterator[Prediction]:
        """Give a prediction from each model whose step has come round."""
        latest, self._latest = self._latest, {}
        for model in self._context.models:
            if model.card.recipe != "body":
                continue
            prediction = latest.get(model)
            if prediction is None or t - prediction.t > model.card.inputs.step_s - 0.5:
                yield (prediction := self._judge(model, t, baseline, obstacle))
            self._latest[model] = prediction

    @property
    def arousal(self) -> PersonalArousal | None:
        """The level from the newest validated model that tells calm from arousal, if it can run."""
        for model, prediction in reversed(self._latest.items()):
            if model.card.validated and prediction.label:
                level = sum(each.p * arousal_of(each.label) for each in prediction.probabilities)
                if {0.0, 1.0} <= set(map(arousal_of, model.card.classes)):
                    return PersonalArousal(min(level, 1.0), prediction)
        return None

    def _judge(self, model: Model, t: float, baseline: TakenBaseline, obstacle: str) -> Prediction:
        inputs = model.card.inputs
        changes = feature_changes(self._context.history, baseline, t, inputs.length_s)
        example, known = as_example(changes, inputs.channels)
        reason = obstacle or (Reason.MISSING_SIGNALS if example is None else "")
        return predict(self._context, model, example, t=t, quality=known, reason=reason)


def feature_changes(history: History, baseline: TakenBaseline, t: float, window_s: float) -> Array:
    """Return every feature less its resting value, for the latest window that is whole at `t`."""
    end_s = t - LATE_S
    return window_features(history, end_s - window_s, end_s) - baseline.features(window_s)


def as_example(changes: Array, names: tuple[str, ...]) -> tuple[Array | None, float]:
    """Return the named features, or None if too few are known, and the share that are."""
    chosen = np.array([changes[_COLUMNS[name]] if name in _COLUMNS else math.nan for name in names])
    known = float(np.isfinite(chosen).mean())
    unknown = compress(names, np.isnan(chosen))
    is_enough = known >= LEAST_KNOWN and _ESSENTIAL.isdisjoint(unknown)
    return (np.nan_to_num(chosen) if is_enough else None), known


def arousal_of(label: str) -> float:
    """Place a class on the scale of arousal by its name; 0.5 for one that says nothing of it."""
    words = label.casefold().replace("_", " ").replace("-", " ").split()
    if {"low", "high"} & set(words) and len(words) > 1:
        if not {"arousal", "stress"} & set(words):
            return 0.5
        return float("high" in words)
    if {"no", "non", "not"} & set(words):
        return 0.0 if any(word.startswith(_AROUSED) for word in words) else 0.5
    for stems, level in ((_CALM, 0.0), (_AROUSED, 1.0)):
        if any(word.startswith(stems) for word in words):
            return level
    return 0.5
