"""How often a participant's trainings have failed their test since one last passed.

Each try is another chance to pass by luck, so the test is told the count. It is kept apart from
the models, because deleting a failed model does not undo the try.
"""

from pathlib import Path
from typing import Literal

import msgspec

from insula.models.card import Card
from insula.service.store.sidecar import Sidecar, read_sidecar, write_sidecar

TRIES_FILE = "tries.json"
SPAN_RECIPES = ("state", "asymmetry", "body")

Kind = Literal["seen", "felt"]


class _Tries(Sidecar, kw_only=True):
    n_failed: dict[Kind, int] = msgspec.field(default_factory=dict)


def kind_of(recipe: str) -> Kind:
    return "felt" if recipe in SPAN_RECIPES else "seen"


def failed_tries(folder: Path) -> dict[Kind, int]:
    return {"seen": 0, "felt": 0, **read_sidecar(folder / TRIES_FILE, _Tries).n_failed}


def count_try(folder: Path, card: Card) -> None:
    """A model with too few groups to be tested could not have passed, and was no try."""
    if card.p_value < 1:
        n_failed, kind = failed_tries(folder), kind_of(card.recipe)
        n_failed[kind] = 0 if card.validated else n_failed[kind] + 1
        write_sidecar(folder / TRIES_FILE, _Tries(n_failed=n_failed))
