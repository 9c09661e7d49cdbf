"""Whether relevance finds responses that were planted in simulated EEG.

With --roar it also removes and retrains, which takes some minutes.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import torch

from bench.harness import show
from insula.dsp.arrays import Mask
from insula.dsp.simulate import eeg as simulate
from insula.models.examples import Examples
from insula.models.explain.checkpoint import Checkpoint
from insula.models.explain.gradients import N_FRONT, scorer
from insula.models.explain.methods import METHODS, class_maps, explainer
from insula.models.explain.roar import SHARES, remove_and_retrain
from insula.models.networks.network import Network
from insula.models.recipes import load_recipe
from insula.service.cli._progress import long_progress
from insula.service.cli.explain import COMPARED
from insula.service.offline.explain.charts import removal_title
from insula.service.offline.training.dataset import gather
from scripts.simulated_runs import emotion_run

PEAK_UV = 30.0
RESPONSES = simulate.planted(simulate.EMOTIONS, PEAK_UV)
RECIPE = load_recipe("convnet")
# Around each planted peak. The causal high-pass adds a rebound after it.
SPAN_S = (-0.1, 0.2)


def trials(n_trials: int, people: tuple[int, ...]) -> Examples:
    runs = [emotion_run(person, n_trials, PEAK_UV, rate_hz=128) for person in people]
    return gather(RECIPE, runs, {name: name for name in simulate.EMOTIONS}).examples


def planted(examples: Examples) -> Mask:
    """Return (n_classes, n_samples, n_channels): where each class's own response is."""
    inputs = examples.inputs
    times_s = np.arange(inputs.shape[0]) / inputs.rate_hz
    lags_s = np.array([times_s - each.latency_s for each in RESPONSES])
    sites = np.array([simulate.topography(each.site, inputs.channels) for each in RESPONSES])
    during = (lags_s > SPAN_S[0]) & (lags_s < SPAN_S[1])
    return np.asarray(during[:, :, None] & (sites[:, None] > 0.25))


def localisation(network: Network, unseen: Examples) -> None:
    truth = planted(unseen)
    show("planted share of a trial", 100 * truth.mean(), "%")
    for name, method in METHODS.items():
        sizes = np.abs(class_maps(name, network, unseen))
        hits = sum(own.flat[size.argmax()] for own, size in zip(truth, sizes, strict=True))
        show(f"{method.title}: classes whose peak is on their response", hits, "of 4", "4")
        show(f"{method.title}: relevance there", 100 * sizes[truth].sum() / sizes.sum(), "%")


def conservation(network: Network, unseen: Examples) -> None:
    front = network.layers[:N_FRONT](torch.tensor(unseen.x, dtype=torch.float32))
    scores = scorer(network)(front).numpy()[np.arange(len(unseen)), unseen.y]
    for name in (name for name in METHODS if name.startswith("lrp-")):
        total = explainer(name, network, unseen)(unseen.x, unseen.y).sum()
        show(f"{METHODS[name].title}: summed relevance over score", total / scores.sum())


def removal(examples: Examples) -> None:
    with tempfile.TemporaryDirectory() as folder, long_progress("Retraining") as progress:
        checkpoint = Checkpoint(Path(folder, "fits.json"), RECIPE, examples)
        roar = remove_and_retrain(RECIPE, examples, COMPARED, checkpoint, progress)
    show("nothing removed", roar.intact, "accuracy")
    for curve in roar.curves:
        for share, accuracy in zip(SHARES, curve.accuracy, strict=True):
            show(f"{removal_title(curve.removal)}, {share:.0%} removed", accuracy, "accuracy")


def main() -> None:
    seen, unseen = trials(96, (0, 1)), trials(64, (2,))
    network = RECIPE.fit(seen)
    assert isinstance(network, Network)
    localisation(network, unseen)
    conservation(network, unseen)
    if "--roar" in sys.argv:
        removal(seen)


if __name__ == "__main__":
    main()
