"""Blocks in the reports: a visit's side by side, and each one over a participant's visits."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from insula.service.offline.reporting import charts, page
from insula.service.offline.visits.block_figures import BlockSummary, Figure, figures_in

# Each takes half a second to draw. The rest keep their tables.
MOST_CHARTED = 12
CHARTS_ACROSS = 4

Table = tuple[list[str], list[list[str]]]
Occasion = tuple[int, BlockSummary]
"""A visit's number, and the block as it went then."""


@dataclass
class Course:
    """One block over the visits that had it."""

    title: str
    chart: str
    table: Table
    has_revisions: bool


def block_table(blocks: Sequence[BlockSummary]) -> Table:
    return _table("Block", [(block.title, block) for block in blocks])


def protocols(blocks: Sequence[BlockSummary]) -> list[str]:
    used = (f"{block.protocol} (revision {block.revision})" for block in blocks if block.protocol)
    return list(dict.fromkeys(used))


def courses(visits: Sequence[Sequence[BlockSummary]]) -> list[Course]:
    """Blocks are alike if they have the same protocol, name and measure. The newest come first."""
    alike: dict[tuple[str, str, str], list[Occasion]] = defaultdict(list)
    for number, blocks in reversed(list(enumerate(visits, 1))):
        for block in blocks:
            alike[block.protocol, block.title, block.measure].insert(0, (number, block))
    every = [block for blocks in visits for block in blocks]
    repeated = [key for key, occasions in alike.items() if len(occasions) > 1][:MOST_CHARTED]
    return [
        Course(
            " · ".join(filter(None, key[:2])),
            _chart(occasions, every) if key in repeated else "",
            _table("Visit", [(str(number), block) for number, block in occasions]),
            len({block.revision for _, block in occasions}) > 1,
        )
        for key, occasions in alike.items()
    ]


def _table(first: str, named: Sequence[tuple[str, BlockSummary]]) -> Table:
    figures = figures_in([block for _, block in named])
    rows = [
        [
            name + _remarks(block),
            f"{round(block.seconds) // 60}:{round(block.seconds) % 60:02}",
            page.percent(block.valid_share),
            *(_cell(figure, block) for figure in figures),
        ]
        for name, block in named
    ]
    return [first, "Length", "Valid", *(figure.heading for figure in figures)], rows


def _remarks(block: BlockSummary) -> str:
    remarks = {block.outcome: block.outcome != "finished", "sham": bool(block.sham)}
    found = [text for text, holds in (remarks | {"edited": block.is_edited}).items() if holds]
    return f" ({', '.join(found)})" if found else ""


def _cell(figure: Figure, block: BlockSummary) -> str:
    value = block.figures.get(figure.field)
    if figure.field == "in_zone_share":
        return page.percent(value)
    shown = page.number(value, figure.digits)
    return f"{block.measure} {shown}" if figure.field == "value" and value is not None else shown


def _chart(occasions: Sequence[Occasion], every: Sequence[BlockSummary]) -> str:
    """The share in the zone is not charted: a threshold that follows the person holds it level."""
    blocks = [block for _, block in occasions]
    figures = [
        figure
        for figure in figures_in(blocks)
        if figure.field != "in_zone_share" and sum(figure.field in b.figures for b in blocks) > 1
    ]
    if not figures:
        return ""
    n_rows, measure = -(-len(figures) // CHARTS_ACROSS), occasions[0][1].measure
    with charts.chart(1.9 * n_rows) as chart:
        for place, figure in enumerate(figures, 1):
            axes = chart.figure.add_subplot(n_rows, CHARTS_ACROSS, place)
            is_trained = figure.field == "value"
            _draw(axes, figure, occasions)
            # Every block's chart of a figure has one scale, so that they can be compared by eye.
            scaled = [block for block in every if not is_trained or block.measure == measure]
            axes.set(title=measure if is_trained else figure.heading, ylim=_limits(figure, scaled))
    return chart.uri


def _draw(axes: Axes, figure: Figure, occasions: Sequence[Occasion]) -> None:
    numbers = [number for number, _ in occasions]
    values = [block.figures.get(figure.field, np.nan) for _, block in occasions]
    axes.plot(numbers, values, "o-", color=charts.BLUE, markersize=5, clip_on=False)
    axes.set(xlabel="Visit", xlim=(numbers[0] - 0.4, numbers[-1] + 0.4))
    axes.locator_params(axis="x", integer=True, nbins=6)


def _limits(figure: Figure, blocks: Sequence[BlockSummary]) -> tuple[float, float]:
    values = [block.figures[figure.field] for block in blocks if figure.field in block.figures]
    low, high = min(values), max(values)
    if figure.least_span == 1:
        return 0.0, 1.0
    if not figure.least_span:
        return 0.0, 1.15 * high or 1.0
    margin = max(figure.least_span - (high - low), 0.2 * (high - low)) / 2
    return low - margin, high + margin
