import dataclasses

import numpy as np
import pytest
from msgspec.structs import replace
from scipy import linalg

from insula.dsp.errors import InputError
from insula.dsp.simulate.eeg import CAP_30, EMOTIONS, HEADBAND
from insula.models.evaluation.folds import cross_validate, plan_folds
from insula.models.evaluation.metrics import auc, balanced_accuracy
from insula.models.recipes import load_recipe
from insula.models.recipes._window_features import RIDGE, log_covariance
from insula.models.runtime import open_session
from insula.models.scalp import mirror_pairs, regions
from insula.service.offline.training.dataset import gather
from insula.service.offline.training.runs import Run
from support import decoders


def run_onnx(graph, x):
    session = open_session(graph.SerializeToString())
    return session.run(["probabilities"], {session.get_inputs()[0].name: x.astype("f")})[0]


def held_out(name, takes, score, classes=None):
    recipe = load_recipe(name)
    examples = recipe.prepared(gather(recipe, takes, classes).examples)
    return score(examples.y, cross_validate(recipe, examples, plan_folds(examples)))


@pytest.mark.parametrize("name", ["erp", "category", "state", "asymmetry"])
def test_the_exported_graph_is_the_fit_and_knows_new_data(name):
    recipe = load_recipe(name)
    if recipe.inputs.kind == "trials":
        takes = [decoders.take(decoders.trials(60, seed, classes="abc")) for seed in (0, 1)]
    else:
        takes = [decoders.spans(["positive", "negative"] * 3, seed) for seed in (0, 1)]
    examples = gather(recipe, takes).examples
    learned, unseen = examples[examples.run == 0], examples[examples.run == 1]
    exported = run_onnx(recipe.export(learned), unseen.x)
    fitted = recipe.fit(recipe.prepared(learned)).predict(recipe.prepared(unseen).x)
    assert exported == pytest.approx(fitted, abs=1e-4)
    assert balanced_accuracy(unseen.y, exported) > 0.7


def test_the_compact_network_learns_a_planted_response():
    pytest.importorskip("torch")
    run = decoders.trials(48, 0, peak_uv=40, classes=EMOTIONS, channels=CAP_30)
    assert held_out("convnet", [decoders.take(run)], balanced_accuracy) > 0.5


def test_the_thesis_network_has_the_published_size_and_exports_faithfully():
    pytest.importorskip("torch")
    from insula.models.networks.architectures import thesis
    from insula.models.networks.network import Network

    inputs = load_recipe("convnet", architecture="thesis").inputs
    with pytest.raises(InputError, match="not 4"):
        thesis(replace(inputs, channels=HEADBAND), 4)
    inputs = replace(inputs, channels=CAP_30)
    network = Network(thesis(inputs, 4).eval())
    assert inputs.shape == (752, 30)
    assert round(sum(weights.numel() for weights in network.layers.parameters()), -4) == 9_840_000
    x = np.random.default_rng(0).normal(size=(3, 752, 30))
    assert run_onnx(network.to_onnx(inputs.shape), x) == pytest.approx(network.predict(x), abs=1e-6)


def test_a_folder_is_enough_to_rebuild_its_network():
    pytest.importorskip("torch")
    from insula.models.networks.network import Network
    from insula.models.shipped import demo_model

    model = demo_model()
    x = 10 * np.random.default_rng(0).normal(size=(5, *model.card.inputs.shape))
    assert Network.load(model).predict(x) == pytest.approx(model.predict(x), abs=1e-4)


def test_erp_tells_faces_from_houses(data):
    takes = [Run.read(path) for path in sorted(data.glob("eeg/n170/subject1/*.gz"))]
    assert held_out("erp", takes, auc) >= 0.70


def test_erp_tells_a_first_picture_from_a_second_in_people_that_it_has_not_seen(data):
    takes = [Run.read(path) for path in sorted(data.glob("eeg/pictures/*.gz"))]
    classes = {"1": "first", "2": "second", "3": "second"}
    assert held_out("erp", takes, auc, classes) >= 0.85


def test_the_log_covariance_is_scipys_even_under_a_common_reference():
    x = np.random.default_rng(0).normal(size=(256, 5)) * [1, 3, 10, 30, 300]
    x -= x.mean(axis=1, keepdims=True)
    covariance = np.cov(x.T, ddof=0)
    expected = linalg.logm(covariance + RIDGE * covariance.diagonal().mean() * np.eye(5))
    assert log_covariance(x[None])[0] == pytest.approx(expected[np.triu_indices(5)], abs=0.01)


@pytest.mark.parametrize("telling", [slice(0, 20), slice(20, 30)], ids=["spectrum", "covariance"])
def test_state_leans_on_the_kind_of_feature_that_holds_from_span_to_span(telling):
    rng, span = np.random.default_rng(0), np.arange(400) // 10
    y, x = span % 2, rng.normal(size=(400, 30))
    quirks = 3 * rng.normal(size=(40, 30))
    quirks[:, telling] = np.arange(40)[:, None] % 2
    examples = decoders.feature_examples(x + quirks[span], y, trial=span)
    examples = dataclasses.replace(examples, inputs=replace(examples.inputs, channels=HEADBAND))
    fitted = load_recipe("state").fit(examples[span < 12])
    assert balanced_accuracy(y[span >= 12], fitted.predict(examples.x[span >= 12])) > 0.88


@pytest.mark.parametrize("person", "abd")
def test_state_tells_mental_states_in_a_take_that_it_has_not_seen(data, person):
    takes = [Run.read(path) for path in data.glob(f"eeg/mental-state/subject{person}/*.gz")]
    assert held_out("state", takes, balanced_accuracy) >= 0.80


def test_electrodes_fall_into_regions_and_pairs():
    channels = ("Fpz", "F7", "Cz", "FC6", "P7", "Oz", "P8", "EXG1", "F8")
    assert regions(channels)[:8] == [
        *("middle-frontal", "left-anterior", "middle-anterior", "right-anterior"),
        *("left-posterior", "middle-posterior", "right-posterior", ""),
    ]
    assert mirror_pairs(channels) == [(1, 8), (4, 6)]
