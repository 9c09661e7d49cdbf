"""Runs scenes through the product's own front end, to make training examples."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from insula.dsp.heart.counter import CounterWeights
from insula.dsp.heart.evidence import N_LOCAL, N_OVERALL, N_RATES, Examiner
from insula.dsp.heart.windows import Windower
from scripts.rate_scorer.chance import RATE_HZ
from scripts.rate_scorer.scenes import N_WINDOWS, Scene, window_means


class Examples(NamedTuple):
    """Each is (n_scenes, N_WINDOWS, ...)."""

    local: NDArray[np.float16]
    overall: NDArray[np.float32]
    bpm: NDArray[np.float32]
    worn: NDArray[np.float32]
    exercise: NDArray[np.float32]

    @classmethod
    def empty(cls, n_scenes: int) -> "Examples":
        shape = (n_scenes, N_WINDOWS)
        return cls(
            np.empty((*shape, N_RATES, N_LOCAL), np.float16),
            np.empty((*shape, N_OVERALL), np.float32),
            np.empty(shape, np.float32),
            np.empty(shape, np.float32),
            np.empty(shape, np.float32),
        )

    def fill(self, row: int, scene: Scene, counter: CounterWeights | None = None) -> None:
        windows = Windower(RATE_HZ, scene.ppg.shape[1]).process(scene.ppg, scene.acc_g)
        evidence = map(Examiner(counter).examine, windows)
        self.local[row], self.overall[row], *_ = zip(*evidence, strict=True)
        self.bpm[row] = window_means(scene.beats_s)
        self.worn[row], self.exercise[row] = scene.worn, scene.exercise
