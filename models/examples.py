"""Labelled examples, with what the evaluator must know to keep related ones together."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from insula.dsp.arrays import Array, Indices, Mask
from insula.models.card import Inputs


@dataclass(frozen=True)
class Examples:
    """Each array has a row for each example. Within a run they are in the order of time."""

    inputs: Inputs
    classes: tuple[str, ...]
    x: NDArray[np.floating[Any]]
    y: Indices
    """Indices into `classes`."""
    trial: Indices
    """The trial or labelled span that it was cut from. No two runs share a number."""
    run: Indices
    """Its recording. No two people share a number."""
    person: Indices
    visit: Indices | None = None
    """Where it is known which runs were recorded at one sitting. No two people share a number."""
    picture: Indices | None = None
    """What a trial showed, where some picture is known to have been shown more than once."""

    def __len__(self) -> int:
        return len(self.y)

    def __getitem__(self, rows: Indices | Mask) -> "Examples":
        names = ("x", "y", "trial", "run", "person", "visit", "picture")
        known = (name for name in names if getattr(self, name) is not None)
        return replace(self, **{name: getattr(self, name)[rows] for name in known})

    @property
    def weights(self) -> Array:
        """Weights with a mean of 1, under which every class that is present counts the same."""
        counts = np.bincount(self.y)
        return np.asarray(len(self) / (np.count_nonzero(counts) * counts[self.y]))
