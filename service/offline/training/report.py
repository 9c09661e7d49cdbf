"""One page on a trained model: the verdict first, then the evidence."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from insula.models.card import Card
from insula.models.evaluation import Evaluation
from insula.models.examples import Examples
from insula.service.offline.reporting import charts, names, page


def write_report(path: Path, card: Card, examples: Examples, evaluation: Evaluation) -> None:
    page.write(
        path,
        "training/report.html",
        title=f"Model: {', '.join(card.classes)}",
        card=card,
        chart=_chart(card, examples, evaluation),
        key=names.key(card.classes),
        counts=np.bincount(examples.y).tolist(),
    )


def _chart(card: Card, examples: Examples, evaluation: Evaluation) -> str:
    if evaluation.folds is None:
        return ""
    right = evaluation.probabilities.argmax(axis=1) == examples.y
    weights = examples.weights
    by_fold = [float(np.average(right[rows], weights=weights[rows])) for rows in evaluation.folds]
    with charts.chart(2.7) as chart:
        confusion, folds = chart.figure.subplots(1, 2, width_ratios=(2, 3))
        charts.draw_confusion(confusion, card.confusion, card.classes)
        confusion.set(title="Confusions", xlabel="Predicted", ylabel="True")
        _draw_folds(folds, card, by_fold)
    return chart.uri


def _draw_folds(axes: Axes, card: Card, by_fold: list[float]) -> None:
    numbers = range(1, len(by_fold) + 1)
    axes.axhspan(*card.interval, color=charts.SKY, alpha=0.25, label="95% interval, all folds")
    axes.axhline(card.chance, color=charts.MUTED, linestyle="--", label="Chance")
    axes.plot(numbers, by_fold, "o", clip_on=False)
    axes.set(title="Accuracy in each held-out fold", xlabel="Fold", ylim=(0, 1))
    if len(by_fold) <= charts.MOST_LABELLED:
        axes.set_xticks(numbers)
    axes.legend(loc="best", ncols=2)
