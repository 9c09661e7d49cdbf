"""The report of `decoding`."""

from collections.abc import Iterator

import numpy as np

from insula.models.evaluation.groups import SIGNIFICANCE
from insula.models.study.erps import ClusterTest
from insula.service.offline.reporting import charts, names, page
from insula.service.offline.study.decoding_card import DecodingCard
from insula.service.offline.study.pages import parts
from insula.service.offline.study.pages.erps import cluster_rows, erp_chart
from insula.service.offline.study.pooled import ANSWERS, DECODER, Pooled

N_COLUMNS = 3
# Only the strongest correlations, and the first classes, get charts of their own.
MOST_CHARTS = 6


def decoding_page(card: DecodingCard, pooled: Pooled) -> str:
    erps, groups = pooled.erps, list(card.groups)
    # A cluster's own p is not corrected for the other tests between groups.
    found = (
        card.erp_groups if card.erp_groups and card.erp_groups.p_corrected < SIGNIFICANCE else None
    )
    by_class = {name: erps.waves_uv[..., index] for index, name in enumerate(card.classes)}
    return page.render(
        "study/pages/decoding.html",
        title=f"Study: decoding {', '.join(card.classes)}",
        card=card,
        key=names.key,
        p_cell=parts.p_cell,
        corrected_cell=parts.corrected_cell,
        figure_cell=parts.figure_cell,
        accuracy_chart=_accuracy_chart(pooled, card.chance),
        confusion_chart=_confusion_chart(pooled),
        answers_table=parts.difference_table(
            card.decoder_against_answers, ("decoder", "own"), "Group"
        ),
        differences_table=parts.difference_table(card.differences, groups),
        relevance_chart=_relevance_chart(pooled) if np.isfinite(pooled.relevance).any() else "",
        classes_chart=erp_chart(erps, by_class, card.erp_classes),
        group_charts=dict(_group_charts(card, pooled, found)) if card.erp_groups else {},
        scores=list(pooled.cohort.scores),
        group_clusters=found,
        cluster_rows=cluster_rows,
        pairs_chart=_pairs_chart(card, pooled) if card.correlations else "",
    )


def _accuracy_chart(pooled: Pooled, chance: float) -> str:
    """Join each person's two accuracies by a line, as Mayor Torres (2020) does."""
    values, y = np.array(list(pooled.accuracies.values())), pooled.cohort.y
    kinds = [name.removesuffix(" accuracy") for name in pooled.accuracies]
    with charts.chart(2.6) as chart:
        panels = chart.figure.subplots(1, len(pooled.cohort.groups), sharey=True, squeeze=False)[0]
        for label, (axes, group) in enumerate(
            zip(panels, names.labels(pooled.cohort.groups), strict=True)
        ):
            axes.axhline(chance, color=charts.MUTED, linestyle="--")
            colour = parts.colour(label)
            axes.plot(kinds, values[:, y == label], "o-", color=colour, alpha=0.6, markersize=4)
            axes.set(title=group, xlim=(-0.5, len(kinds) - 0.5), ylim=(0, 1.03))
        panels[0].set_ylabel("Balanced accuracy")
    return chart.uri


def _confusion_chart(pooled: Pooled) -> str:
    n_classes = len(pooled.classes)
    nothing = np.zeros((n_classes, n_classes), dtype=np.int64)
    counts = {
        DECODER: np.array([person.scores.confusion or nothing for person in pooled.people]),
        ANSWERS: np.array([person.answers for person in pooled.people]),
    }
    totals = {
        f"{group}: {name.split()[0].lower()}": counts[name][pooled.cohort.y == g].sum(0)
        for g, group in enumerate(names.labels(pooled.cohort.groups))
        for name in pooled.accuracies
    }
    with charts.chart(2.2 * parts.n_rows(len(totals), 4)) as chart:
        for axes, title in zip(parts.panels(chart.figure, len(totals), 4), totals, strict=True):
            charts.draw_confusion(axes, totals[title], pooled.classes)
            axes.set_title(title)
    return chart.uri


def _relevance_chart(pooled: Pooled) -> str:
    with charts.chart(2.6) as chart:
        panels = chart.figure.subplots(1, len(pooled.windows), sharey=True)
        for axes, window, shares in zip(panels, pooled.windows, pooled.relevance.T, strict=True):
            parts.draw_people(axes, shares, pooled.cohort.y, list(pooled.cohort.groups))
            axes.set_title(window)
        panels[0].set_ylabel("Share of relevance")
    return chart.uri


def _group_charts(
    card: DecodingCard, pooled: Pooled, found: ClusterTest | None
) -> Iterator[tuple[str, str]]:
    for index, name in enumerate(card.classes[:MOST_CHARTS]):
        waves_uv = pooled.erps.waves_uv[..., index]
        by_group = {group: waves_uv[pooled.cohort.y == g] for g, group in enumerate(card.groups)}
        yield name, erp_chart(pooled.erps, by_group, found, name)


def _pairs_chart(card: DecodingCard, pooled: Pooled) -> str:
    drawn = sorted(card.correlations, key=lambda each: each.p_value)[:MOST_CHARTS]
    scores = pooled.cohort.scores
    x_labels = {ANSWERS: ANSWERS} | dict(zip(scores, names.labels(scores), strict=True))
    with charts.chart(0.3 + 2.5 * parts.n_rows(len(drawn), N_COLUMNS)) as chart:
        panels = parts.panels(chart.figure, len(drawn), N_COLUMNS)
        for axes, each in zip(panels, drawn, strict=True):
            x, y = pooled.pairs[each.x, each.y]
            for label in range(len(card.groups)):
                rows = pooled.cohort.y == label
                axes.plot(x[rows], y[rows], "o", color=parts.colour(label), markersize=4)
            ends = np.array([np.nanmin(x), np.nanmax(x)])
            axes.plot(ends, each.intercept + each.slope * ends, color=charts.MUTED)
            axes.set(xlabel=x_labels[each.x], ylabel=each.y)
        parts.legend(chart.figure, panels[0].lines[:-1], card.groups)
    return chart.uri
