"""`convnet`: a compact ConvNet, or the facial-emotion network of Mayor Torres et al. (2021)."""

from functools import partial

from msgspec.structs import replace

from insula.dsp.errors import InputError
from insula.models.card import Inputs
from insula.models.networks.architectures import ARCHITECTURES
from insula.models.networks.network import fit_network
from insula.models.recipe import Recipe
from insula.models.recipes import erp

THESIS_INPUTS = Inputs(
    kind="trials",
    rate_hz=500,
    length_s=752 / 500,
    # So low a corner lets drift through, and a network would know each trial by its offset.
    each="centred",
    limit_uv=250,
    cleaning=replace(erp.CLEANING, low_hz=0.1, high_hz=30, filter="blackman-harris"),
)
INPUTS = {"compact": erp.INPUTS, "thesis": THESIS_INPUTS, "thesis-original": THESIS_INPUTS}


def recipe(architecture: str = "compact", whitening: str = "spatial") -> Recipe:
    """`whitening` is one ZCA fitted to the training trials, or each trial's own."""
    if architecture not in INPUTS:
        raise InputError(
            f"--architecture {architecture}: choose compact, thesis or thesis-original."
        )
    if whitening not in ("spatial", "trial"):
        raise InputError(f"--whitening {whitening}: choose spatial or trial.")
    inputs = INPUTS[architecture]
    return Recipe(
        name="convnet",
        inputs=replace(inputs, each="whitened") if whitening == "trial" else inputs,
        fit=partial(fit_network, architecture=ARCHITECTURES[architecture]),
        settings={"architecture": architecture, "whitening": whitening},
        costly=True,
    )
