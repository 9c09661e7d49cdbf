"""The relevance methods by name, and the mean map of each class."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from insula.dsp.arrays import Array, Indices
from insula.models.card import Inputs
from insula.models.evaluation.progress import Steps
from insula.models.examples import Examples
from insula.models.explain import parts
from insula.models.explain.occlusion import Batch, occlude


class Method(NamedTuple):
    title: str
    shows: str
    """How to read its map."""


_SENSITIVITY = "Where a higher (red) or a lower (blue) voltage would favour the class."
_EVIDENCE = "Evidence for the class (red) and against it (blue)."
_ROUGH = " It can name the wrong channel: check it against another method."
_FLAT = " It is blurred over the first filters: in a compact network, over all channels."
OCCLUSION = "occlusion"
METHODS = {
    "smoothgrad-squared": Method("SmoothGrad squared", "Where the network is most sensitive."),
    "smoothgrad": Method("SmoothGrad", _SENSITIVITY),
    "lrp-z": Method("LRP z", _EVIDENCE),
    "lrp-epsilon": Method("LRP epsilon", _EVIDENCE),
    "lrp-a": Method("LRP preset A", _EVIDENCE),
    "lrp-b": Method("LRP preset B", _EVIDENCE),
    "lrp-a-flat": Method("LRP preset A, flat", _EVIDENCE + _FLAT),
    "lrp-b-flat": Method("LRP preset B, flat", _EVIDENCE + _FLAT),
    "deep-taylor": Method("Deep Taylor", "Evidence for the class. None against it is shown."),
    "patternnet": Method("PatternNet", "The wave that is detected: red is up, blue down." + _ROUGH),
    "pattern-attribution": Method("PatternAttribution", _EVIDENCE + _ROUGH),
    "deconvolution": Method("Deconvolution", _SENSITIVITY),
    "integrated-gradients": Method("Integrated gradients", _EVIDENCE),
    OCCLUSION: Method("Occlusion", _EVIDENCE),
}
# Each cell that is occluded costs one prediction for each trial; finer ones show more detail.
MAX_CELLS = 512
SHORTEST_CELL_S = 0.03
# Some methods pass many copies of a batch together, so more costs a large network much memory.
VALUES_AT_ONCE = 25_000

# From examples and a class for each, to relevance in the shape of the examples.
Explainer = Callable[[Batch, Indices], Array]


class Predictor(Protocol):
    def predict(self, x: Batch, /) -> Array: ...


def class_maps(
    method: str, classifier: Predictor, examples: Examples, steps: Steps | None = None
) -> Array:
    """Return (n_classes, *shape): each class's mean relevance over its examples, or zeros.

    Every method but occlusion takes a `Network`.
    """
    explain = explainer(method, classifier, examples)
    totals = np.zeros((len(examples.classes), *examples.x.shape[1:]))
    n_batches = min(len(examples), 1 + examples.x.size // VALUES_AT_ONCE)
    for rows in np.array_split(np.arange(len(examples)), n_batches):
        np.add.at(totals, examples.y[rows], explain(examples.x[rows], examples.y[rows]))
        if steps is not None:
            steps.advance(len(rows))
    counts = np.bincount(examples.y, minlength=len(totals))
    return np.asarray((totals.T / np.maximum(counts, 1)).T)


def explainer(method: str, classifier: Predictor, examples: Examples) -> Explainer:
    """`examples` show what is usual, which occlusion and the patterns need to know."""
    if method == OCCLUSION:
        return _occlusion(classifier, examples)
    from insula.models.explain.gradients import network_explainer
    from insula.models.networks.network import Network

    assert isinstance(classifier, Network)
    return network_explainer(method, classifier, examples.x)


def _occlusion(classifier: Predictor, examples: Examples) -> Explainer:
    cells, rng = _cells(examples.inputs), np.random.default_rng(0)
    # With one class alone, its mean would be the very thing to explain.
    is_mixed = len(np.unique(examples.y)) > 1
    usual = np.average(examples.x, axis=0, weights=examples.weights) if is_mixed else 0.0

    def explain(x: Batch, targets: Indices) -> Array:
        # Windows are not locked to a stimulus, so their mean is a flat line that no model has seen.
        is_swapped = is_mixed and examples.inputs.kind == "windows"
        fill = rng.choice(examples.x, len(x)) if is_swapped else usual
        lost = occlude(classifier.predict, x, targets, cells, fill)
        return np.array([parts.painted(row, cells, x.shape[1:]) for row in lost])

    return explain


def _cells(inputs: Inputs) -> list[parts.Part]:
    n_channels = len(inputs.channels)
    if inputs.kind != "trials":
        return parts.channels(n_channels)
    n_spans = min(MAX_CELLS // n_channels, round(inputs.length_s / SHORTEST_CELL_S))
    return parts.cells(inputs.shape, max(n_spans, parts.N_WINDOWS + 1))
