"""One page on what a model relies on: whether to believe it first, then the maps."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from insula.dsp.arrays import Array
from insula.models.examples import Examples
from insula.models.explain import parts
from insula.models.explain.methods import METHODS
from insula.models.explain.roar import RANDOM, SHARES, Curve, Roar
from insula.models.runtime import Model
from insula.service.offline.explain import charts as relevance
from insula.service.offline.explain.recorded import Recorded
from insula.service.offline.reporting import page

N_LEADING = 3


class ClassMap(NamedTuple):
    name: str
    n_examples: int
    chart: str
    leading: str
    """The most relevant channels or features."""
    when: str


def write_report(
    path: Path, model: Model, recorded: Recorded, maps: Mapping[str, Array], roar: Roar | None
) -> None:
    """`maps` holds each method's `class_maps`."""
    page.write(
        path,
        "explain/report.html",
        title=f"What {model.name} relies on",
        card=model.card,
        recorded=recorded,
        sections=[
            (METHODS[name], list(_classes(each, recorded.examples))) for name, each in maps.items()
        ],
        roar=roar,
        roar_chart=roar and relevance.roar_chart(roar, model.card.chance),
        roar_headings=["Order of removal", "Verdict", *map(page.percent, SHARES), "Below random"],
        roar_rows=list(_ranking(roar)) if roar else [],
    )


def _classes(maps: Array, examples: Examples) -> Iterator[ClassMap]:
    inputs = examples.inputs
    for label, count in zip(*np.unique(examples.y, return_counts=True), strict=True):
        name, values = examples.classes[label], maps[label].reshape(-1, len(inputs.channels))
        strongest = np.argsort(-np.abs(values).sum(axis=0))[:N_LEADING]
        leading = ", ".join(inputs.channels[index] for index in strongest)
        if inputs.kind == "trials":
            chart = relevance.trial_chart(values, inputs, name)
            yield ClassMap(name, count, chart, leading, _when(values, examples))
        else:
            chart = relevance.channel_chart(values.sum(axis=0), inputs, name)
            yield ClassMap(name, count, chart, leading, "")


def _when(values: Array, examples: Examples) -> str:
    by_time, inputs = np.abs(values).sum(axis=1), examples.inputs
    window = np.argmax([by_time[each].mean() for each in parts.windows(len(values))])
    # Occlusion gives a whole span one value, so the peak is that span's middle.
    heights = np.abs(values).max(axis=1)
    peak_ms = round(1000 * np.flatnonzero(heights == heights.max()).mean() / inputs.rate_hz, -1)
    return f"{parts.window_names(inputs.length_s)[window]}, with a peak at {peak_ms:.0f}\N{NBSP}ms"


def _ranking(roar: Roar) -> Iterator[list[str]]:
    for rank, curve in enumerate(roar.curves, 1):
        gain = f"{page.number(100 * curve.gain)} \N{PLUS-MINUS SIGN} {100 * curve.margin:.1f}"
        yield [
            f"{rank}. {relevance.removal_title(curve.removal)}",
            _verdict(curve),
            *map(page.percent, curve.accuracy),
            "" if curve.removal.method == RANDOM else gain,
        ]


def _verdict(curve: Curve) -> str:
    if curve.removal.method == RANDOM:
        return "Baseline"
    return "Beats random" if curve.gain > curve.margin else "Not shown to beat random"
