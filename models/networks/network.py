"""Fits a network, exports it, and rebuilds it from a model folder."""

from dataclasses import dataclass

import numpy as np
import onnx
import torch
from onnx import numpy_helper
from torch import nn

from insula.dsp.arrays import Array
from insula.dsp.eeg.whitening import fit_zca
from insula.models.card import ONNX_FILE, damaged
from insula.models.examples import Examples
from insula.models.networks.architectures import ARCHITECTURES, Architecture
from insula.models.networks.export import export
from insula.models.networks.training import train_as_published, train_one_cycle
from insula.models.runtime import Model
from insula.models.tracing import Tensor

PREDICTION_BATCH = 16


@dataclass(frozen=True)
class Network:
    layers: nn.Sequential
    """In evaluation mode. They give scores, to which `predict` applies the softmax."""

    def predict(self, x: Tensor) -> Array:
        with torch.no_grad():
            batches = torch.split(torch.as_tensor(x, dtype=torch.float32), PREDICTION_BATCH)
            return torch.cat([self.layers(each) for each in batches]).softmax(1).double().numpy()

    def to_onnx(self, shape: tuple[int, ...]) -> onnx.ModelProto:
        return export(self.layers, shape)

    @classmethod
    def load(cls, model: Model) -> "Network":
        """Rebuild the PyTorch network of a `convnet` model from its ONNX file."""
        card, path = model.card, model.folder / ONNX_FILE
        stored = onnx.load_model_from_string(path.read_bytes()).graph.initializer
        weights = {each.name: torch.tensor(numpy_helper.to_array(each)) for each in stored}
        try:
            architecture = ARCHITECTURES[card.settings["architecture"]]
            layers = architecture.build(card.inputs, len(card.classes))
            layers.load_state_dict({name: weights[name] for name in layers.state_dict()})
        except (KeyError, RuntimeError) as error:
            raise damaged(path, "its weights are not those of the card's network") from error
        return cls(layers.eval())


def fit_network(examples: Examples, architecture: Architecture) -> Network:
    with torch.random.fork_rng():
        torch.manual_seed(0)
        layers = architecture.build(examples.inputs, len(examples.classes))
        if examples.inputs.each == "whitened":
            mixing = np.eye(examples.x.shape[2])
        else:
            mixing = _spatial_zca(examples.x, architecture.zca_shrinkage)
        layers.get_parameter("0.weight").copy_(torch.as_tensor(mixing.T))
        n_fixed = next(n for n, layer in enumerate(layers) if _learns(layer))
        x = layers[:n_fixed](torch.as_tensor(examples.x, dtype=torch.float32))
        train = train_as_published if architecture.stops_early else train_one_cycle
        train(nn.Sequential(*list(layers)[n_fixed:]), x, examples, architecture)
    return Network(layers.eval())


def _learns(layer: nn.Module) -> bool:
    return any(parameter.requires_grad for parameter in layer.parameters())


def _spatial_zca(trials: Tensor, shrinkage: float) -> Array:
    """Return a ZCA after which the typical trial has unit variance."""
    mixing = fit_zca(trials, shrinkage * float(np.median(trials.var(axis=1))) + 1e-9)
    return np.asarray(mixing / (np.median((trials @ mixing).std(axis=1)) + 1e-9))
