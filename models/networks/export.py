"""Writes a sequence of layers as ONNX, with each weight under its own name and in its own layout.

PyTorch's exporter takes longer than training and testing the compact network does.
"""

from typing import Any

import numpy as np
import onnx
from onnx import helper, numpy_helper
from torch import nn

from insula.models.runtime import OUTPUT
from insula.models.tracing import IR_VERSION, OPSET, declare


def export(layers: nn.Sequential, shape: tuple[int, ...]) -> onnx.ModelProto:
    """The graph takes (n, *shape), and ends in a softmax."""
    graph = helper.make_graph([], "insula", [declare("x", shape)], [])
    last = "x"
    for index, layer in enumerate(layers):
        operator, constants, fields = _operation(layer, shape)
        constants |= {name: each.detach().numpy() for name, each in layer.named_parameters()}
        names = [f"{index}.{name}" for name in constants]
        graph.initializer.extend(map(numpy_helper.from_array, constants.values(), names))
        if operator == "MatMul":
            graph.node.append(helper.make_node("Transpose", names, [f"{index}.transposed"]))
            names = [f"{index}.transposed"]
        graph.node.append(helper.make_node(operator, [last, *names], [f"{index}.out"], **fields))
        last = f"{index}.out"
    graph.node.append(helper.make_node("Softmax", [last], [OUTPUT], axis=1))
    graph.output.append(declare(OUTPUT, [len(list(layers.parameters())[-1])]))
    opsets = [helper.make_opsetid("", OPSET)]
    return helper.make_model(graph, opset_imports=opsets, ir_version=IR_VERSION)


def _operation(
    layer: nn.Module, shape: tuple[int, ...]
) -> tuple[str, dict[str, Any], dict[str, Any]]:
    """Return a layer's operator, the constants that come before its weights, and its attributes."""
    match layer:
        case nn.Linear():
            return ("MatMul", {}, {}) if layer.bias is None else ("Gemm", {}, {"transB": 1})
        case nn.Conv2d():
            return "Conv", {}, {"strides": layer.stride, "pads": [*layer.padding] * 2}
        case nn.AvgPool2d() | nn.MaxPool2d():
            kernel, stride = (
                np.broadcast_to(v, 2).tolist() for v in (layer.kernel_size, layer.stride)
            )
            operator = "MaxPool" if isinstance(layer, nn.MaxPool2d) else "AveragePool"
            return operator, {}, {"kernel_shape": kernel, "strides": stride}
        case nn.LocalResponseNorm():
            fields = {"size": layer.size, "alpha": layer.alpha, "beta": layer.beta, "bias": layer.k}
            return "LRN", {}, fields
        case nn.Hardtanh():
            return "Clip", {"low": np.float32(layer.min_val), "high": np.float32(layer.max_val)}, {}
        case nn.Unflatten():
            return "Reshape", {"shape": np.array([-1, 1, *shape], np.int64)}, {}
    plain = {nn.ReLU: "Relu", nn.Sigmoid: "Sigmoid", nn.Flatten: "Flatten", nn.Dropout: "Identity"}
    return plain[type(layer)], {}, {}
