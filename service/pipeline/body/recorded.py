"""The body features of any window of a recording, from the same stages that run live."""

from dataclasses import dataclass

import numpy as np

from insula.dsp.arrays import Array
from insula.dsp.body.features import FEATURE_NAMES, percent_change, window_features
from insula.dsp.body.history import History
from insula.service.config import Config
from insula.service.pipeline.context import Context
from insula.service.pipeline.context.baseline import TakenBaseline
from insula.service.pipeline.offline import analyze
from insula.service.signals import Recording

TABLE_COLUMNS = tuple(name + ending for ending in ("", "_change", "_pct") for name in FEATURE_NAMES)


@dataclass(frozen=True)
class RecordedBody:
    history: History
    baseline: TakenBaseline | None
    """None if the recording never had enough usable rest."""

    @classmethod
    def of(
        cls,
        recording: Recording,
        config: Config | None = None,
        baseline_s: tuple[float, float] | None = None,
    ) -> "RecordedBody":
        """Play a recording, and keep all of its history."""
        contexts: list[Context] = []

        def setup(context: Context) -> None:
            contexts.append(context)
            context.history.keep_everything()
            if baseline_s:
                context.baseline.take_from(*baseline_s)

        for _ in analyze(recording, config=config, setup=setup):
            pass
        return cls(contexts[0].history, contexts[0].baseline.taken)

    def features(self, start_s: float, end_s: float) -> Array:
        """Return a window's features in the order of `FEATURE_NAMES`; NaN where unknown."""
        return window_features(self.history, start_s, end_s)

    def resting(self, window_s: float) -> Array:
        """Return the features at rest, for windows of this length."""
        if self.baseline is None:
            return np.full(len(FEATURE_NAMES), np.nan)
        return self.baseline.features(round(window_s, 3))

    def table_row(self, start_s: float, end_s: float, alone: bool = False) -> list[float]:
        """Return a window's `TABLE_COLUMNS`: features, less rest, and as percent signal change."""
        features = window_features(self.history, start_s, end_s, alone)
        resting = self.resting(end_s - start_s)
        row = np.concatenate([features, features - resting, percent_change(features, resting)])
        return [float(f"{value:.6g}") for value in row]
