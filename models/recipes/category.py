"""`category`: principal components of each scalp region (Mayor Torres 2020, section 4.2)."""

import numpy as np
from msgspec.structs import replace
from scipy import ndimage
from sklearn.decomposition import PCA

from insula.dsp.arrays import Array
from insula.models.belief import fit_belief_network
from insula.models.card import Inputs
from insula.models.examples import Examples
from insula.models.recipe import Formula, Recipe
from insula.models.recipes import erp
from insula.models.scalp import regions
from insula.models.tracing import Tensor

INPUTS = replace(erp.INPUTS, rate_hz=120, length_s=0.5)
MOVING_AVERAGE_SAMPLES = 5
VARIANCE_KEPT = 0.95
# Mayor Torres (2020) keeps 180 features from 360 trials. Fewer trials support fewer.
MOST_SELECTED = 180
TRIALS_PER_FEATURE = 10
LAYER_SIZES = (10, 20)


def recipe() -> Recipe:
    return Recipe(name="category", inputs=INPUTS, features=_smoothed, fit=_fit)


def _smoothed(x: Tensor, inputs: Inputs) -> Tensor:
    average = ndimage.uniform_filter1d(np.eye(x.shape[1]), MOVING_AVERAGE_SAMPLES, axis=0)
    return (average @ x).reshape(-1, x.shape[1] * x.shape[2])


def _fit(examples: Examples) -> Formula:
    """Let the components of all regions compete for selection."""
    region = np.tile(regions(examples.inputs.channels), examples.inputs.shape[0])
    x = np.asarray(examples.x, dtype=np.float64)
    axes = np.hstack([_components(x, region == name) for name in np.unique(region)])
    n_selected = int(np.clip(len(x) // TRIALS_PER_FEATURE, 4, MOST_SELECTED))
    network = fit_belief_network(x @ axes, examples.y, n_selected, LAYER_SIZES)
    return Formula(lambda x: network(x @ axes))


def _components(x: Array, inside: Tensor) -> Array:
    """Return the principal axes of some columns, as weights on all of them."""
    found = PCA(VARIANCE_KEPT).fit(x[:, inside]).components_
    axes = np.zeros((x.shape[1], len(found)))
    axes[inside] = found.T
    return axes
