"""The report of a comparison of features: the verdict first, then the evidence."""

from collections.abc import Sequence
from dataclasses import astuple

from insula.service.offline.reporting import charts, names, page
from insula.service.offline.study.card import listed
from insula.service.offline.study.comparison import Accuracy, Comparison, ComparisonCard, Selected
from insula.service.offline.study.pages import parts

N_FEATURES_DRAWN = 4
N_COLUMNS = 3


def comparison_page(comparison: Comparison, figures: Sequence[tuple[str, str]] = ()) -> str:
    """`figures` are the recipe's own charts, each with its caption."""
    card = comparison.card
    return page.render(
        "study/pages/comparison.html",
        title=f"Study: {listed(list(card.groups))}",
        card=card,
        key=names.key,
        p_cell=parts.p_cell,
        features_chart=_features_chart(comparison),
        features_table=parts.difference_table(card.features, card.classes),
        classifiers_table=_accuracy_table(card.classifiers),
        selections_table=_accuracy_table(card.selections),
        figures=figures,
        scores_chart=_scores_chart(comparison) if card.regressions else "",
        scores_rows=_scores_rows(card),
    )


def _features_chart(comparison: Comparison) -> str:
    table, drawn = comparison.table, comparison.card.features[:N_FEATURES_DRAWN]
    measures = [feature.name for feature in table.features]
    with charts.chart(2.7) as chart:
        panels = parts.panels(chart.figure, len(drawn), N_FEATURES_DRAWN)
        for axes, each in zip(panels, drawn, strict=True):
            values = table.medians[:, measures.index(each.measure)]
            parts.draw_people(axes, values, table.y, table.groups)
            axes.set_title(each.measure, fontsize=9)
    return chart.uri


def _accuracy_table(entries: Sequence[Accuracy | Selected]) -> tuple[list[str], list[list[str]]]:
    cells = {(name, column): accuracy for name, column, accuracy in map(astuple, entries)}
    classifiers, signals = (dict.fromkeys(key[side] for key in cells) for side in (0, 1))
    rows = [[name, *(page.percent(cells.get((name, s))) for s in signals)] for name in classifiers]
    return ["Classifier", *(name[0].upper() + name[1:] for name in signals)], rows


def _scores_chart(comparison: Comparison) -> str:
    count = len(comparison.predictions)
    with charts.chart(2.7 * parts.n_rows(count, N_COLUMNS)) as chart:
        panels = parts.panels(chart.figure, count, N_COLUMNS)
        titles = names.labels(comparison.predictions)
        for axes, title, (true, guess) in zip(
            panels, titles, comparison.predictions.values(), strict=True
        ):
            axes.axline((true.mean(), true.mean()), slope=1, color=charts.MUTED, linestyle="--")
            axes.plot(true, guess, "o", markersize=4)
            axes.set(title=title, xlabel="Given", ylabel="Predicted")
    return chart.uri


def _scores_rows(card: ComparisonCard) -> list[list[str]]:
    return [
        [
            "" if index else f"{each.score} ({each.n_people} people)",
            errors.model,
            page.number(errors.r2, 2),
            *map(parts.figure_cell, (errors.mae, errors.rmse)),
            "not tested" if index else parts.corrected_cell(each.p_corrected),
        ]
        for each in card.regressions
        for index, errors in enumerate(each.errors)
    ]
