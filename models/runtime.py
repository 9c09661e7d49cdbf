"""A model folder, loaded into ONNX Runtime."""

import hashlib
import threading
from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from insula.dsp.arrays import Array
from insula.models.card import CARD_FILE, ONNX_FILE, Card, damaged

OUTPUT = "probabilities"


@dataclass(frozen=True, eq=False)
class Model:
    name: str
    """`model` in its predictions: by default, the folder's name."""
    folder: Path
    card: Card
    _session: Any

    @classmethod
    def load(cls, folder: Path, name: str = "") -> "Model":
        """Load a folder and run it once, so that it is warm and is known to fit its card."""
        card = Card.read(folder)
        path = folder / ONNX_FILE
        if not path.is_file():
            raise damaged(folder, f"it has no {ONNX_FILE}")
        _check_inputs(card, folder / CARD_FILE)
        graph = path.read_bytes()
        if card.onnx_sha256 not in ("", hashlib.sha256(graph).hexdigest()):
            raise damaged(path, f"it does not match `onnx_sha256` in {CARD_FILE}")
        try:
            session = open_session(graph)
        # ONNX Runtime's errors share no base class.
        except Exception as error:
            raise damaged(path, "ONNX Runtime cannot read it") from error
        model = cls(name or folder.resolve().name, folder, card, session)
        model._check_shapes()
        return model

    def predict(self, examples: ArrayLike) -> Array:
        """Map (n, *card.inputs.shape) to the probability of each class, (n, n_classes)."""
        feed = {self._input_name: np.asarray(examples, dtype=np.float32)}
        return np.asarray(self._session.run([OUTPUT], feed)[0], dtype=np.float64)

    def predict_one(self, features: Sequence[float]) -> list[float]:
        """As `predict`, for one example of features, in half the time."""
        return self._bound.run(features)

    @cached_property
    def _bound(self) -> "_BoundRun":
        return _BoundRun(self._session, self._input_name, self.card.inputs.shape)

    @cached_property
    def _input_name(self) -> str:
        return str(self._session.get_inputs()[0].name)

    def _check_shapes(self) -> None:
        shape, n_classes = self.card.inputs.shape, len(self.card.classes)
        try:
            fits = self.predict(np.zeros((1, *shape))).shape == (1, n_classes)
        except Exception:
            fits = False
        if not fits:
            raise damaged(
                self.folder,
                f"{ONNX_FILE} does not map the inputs in {CARD_FILE}, of shape {shape}, "
                f"to {n_classes} classes",
            )


class _BoundRun(threading.local):
    """Each thread's own input and output, which ONNX Runtime reads and writes in place."""

    def __init__(self, session: Any, input_name: str, shape: tuple[int, ...]) -> None:
        given = np.zeros((1, *shape), np.float32)
        (found,) = session.run([OUTPUT], {input_name: given})
        self._session, self._binding = session, session.io_binding()
        self._binding.bind_input(input_name, "cpu", 0, given.dtype, given.shape, given.ctypes.data)
        self._binding.bind_output(OUTPUT, "cpu", 0, found.dtype, found.shape, found.ctypes.data)
        self._input, self._output = given[0].data, found[0].data

    def run(self, features: Sequence[float]) -> list[float]:
        self._input[:] = array("f", features)
        self._session.run_with_iobinding(self._binding)
        return cast(list[float], self._output.tolist())


def open_session(graph: bytes) -> Any:
    """Run on the calling thread: examples are small, and a pool would spin on others' cores."""
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.enable_cpu_mem_arena = False
    options.log_severity_level = 4
    # Its fallback would print a damaged file's error on the standard output, and try it again.
    return onnxruntime.InferenceSession(
        graph, options, providers=["CPUExecutionProvider"], enable_fallback=False
    )


def _check_inputs(card: Card, path: Path) -> None:
    inputs = card.inputs
    if 0 in inputs.shape:
        raise damaged(path, "`inputs` lacks its channels, rate or length")
    if inputs.kind != "features" and inputs.cleaning is None:
        raise damaged(path, "`inputs` does not say how EEG is cleaned")
    if inputs.kind == "windows" and inputs.step_s < 0.05:
        raise damaged(path, "`inputs.step_s` is under 0.05")
