"""Turns a NumPy function into an ONNX graph, so that a model's arithmetic is written once."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import onnx
from numpy.lib.mixins import NDArrayOperatorsMixin
from onnx import helper, numpy_helper

from insula.models.runtime import OUTPUT

OPSET = 18
IR_VERSION = 9

# A NumPy array while training, and a `Symbol` while exporting.
Tensor = Any

_OPERATORS = {
    "absolute": "Abs",
    "add": "Add",
    "divide": "Div",
    "exp": "Exp",
    "log": "Log",
    "matmul": "MatMul",
    "maximum": "Max",
    "minimum": "Min",
    "multiply": "Mul",
    "negative": "Neg",
    "sqrt": "Sqrt",
    "subtract": "Sub",
    "tanh": "Tanh",
}


def trace(function: Callable[[Tensor], Tensor], shape: Sequence[int]) -> onnx.ModelProto:
    """Export a function of (n, *shape) that uses only what `Symbol` offers."""
    graph = helper.make_graph([], "insula", [declare("x", shape)], [])
    result = function(Symbol(graph, "x", np.ones((1, *shape))))
    graph.node.append(helper.make_node("Identity", [result.name], [OUTPUT]))
    graph.output.append(declare(OUTPUT, result.shape[1:]))
    opsets = [helper.make_opsetid("", OPSET)]
    return helper.make_model(graph, opset_imports=opsets, ir_version=IR_VERSION)


def softmax(scores: Tensor) -> Tensor:
    odds = np.exp(scores - scores.max(axis=-1, keepdims=True))
    return odds / odds.sum(axis=-1, keepdims=True)


def side_by_side(left: Tensor, right: Tensor) -> Tensor:
    """Join two of (n, n_columns)."""
    if not isinstance(left, Symbol):
        return np.hstack([left, right])
    return left._node("Concat", [left, right], np.hstack([left._sample, right._sample]), axis=1)


class Symbol(NDArrayOperatorsMixin):
    """Stands for an array, and adds a node to its graph for each operation on it."""

    def __init__(self, graph: onnx.GraphProto, name: str, sample: Any) -> None:
        self._graph = graph
        self._sample = sample
        self.name = name
        self.shape: tuple[int, ...] = sample.shape

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **_: Any) -> "Symbol":
        samples = [each._sample if isinstance(each, Symbol) else each for each in operands]
        with np.errstate(all="ignore"):
            return self._node(_OPERATORS[ufunc.__name__], operands, ufunc(*samples))

    def reshape(self, *shape: int) -> "Symbol":
        """Give -1 for the first axis, whose length is not known."""
        return self._node("Reshape", [self, _Integers(shape)], self._sample.reshape(shape))

    def swapaxes(self, first: int, second: int) -> "Symbol":
        order = list(range(len(self.shape)))
        order[first], order[second] = order[second], order[first]
        return self._node("Transpose", [self], self._sample.transpose(order), perm=order)

    def take(self, indices: Any, axis: int) -> "Symbol":
        sample = self._sample.take(indices, axis)
        return self._node("Gather", [self, _Integers(indices)], sample, axis=axis)

    def max(self, axis: int, keepdims: bool = False) -> "Symbol":
        return self._reduce("ReduceMax", axis, keepdims)

    def mean(self, axis: int | tuple[int, ...], keepdims: bool = False) -> "Symbol":
        return self._reduce("ReduceMean", axis, keepdims)

    def sum(self, axis: int | tuple[int, ...], keepdims: bool = False) -> "Symbol":
        return self._reduce("ReduceSum", axis, keepdims)

    def _reduce(self, operator: str, axis: int | tuple[int, ...], keepdims: bool) -> "Symbol":
        sample = self._sample.max(axis, keepdims=keepdims)
        axes = _Integers(np.atleast_1d(axis))
        return self._node(operator, [self, axes], sample, keepdims=int(keepdims))

    def _node(self, operator: str, operands: Sequence[Any], sample: Any, **fields: Any) -> "Symbol":
        name = f"{operator}{len(self._graph.node)}"
        names = [self._name(each) for each in operands]
        self._graph.node.append(helper.make_node(operator, names, [name], **fields))
        return Symbol(self._graph, name, sample)

    def _name(self, operand: Any) -> str:
        if isinstance(operand, Symbol):
            return operand.name
        name = f"constant{len(self._graph.initializer)}"
        array = np.asarray(operand, np.int64 if isinstance(operand, _Integers) else np.float32)
        self._graph.initializer.append(numpy_helper.from_array(array, name))
        return name


class _Integers(tuple[int, ...]):
    """Marks a constant as a shape or as indices. All others are float32."""


def declare(name: str, shape: Sequence[int]) -> onnx.ValueInfoProto:
    return helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, ["n", *shape])
