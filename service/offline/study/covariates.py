"""Sets any study's signals beside the cohort's covariates, and says whether they add to them."""

from dataclasses import dataclass

import numpy as np

from insula.dsp.arrays import Array
from insula.models.study.covariates import Addition, Areas, addition, each_pair
from insula.models.study.discriminant import Discriminant, diagonal
from insula.models.study.table import Table
from insula.service.offline.study.card import listed, p_text
from insula.service.offline.study.cohort import Cohort

# Each group needs this many people, so that a fold still holds a spread of its covariates.
FEWEST_IN_A_GROUP = 4


@dataclass(frozen=True)
class Beside:
    addition: Addition | None = None
    pairs: tuple[Areas, ...] = ()
    """Each two groups, if there are more than two."""
    sentence: str = ""
    notes: tuple[str, ...] = ()


def beside_covariates(
    cohort: Cohort, table: Table, discriminant: Discriminant = diagonal
) -> Beside:
    """`table` has a row for each person of the cohort."""
    values, names = cohort.covariate_values, listed(cohort.covariates)
    known = np.asarray(np.isfinite(values).all(axis=1))
    sizes = np.bincount(table.y[known], minlength=len(table.groups))
    if not cohort.covariates:
        return Beside(pairs=_pairs(table, values, discriminant))
    if len(sizes) < 2 or sizes.min() < FEWEST_IN_A_GROUP:
        sentence = (
            f"Whether the signals add to {names} was not tested: that needs two groups or more, "
            f"each of {FEWEST_IN_A_GROUP} people for whom all is known."
        )
        return Beside(None, _pairs(table, values[:, :0], discriminant), sentence)
    table, values = table.of_people(known), values[known]
    found = addition(table, cohort.covariates, values, discriminant)
    unknown = ", ".join(person.name for person in cohort.only((~known).tolist()).people)
    notes = (
        (f"Left out of the comparison with {names}, for a blank: {unknown}.",) if unknown else ()
    )
    return Beside(found, _pairs(table, values, discriminant), _sentence(found), notes)


def _pairs(table: Table, values: Array, discriminant: Discriminant) -> tuple[Areas, ...]:
    can_pair = len(table.groups) > 2 and np.bincount(table.y).min() > 1
    return tuple(each_pair(table, values, discriminant)) if can_pair else ()


def _sentence(found: Addition) -> str:
    finding = "add" if found.signals_add else "were not shown to add"
    test = f" ({p_text(found.p_value)})" if found.signals_add else ""
    areas = (found.auc_both, found.auc_covariates, found.auc_signals)
    both, without, alone = (f"{area:.2f}" if area > 0.5 else "at chance" for area in areas)
    return (
        f"The signals {finding} to {listed(found.names)}{test}: AUC is {both} together, "
        f"{without} without the signals, and {alone} from the signals alone."
    )
