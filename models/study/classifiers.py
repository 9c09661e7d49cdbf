"""The papers' classifiers, side by side. Their scores describe a cohort, and test nothing."""

from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
from sklearn import ensemble
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from insula.dsp.arrays import Array
from insula.models.evaluation.folds import cross_validate, plan_folds
from insula.models.evaluation.metrics import balanced_accuracy
from insula.models.examples import Examples
from insula.models.recipe import Classifier, Formula, Recipe
from insula.models.study.selection import ALL, SELECTIONS
from insula.models.study.table import Table, stretches

# Everyone gives this many rows, so that a long recording outweighs no other. Odd, as they vote.
N_ROWS = 5
# More trees steady an ensemble, and cost time in every fold of every signal.
N_TREES = 40
DENSE = "Dense network"


def _dense_network() -> Any:
    from insula.models.study.dense import DenseNetwork

    return DenseNetwork()


CLASSIFIERS: dict[str, Callable[[], Any]] = {
    "AdaBoost": partial(ensemble.AdaBoostClassifier, n_estimators=N_TREES, random_state=0),
    "Random forest": partial(ensemble.RandomForestClassifier, N_TREES, random_state=0),
    "Bagging": partial(ensemble.BaggingClassifier, random_state=0),
    "Logistic regression": partial(LogisticRegression, max_iter=1000),
    "Linear SVM": partial(SVC, kernel="linear"),
    "Nearest neighbours": partial(KNeighborsClassifier, 2 * N_ROWS + 1),
    "Naive Bayes": partial(GaussianNB, var_smoothing=1e-3),
    "Decision tree": partial(DecisionTreeClassifier, random_state=0),
    DENSE: _dense_network,
}


def has_torch() -> bool:
    return find_spec("torch") is not None


def prepared(*steps: Any) -> Any:
    """Put the filling of gaps and the scaling inside an estimator, and so inside the fold."""
    filler = SimpleImputer(strategy="median", keep_empty_features=True)
    return make_pipeline(filler, StandardScaler(), *steps)


def classifier_accuracy(table: Table, name: str, selection: str = ALL) -> float:
    """Return the balanced accuracy of one of `CLASSIFIERS`, on people whom it has not seen."""
    rows = np.array([stretches(windows, N_ROWS) for windows in table.windows])
    return held_out_accuracy(
        table.examples(rows), partial(_fit_voter, name=name, selection=selection)
    )


def held_out_accuracy(examples: Examples, fit: Callable[[Examples], Classifier]) -> float:
    folds = plan_folds(examples)
    assert folds, "every group has at least two people"
    recipe = Recipe(name="comparison", inputs=examples.inputs, fit=fit)
    return round(balanced_accuracy(examples.y, cross_validate(recipe, examples, folds)), 4)


def _fit_voter(examples: Examples, name: str, selection: str) -> Formula:
    """People of smaller groups are repeated, since not every classifier takes weights."""
    n_groups, largest = len(examples.classes), np.bincount(examples.y).max()
    members = [np.resize(np.flatnonzero(examples.y == label), largest) for label in range(n_groups)]
    even = examples[np.concatenate(members)]
    pipeline = prepared(SELECTIONS[selection](), CLASSIFIERS[name]())
    fitted = pipeline.fit(np.vstack(list(even.x)), even.y.repeat(N_ROWS))

    def votes(x: Array) -> Array:
        guesses = fitted.predict(np.vstack(list(x))).reshape(len(x), N_ROWS)
        return np.asarray(np.eye(n_groups)[guesses].mean(axis=1))

    return Formula(votes)
