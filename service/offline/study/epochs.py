"""What `game-events` measures: how the body changed at each event of the balloon game."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from insula.dsp.arrays import Array
from insula.dsp.body.features import window_features
from insula.dsp.body.history import History, Track
from insula.dsp.errors import InputError
from insula.service.offline.study.options import Options
from insula.service.offline.study.origin import Origin
from insula.service.pipeline.body.recorded import RecordedBody

# Correia's epoch. The baseline is as long, so that counts and extremes compare.
EPOCH_S = 10.0
WIN, LOSS = "win", "loss"
KINDS = (WIN, LOSS, "pop", "balloon")
REWARDS = ("interest", "social")
REWARD_PREFIX = "game:reward="
# The seconds around an event, and the signals, that the report draws.
TRACE_S = np.arange(-EPOCH_S, EPOCH_S)
TRACES = ("Heart rate (BPM)", "Skin conductance (µS)", "Pupil size")


class Epoch(NamedTuple):
    kind: str
    reward: str
    """What was being played for; empty if the recording does not say."""
    change: Array
    """Each body feature after the event, less the same before it; NaN where unknown."""
    traces: Array
    """(n_seconds, n_traces), less the mean before the event."""


@dataclass(frozen=True)
class Played:
    epochs: list[Epoch]
    """In the order of time."""
    n_matches: int
    """Also those that have no epoch."""
    origin: Origin


def measure(paths: Sequence[Path], options: Options) -> Played:
    run = options.read(paths[0])
    events = list(game_events(run.markers()))
    if not events:
        raise InputError(
            f"{paths[0]}: it has no marker of the game, such as game:win or game:loss. "
            "Record a visit while the person plays at /game/."
        )
    history = RecordedBody.of(run.recording, options.config).history
    epochs = [
        Epoch(kind, reward, _change(history, t), _traces(history, t))
        for t, kind, reward in events
        if EPOCH_S <= t <= run.recording.duration_s + 0.5 - EPOCH_S
    ]
    n_matches = sum(kind in (WIN, LOSS) for _, kind, _ in events)
    return Played(epochs, n_matches, Origin.of([run]))


def game_events(markers: Sequence[tuple[float, str]]) -> Iterator[tuple[float, str, str]]:
    """Yield each event's time, kind and reward, unless it lies in the epoch of one like it.

    Epochs that overlap would share samples across folds, and count twice in a test.
    """
    reward, free_s = "", dict[str, float]()
    for t, text in markers:
        if text.startswith(REWARD_PREFIX):
            reward = text.removeprefix(REWARD_PREFIX)
        elif text.startswith("game:") and (kind := text.removeprefix("game:")) in KINDS:
            family = WIN if kind == LOSS else kind
            if t >= free_s.get(family, -np.inf):
                free_s[family] = t + EPOCH_S
                yield t, kind, reward


def _change(history: History, t: float) -> Array:
    before, after = (window_features(history, s, s + EPOCH_S, alone=True) for s in (t - EPOCH_S, t))
    return np.asarray(after - before)


def _traces(history: History, t: float) -> Array:
    return np.column_stack([_trace(each, t) for each in (history.hr, history.eda, history.pupil)])


def _trace(track: Track, t: float) -> Array:
    seconds = (track.between(start_s, start_s + 1)[:, 1] for start_s in (t + TRACE_S).tolist())
    means = np.array([each.mean() if len(each) else np.nan for each in seconds])
    before = means[(TRACE_S < 0) & np.isfinite(means)]
    return np.asarray(means - (before.mean() if len(before) else np.nan))
