"""Charts and table cells that the reports of all studies use."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from insula.dsp.arrays import Array, Indices
from insula.models.evaluation.groups import SIGNIFICANCE
from insula.models.study.statistics import Difference
from insula.service.offline.reporting import charts, names, page

# Enough for each group of the largest study to have its own.
COLOURS = (*charts.COLOURS, "#000000", "#8c5a00", "#6a3d9a", "#999999", "#b5bd00", "#8b0030")
# A narrow panel has room for this many characters in a level row. Longer names are slanted.
LEVEL_CHARS = 18


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def legend(figure: Figure, lines: Sequence[Artist], of: Iterable[str]) -> None:
    figure.legend(lines, names.labels(of), loc="outside upper right", ncols=6)


def n_rows(n_panels: int, n_columns: int) -> int:
    return math.ceil(n_panels / n_columns)


def panels(figure: Figure, count: int, n_columns: int) -> list[Axes]:
    """Return `count` axes, in rows of `n_columns`."""
    grid = figure.add_gridspec(n_rows(count, n_columns), n_columns)
    return [figure.add_subplot(grid[index]) for index in range(count)]


def draw_people(axes: Axes, values: Array, y: Indices, groups: Sequence[str]) -> None:
    """Draw a dot for each person, and a bar at each group's mean."""
    for label in range(len(groups)):
        if len(own := values[(y == label) & np.isfinite(values)]):
            offsets = np.linspace(-0.2, 0.2, len(own) + 2)[1:-1]
            axes.plot(label + offsets, own, "o", color=colour(label), markersize=4, alpha=0.8)
            axes.hlines(own.mean(), label - 0.3, label + 0.3, color=charts.INK)
    labels = names.labels(groups)
    axes.set_xticks(range(len(groups)), labels)
    if len(labels) * max(map(len, labels)) > LEVEL_CHARS:
        angle = 90 if len(labels) > 5 else 40
        for label_text in axes.get_xticklabels():
            label_text.set(rotation=angle, ha="right", va="center", rotation_mode="anchor")
    axes.set_xlim(-0.6, len(groups) - 0.4)
    axes.grid(False, axis="x")


def p_cell(p_value: float) -> str:
    return "< 0.001" if p_value < 0.001 else page.number(p_value, 3)


def corrected_cell(p_value: float) -> str:
    """A star marks what is significant, so only a corrected p-value may have one."""
    return ("* " if p_value < SIGNIFICANCE else "") + p_cell(p_value)


def figure_cell(value: float) -> str:
    """Show about three significant digits."""
    size = math.floor(math.log10(abs(value))) if math.isfinite(value) and value else 0
    return page.number(value, min(max(2 - size, 0), 5))


def difference_table(
    differences: Sequence[Difference], groups: Sequence[str], heading: str = "Measure"
) -> tuple[list[str], list[list[str]]]:
    """Return the headings and the rows."""
    rows = [
        [
            each.measure,
            *map(figure_cell, each.means),
            f"F({each.degrees[0]}, {each.degrees[1]}) = {figure_cell(each.f)}",
            p_cell(each.p_value),
            corrected_cell(each.p_corrected),
        ]
        for each in differences
    ]
    return [heading, *(f"Mean, {name}" for name in groups), "ANOVA", "p", "p, corrected"], rows
