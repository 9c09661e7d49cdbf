from dataclasses import replace

import numpy as np
import pytest

from insula.models.evaluation.folds import plan_folds
from insula.models.recipes import load_recipe
from insula.service.offline.training.dataset import gather
from insula.service.offline.training.folder import train
from support.decoders import take, trials, with_chunk

ERP = load_recipe("erp")


def visit(seed, n_pictures, late_s=0.0, name=""):
    """A run of 24 trials that shows each kind's pictures in turn."""
    whole = trials(24, seed)
    markers = whole.get("markers")
    shown = [markers.labels[:n].count(label) % n_pictures for n, label in enumerate(markers.labels)]
    names = (f"picture:{number}" for number in shown)
    texts = [text for pair in zip(markers.labels, names, strict=True) for text in pair]
    times = (markers.times[:, None] + [0, late_s]).ravel()
    marked = with_chunk(whole, "markers", times=times, labels=texts, values=np.empty((48, 0)))
    return replace(take(marked), visit=name)


@pytest.mark.parametrize(("n_visits", "late_s"), [(1, 0.0), (3, 0.1)])
def test_no_fit_learns_from_a_picture_or_visit_that_it_is_tested_on(n_visits, late_s):
    examples = gather(ERP, [visit(seed, 6, late_s) for seed in range(n_visits)]).examples
    assert len(examples) == 24 * n_visits and len(set(examples.picture)) == 12
    folds = plan_folds(examples)
    for held_out in folds:
        learned, tested = examples[folds.training(held_out)], examples[held_out]
        assert len(set(learned.picture)) >= 8 and not set(learned.picture) & set(tested.picture)
        assert n_visits == 1 or not set(learned.run) & set(tested.run)


def test_the_runs_of_a_visit_are_left_out_together():
    runs = [replace(take(trials(12, n)), visit=name) for n, name in enumerate("abab")]
    examples = gather(ERP, runs).examples
    folds = plan_folds(examples)
    assert folds.by == "visit" and np.array_equal(folds.fold, examples.run % 2)


def test_two_pictures_of_each_kind_cannot_show_that_kinds_were_learned(tmp_path):
    card = train(ERP, gather(ERP, [visit(0, 2)]), tmp_path)
    assert card.balanced_accuracy > 0.9 and not card.validated
    assert "four different pictures" in card.verdict
