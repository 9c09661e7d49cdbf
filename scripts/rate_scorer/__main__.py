"""Fit the pulse counter and the heart-rate scorer: `python -m scripts.rate_scorer`.

It needs PyTorch, a C++ compiler, INSULA_DATA, 8 GB of memory and half an hour of one core.
"""

import argparse
import os
from collections import deque
from collections.abc import Iterable
from pathlib import Path
from statistics import fmean

import numpy as np
import torch
from rich.progress import track

from insula.dsp.heart import tracker
from insula.dsp.heart.counter import COUNTER_FILE, CounterWeights
from insula.dsp.heart.layers import WEIGHTS_VERSION
from scripts.rate_scorer.bench_scenes import bench_scene
from scripts.rate_scorer.counting import counting_examples, fit_counter
from scripts.rate_scorer.examples import Examples
from scripts.rate_scorer.fit import fit
from scripts.rate_scorer.network import Counter, Scorer
from scripts.rate_scorer.recorded import Take, recorded_scene, takes
from scripts.rate_scorer.scenes import bedside_scene, scene

N_COUNTER_SCENES, N_COUNTER_STEPS = 4000, 7000
N_SIMULATED, N_RECORDED, N_STEPS = 6500, 400, 16000
# The counter's scenes are not the scorer's, which must see its mistakes on new signals.
FIRST_COUNTER_SEED = 10**6


def fitted_counter() -> CounterWeights:
    scenes = (
        (bench_scene if n % 15 == 0 else bedside_scene if n % 2 else scene)(FIRST_COUNTER_SEED + n)
        for n in track(range(N_COUNTER_SCENES), "Simulating pulses")
    )
    waves, marks = counting_examples(each for each in scenes if not each.exercise.any())
    counter = Counter()
    _run(fit_counter(counter, waves, marks, N_COUNTER_STEPS), N_COUNTER_STEPS)
    return counter.weights()


def fitted_scorer(counter: CounterWeights, recordings: list[Take]) -> tracker.Weights:
    kinds = (bench_scene, bedside_scene, *[scene] * 8)
    examples = Examples.empty(N_SIMULATED + N_RECORDED)
    for row in track(range(N_SIMULATED), "Simulating wearers"):
        examples.fill(row, kinds[row % len(kinds)](row), counter)
    for seed in range(N_RECORDED):
        examples.fill(N_SIMULATED + seed, recorded_scene(seed, recordings), counter)
    scorer = Scorer()
    scorer.compile()
    _run(fit(scorer, examples, N_STEPS), N_STEPS)
    return scorer.weights()


def _run(losses: Iterable[float], n_steps: int) -> None:
    print(f"Loss {fmean(deque(track(losses, 'Fitting', total=n_steps), maxlen=200)):.3f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path(tracker.__file__).parent, metavar="FOLDER")
    out = parser.parse_args().out
    recordings = takes(Path(os.environ.get("INSULA_DATA", ""), "heart-rate", "wrist"))
    out.mkdir(parents=True, exist_ok=True)

    torch.set_num_threads(1)
    # A sharp belief is full of subnormal numbers, which some processors handle very slowly.
    torch.set_flush_denormal(True)
    torch.manual_seed(0)
    counter = fitted_counter()
    scorer = fitted_scorer(counter, recordings)
    for name, weights in ((COUNTER_FILE, counter), (tracker.WEIGHTS_FILE, scorer)):
        np.savez(out / name, version=WEIGHTS_VERSION, **weights._asdict())


if __name__ == "__main__":
    main()
