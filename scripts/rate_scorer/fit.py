"""Fits the scorer through its own filter, so that it learns from the mistakes that it makes."""

from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from insula.dsp.heart.evidence import GRID_BPM
from scripts.rate_scorer.descent import Descent
from scripts.rate_scorer.examples import Examples
from scripts.rate_scorer.network import Scorer, State
from scripts.rate_scorer.scenes import N_WINDOWS

BATCH = 32
# Seconds that a gradient reaches back. State is carried on beyond them.
UNROLL = 16
# About half a step of the grid: narrower would hide where a rate lies between two steps.
TARGET_BPM = 1.1
# A window with less pulse than this is "no pulse"; between the two it is not judged.
UNWORN, WORN = 0.2, 0.95
# How much worse it is to claim a pulse that is not there than to miss one that is.
FALSE_PULSE_COST = 3.0
# Knowing exercise matters, but the network's few weights should mostly go to the rate.
EXERCISE_COST = 0.4
# Surprise does not care how far off a wrong belief is; the ranked probability score does.
DISTANCE_COST = 0.15
# The chance of leaving a scene early, at each step: more of the examples are then cold starts.
RESTART = 0.04
# The chance of entering the middle of the next scene with the last one's state: a wrong lock.
WRONG_LOCK = 0.04

_GRID = torch.tensor(GRID_BPM, dtype=torch.float32)


def fit(scorer: Scorer, examples: Examples, n_steps: int) -> Iterator[float]:
    """Train in place, giving the loss of each step."""
    descent = Descent(scorer, n_steps)
    rng = np.random.default_rng(0)
    scenes = rng.integers(len(examples.bpm), size=BATCH)
    # Staggered, so that each batch holds scenes of every age.
    starts = UNROLL * (np.arange(BATCH) % (N_WINDOWS // UNROLL))
    state = State.fresh(BATCH)
    for _ in range(n_steps):
        seconds = starts + np.arange(UNROLL)[:, None]
        batch = [torch.from_numpy(array[scenes, seconds]).float() for array in examples]
        loss, state = _loss(scorer, state, *batch)
        descent.step(loss)

        starts = (starts + UNROLL) % N_WINDOWS
        starts[rng.random(BATCH) < RESTART] = 0
        ended = starts == 0
        scenes[ended] = rng.integers(len(examples.bpm), size=ended.sum())
        misled = ended & (rng.random(BATCH) < WRONG_LOCK)
        starts[misled] = 2 * UNROLL
        state = State(*(part.detach().clone() for part in state))
        for part, fresh in zip(state, State.fresh(1), strict=True):
            part[ended & ~misled] = fresh
        yield loss.item()


def _loss(
    scorer: Scorer,
    state: State,
    local: Tensor,
    overall: Tensor,
    bpm: Tensor,
    worn: Tensor,
    exercise: Tensor,
) -> tuple[Tensor, State]:
    beliefs, verdicts = [], []
    for second in range(UNROLL):
        with torch.autocast("cpu", torch.bfloat16):
            log_belief, verdict, state = scorer(local[second], overall[second], state)
        beliefs.append(log_belief)
        verdicts.append(verdict)
    log_beliefs = torch.stack(beliefs)
    offset = (_GRID - bpm.clamp(GRID_BPM[0], GRID_BPM[-1])[..., None]).abs()
    target = torch.softmax(-0.5 * (offset / TARGET_BPM).clamp(max=9) ** 2, dim=2)
    surprise = -(target * log_beliefs).sum(dim=2)
    distance = (log_beliefs.exp() - target).cumsum(dim=2).square().sum(dim=2)
    pulse, moving = torch.stack(verdicts).unbind(dim=2)
    judged = FALSE_PULSE_COST * (worn < UNWORN) + (worn > WORN)
    presence = functional.binary_cross_entropy_with_logits(pulse, worn.round(), judged)
    judged = EXERCISE_COST * ((exercise - 0.5).abs() > 0.4)
    exertion = functional.binary_cross_entropy_with_logits(moving, exercise.round(), judged)
    return (surprise + DISTANCE_COST * distance).mean() + presence + exertion, state
