"""Cuts the examples of the recipe `body` from labelled or rated spans."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np
from msgspec.structs import replace

from insula.dsp.arrays import Array
from insula.dsp.body.features import FEATURE_NAMES
from insula.dsp.errors import InputError
from insula.dsp.reasons import Reason
from insula.models.card import Inputs
from insula.service.config import Config
from insula.service.offline.training.ratings import CLUSTERS, RATING_PREFIX, classed_spans
from insula.service.offline.training.runs import TOO_SHORT, Example, Run
from insula.service.pipeline.body.personal import as_example
from insula.service.pipeline.body.recorded import RecordedBody
from insula.service.pipeline.context.baseline import DEFAULT_S, WINDOWS_S, resting_in_marker
from insula.service.sources.files.tables import Span

# A model uses the features that are known in this share of the windows.
LEAST_PRESENCE = 0.5


def collect(
    runs: Sequence[Run], inputs: Inputs, config: Config, target: str = "auto"
) -> tuple[Inputs, list[list[Example]]]:
    """Return the inputs and each recording's examples.

    Inputs that name their features are a trained model's. Others are fitted to the recordings.
    """
    spans = _labelled_spans(runs, target)
    if not inputs.channels:
        inputs = replace(inputs, length_s=_window_s([span for found in spans for span in found]))
    per_run = [list(_windows(*found, inputs, config)) for found in zip(runs, spans, strict=True)]
    windows = [window for found in per_run for window in found if window.x is not None]
    if not windows:
        return inputs, per_run
    names = inputs.channels or _present(windows, runs[0])
    return replace(inputs, channels=names), [
        [_narrowed(w, names) for w in found] for found in per_run
    ]


def _window_s(spans: list[Span]) -> float:
    """Return the longest window that fits most spans."""
    usual_s = np.median([span.end_s - span.start_s for span in spans] or [0.0])
    return max((each for each in WINDOWS_S if each <= usual_s + 0.01), default=min(WINDOWS_S))


def _present(windows: list[Example], run: Run) -> tuple[str, ...]:
    known = np.isfinite(np.array([window.x for window in windows])).mean(axis=0)
    if names := tuple(compress(FEATURE_NAMES, known >= LEAST_PRESENCE)):
        return names
    raise InputError(
        f"{run.path}: no body signal is valid in most of its spans. "
        "Check the sensors with `insula features`."
    )


def _windows(run: Run, spans: list[Span], inputs: Inputs, config: Config) -> Iterator[Example]:
    """Yield the windows that lie wholly within a span, with all of their features."""
    body = RecordedBody.of(run.recording, config)
    resting = _resting(run, body, inputs.length_s)
    for trial, span in enumerate(spans):
        last_s = min(span.end_s, run.recording.duration_s + 0.5) - inputs.length_s
        starts_s = np.arange(max(span.start_s, 0), last_s + 0.01, inputs.step_s).tolist()
        if not starts_s:
            yield Example(None, span.label, trial, TOO_SHORT)
        for start_s in starts_s:
            window = start_s, start_s + inputs.length_s
            moving = body.history.motion.between(*window)[:, 2].any()
            changes = body.features(*window) - resting
            yield Example(changes, span.label, trial, Reason.MOTION if moving else "")


def _resting(run: Run, body: RecordedBody, window_s: float) -> Array:
    """Prefer the live baseline, where a calibration has left it in a marker."""
    for _, text in reversed(run.markers()):
        if (resting := resting_in_marker(text, window_s)) is not None:
            return resting
    if body.baseline is None:
        raise InputError(
            f"{run.path}: no baseline: it never has {DEFAULT_S} s of valid heart, skin, breath or "
            "pupil signal without exercise. Begin each recording with a minute of rest."
        )
    return body.resting(window_s)


def _narrowed(window: Example, names: tuple[str, ...]) -> Example:
    x = None if window.x is None else as_example(window.x, names)[0]
    reason = window.reason or (Reason.MISSING_SIGNALS if x is None else "")
    return window._replace(x=x, reason=reason)


def _labelled_spans(runs: Sequence[Run], target: str) -> list[list[Span]]:
    """Return each recording's spans. `auto` takes ratings where there are any."""
    for scale in (scale for scale in CLUSTERS if target in (scale, "auto")):
        if any(per_run := classed_spans(runs, scale)):
            return per_run
    if target in CLUSTERS:
        raise InputError(
            f"{runs[0].path}: no ratings of {target}. Add a column {target} to NAME.labels.csv, "
            f"or markers such as {RATING_PREFIX}valence=7,arousal=3."
        )
    return [[span for span in run.spans() if span.label] for run in runs]
