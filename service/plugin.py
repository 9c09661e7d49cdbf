"""All that a plug-in imports. These names are public, as far as docs/plugins.md describes them."""

import importlib
from typing import TYPE_CHECKING, Any

from insula.dsp.reasons import Advice, Reason
from insula.service.events.base import Event, Reading, doc
from insula.service.events.measures import Shown
from insula.service.pipeline.plugins.interface import Samples, Stage

if TYPE_CHECKING:
    from insula.models.card import Inputs
    from insula.models.examples import Examples
    from insula.models.recipe import Estimator, Recipe

__all__ = [
    "Advice",
    "Estimator",
    "Event",
    "Examples",
    "Inputs",
    "Reading",
    "Reason",
    "Recipe",
    "Samples",
    "Shown",
    "Stage",
    "doc",
]

# These bring in ONNX, which a service that only runs a plug-in's stage should not wait for.
_FOR_RECIPES = {
    "Estimator": "insula.models.recipe",
    "Examples": "insula.models.examples",
    "Inputs": "insula.models.card",
    "Recipe": "insula.models.recipe",
}


def __getattr__(name: str) -> Any:
    if name not in _FOR_RECIPES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_FOR_RECIPES[name]), name)
