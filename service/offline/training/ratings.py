"""Turns ratings into classes, for each person apart: people use the scale differently."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from sklearn.cluster import KMeans

from insula.dsp.errors import InputError
from insula.service.offline.training.runs import Run
from insula.service.sources.files.tables import Span

RATING_PREFIX = "rating:"
# A rating speaks of the time since the one before, but of no more than this.
ROUND_S = 60.0
SCALE = (1, 9)
# Classes from low to high, by how many there are (Correia 2021, 4.9).
CLUSTERS: dict[str, list[tuple[str, ...]]] = {
    "arousal": [("low arousal", "high arousal")],
    "valence": [("negative", "neutral", "positive"), ("negative", "positive")],
}


def classed_spans(runs: Sequence[Run], scale: str) -> list[list[Span]]:
    """Return each recording's spans that are rated on `scale`, labelled with their classes."""
    per_run = [
        [span for span in _rated_spans(run) if not math.isnan(span.scores.get(scale, math.nan))]
        for run in runs
    ]
    ratings: dict[str, list[float]] = {}
    first: dict[str, Run] = {}
    for run, spans in zip(runs, per_run, strict=True):
        for span in spans:
            ratings.setdefault(run.recording.participant, []).append(span.scores[scale])
            first.setdefault(run.recording.participant, run)
    classes = {person: _split(given, scale, first[person]) for person, given in ratings.items()}
    return [
        [replace(s, label=classes[run.recording.participant][s.scores[scale]]) for s in spans]
        for run, spans in zip(runs, per_run, strict=True)
    ]


def _rated_spans(run: Run) -> list[Span]:
    if run.labels:
        return run.spans()
    spans, last_s = [], 0.0
    for t, text in run.markers():
        if text.startswith(RATING_PREFIX):
            pairs = re.findall(r"(\w+) *= *(\d+(?:\.\d+)?)", text.casefold())
            scores = {scale: float(value) for scale, value in pairs}
            spans.append(Span(max(last_s, t - ROUND_S), t, "", scores))
            last_s = t
    return spans


def _split(ratings: list[float], scale: str, run: Run) -> dict[float, str]:
    """Return the class of each of one person's ratings, by k-means."""
    if stray := [rating for rating in ratings if not SCALE[0] <= rating <= SCALE[1]]:
        raise InputError(f"{run.path}: a rating of {scale} is {stray[0]:g}. Rate from 1 to 9.")
    names = next((names for names in CLUSTERS[scale] if len(names) <= len(set(ratings))), None)
    if names is None:
        raise InputError(
            f"{run.path}: every rating of {scale} is {ratings[0]:g}. Record rounds that differ."
        )
    clusters = KMeans(len(names), n_init=10, random_state=0).fit(np.array(ratings)[:, None])
    ranks = clusters.cluster_centers_[:, 0].argsort().argsort()[clusters.labels_]
    return {rating: names[rank] for rating, rank in zip(ratings, ranks, strict=True)}
