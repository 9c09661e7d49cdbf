"""The report of `game-events`."""

import numpy as np

from insula.dsp.arrays import Mask
from insula.models.study.table import known_median
from insula.service.offline.reporting import charts, page
from insula.service.offline.study.contrasts import BETWEEN_GROUPS, Contrast, Events
from insula.service.offline.study.epochs import TRACE_S, TRACES
from insula.service.offline.study.game_card import GameCard
from insula.service.offline.study.pages import parts


def game_page(card: GameCard, events: Events) -> str:
    drawn = {"outcome": events.outcomes} | ({"reward": events.prizes} if card.rewards else {})
    has_traces = np.isfinite(events.traces).any()
    return page.render(
        "study/pages/game.html",
        title="Study: wins, losses and rewards",
        card=card,
        p_cell=parts.p_cell,
        responses={name: _chart(events, sides) for name, sides in drawn.items() if has_traces},
        tables=[(each, _table(each, card)) for each in card.contrasts],
    )


def _chart(events: Events, sides: dict[str, Mask]) -> str:
    columns = np.flatnonzero(np.isfinite(events.traces).any(axis=(0, 1))).tolist()
    with charts.chart(2.6) as chart:
        panels = parts.panels(chart.figure, len(columns), len(columns))
        for axes, column in zip(panels, columns, strict=True):
            for index, rows in enumerate(sides.values()):
                typical = known_median(events.traces[rows, :, column])
                axes.plot(TRACE_S + 0.5, typical, color=parts.colour(index))
            axes.axvline(0, color=charts.MUTED, linestyle="--")
            axes.set(title=TRACES[column], xlabel="Seconds from the event", ylabel="Change")
        parts.legend(chart.figure, panels[0].lines[: len(sides)], sides)
    return chart.uri


def _table(contrast: Contrast, card: GameCard) -> tuple[list[str], list[list[str]]]:
    medians = ["Median difference"]
    if contrast.test == "rank-sum":
        sides = card.groups if contrast.name == BETWEEN_GROUPS else card.classes
        medians = [f"Median change, {side}" for side in sides]
    rows = [
        [
            each.measure,
            *map(parts.figure_cell, each.medians),
            parts.p_cell(each.p_value),
            parts.corrected_cell(each.p_corrected),
        ]
        for each in contrast.features
    ]
    return ["Feature", *medians, "p", "p, corrected"], rows
