"""What practice keeps: a folder for each round, with its answers and any EEG."""

import logging
from pathlib import Path
from typing import Annotated

import msgspec

from insula.dsp.errors import InputError
from insula.service.features.calibration.takes import PRACTICE_FOLDER, Dated, visit_numbers
from insula.service.features.practice.difficulty import N_LEVELS
from insula.service.store.sidecar import read_sidecar

log = logging.getLogger(__name__)

ANSWERS_FILE = "answers.json"


class Answer(msgspec.Struct, frozen=True, kw_only=True):
    label: str
    """What the face showed."""
    answer: str
    answer_s: float
    """From when the choices appeared."""
    level: Annotated[int, msgspec.Meta(ge=1, le=N_LEVELS)]
    decoded: str = ""
    """The label of a valid prediction, by a model that knows this face's class."""
    chance: float = 0.0
    """How often guessing among that model's classes is right."""
    second_answer: str = ""

    @property
    def is_right(self) -> bool:
        return self.answer == self.label

    @property
    def earns_second_look(self) -> bool:
        return self.decoded == self.label != self.answer

    @property
    def points(self) -> int:
        """One for trying, and one more for naming the face, at either look. None is ever lost."""
        return 1 + (self.label in (self.answer, self.second_answer))


class Round(Dated, kw_only=True):
    simulated: bool = False
    answers: list[Answer] = msgspec.field(default_factory=list)


def stored_visits(home: Path) -> list[list[Round]]:
    """Return the rounds in a participant's folder by visit, oldest first. Blocks on disk."""
    rounds = []
    for path in home.glob(f"{PRACTICE_FOLDER}/*/{ANSWERS_FILE}"):
        try:
            rounds.append(read_sidecar(path, Round))
        except (InputError, OSError) as error:
            log.warning("a round of practice is left out: %s", error)
    rounds = [each for each in rounds if each.answers and each.started_at]
    rounds.sort(key=lambda each: each.started_at)
    visits: dict[int, list[Round]] = {}
    for each, number in zip(rounds, visit_numbers([r.started_at for r in rounds]), strict=True):
        visits.setdefault(number, []).append(each)
    return list(visits.values())
