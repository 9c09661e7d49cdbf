"""What a trained model says about a trial or a window."""

from collections.abc import Iterable, Mapping
from typing import Annotated, ClassVar

import msgspec

from insula.service.events.base import Reading, doc
from insula.service.events.eeg import ELECTRODE_ADVICE

EMOTIONS = frozenset(
    {"anger", "angry", "fear", "fearful", "afraid", "happy", "happiness", "joy", "sad", "sadness"}
    | {"contempt", "disgust", "disgusted", "surprise", "surprised"}
)
# Where each class lies on the scale of `state.valence`.
VALENCE = {
    **dict.fromkeys(("negative", "unpleasant", "low valence", "valence low"), 0.0),
    **dict.fromkeys(("neutral", "mid valence", "valence mid"), 0.5),
    **dict.fromkeys(("positive", "pleasant", "high valence", "valence high"), 1.0),
}


class Probability(msgspec.Struct, gc=False):
    label: Annotated[str, doc("A class of the model.")]
    p: Annotated[float, doc("Its probability, from 0 to 1.")]


class Prediction(Reading, tag="prediction", kw_only=True):
    """A model's label for a trial, or for the window that ends at `t`."""

    model: Annotated[str, doc("The model's name: its folder's, or the one that calibration gave.")]
    label: Annotated[str, doc("The most probable class; empty when there was nothing to judge.")]
    confidence: Annotated[float, doc("The probability of `label`.")]
    probabilities: Annotated[list[Probability], doc("Every class, in the order of the card.")]
    marker_t: Annotated[float, doc("The time of a trial's marker; 0 for a window.")] = 0.0
    kind: Annotated[
        str, doc("`seen`: what a trial's stimulus showed. `felt`: the person's state in a window.")
    ] = ""

    # Trials come seconds apart, and a label should last from one to the next.
    state_hold_s: ClassVar[float] = 6.0
    fresh_s = 30.0
    advice = ELECTRODE_ADVICE

    def state_fields(self) -> Mapping[str, object]:
        if not (field := state_field(each.label for each in self.probabilities)):
            return {}
        value: object = self.label
        if field == "valence":
            valence = sum(VALENCE[_plain(each.label)] * each.p for each in self.probabilities)
            value = round(min(valence, 1.0), 3)
        return {field: value, f"{field}_valid": self.valid, f"{field}_kind": self.kind}


def state_field(classes: Iterable[str]) -> str:
    """Return the field of `state` that a model of these classes feeds, or ""."""
    names = list(map(_plain, classes))
    if all(name in VALENCE for name in names):
        return "valence"
    return "emotion" if 2 * len(EMOTIONS.intersection(names)) >= len(names) else ""


def _plain(label: str) -> str:
    return label.casefold().replace("_", " ").replace("-", " ")
