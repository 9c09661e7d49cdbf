"""One round of practice as it goes: which face comes next, and what an answer earns. No I/O."""

import random
import secrets
from collections.abc import Sequence
from dataclasses import dataclass

import msgspec

from insula.dsp.errors import InputError
from insula.service.events.decoding import Prediction
from insula.service.features.calibration.takes import visit_numbers
from insula.service.features.calibration.task import EXPRESSIONS, Trial, drawn_face
from insula.service.features.practice.difficulty import WARM_UP_LEVELS, Staircase
from insula.service.features.practice.rounds import Answer, Round

# Each expression comes this often in a shuffled deck. With one, the last could be deduced.
COPIES_IN_DECK = 3
SAME_MOMENT_S = 1e-3


@dataclass
class Turn:
    """A face, from when it is chosen until the next is."""

    id: str
    face: Trial
    onset_s: float | None = None
    prediction: Prediction | None = None
    answer: Answer | None = None


class Session:
    def __init__(self, started_at: str, last_visit: Sequence[Round]) -> None:
        self.round = Round(started_at=started_at)
        self.staircase = Staircase()
        self.turn: Turn | None = None
        self._deck: list[str] = []
        self._earlier_points = 0
        if last_visit:
            self._follow(last_visit)

    @property
    def points(self) -> int:
        """Of the whole visit."""
        return self._earlier_points + sum(each.points for each in self.round.answers)

    def next_turn(self) -> Turn:
        if not self._deck:
            deck = EXPRESSIONS * COPIES_IN_DECK
            self._deck = random.sample(deck, len(deck))
        self.turn = Turn(secrets.token_hex(4), drawn_face(self._deck.pop()))
        return self.turn

    def hear(self, prediction: Prediction) -> None:
        """Keep a prediction of the present face, by a model that knows its class."""
        turn = self.turn
        if not turn or turn.onset_s is None or (turn.prediction and turn.prediction.valid):
            return
        is_of_face = abs(prediction.marker_t - turn.onset_s) < SAME_MOMENT_S
        if is_of_face and any(each.label == turn.face.label for each in prediction.probabilities):
            turn.prediction = prediction

    def answer(self, turn: Turn, said: str, answer_s: float) -> Answer:
        """Take a first answer, or the second that a second look allows."""
        if turn.onset_s is None:
            raise InputError("this face has not been shown yet")
        if turn.answer is None:
            read = turn.prediction if turn.prediction and turn.prediction.valid else None
            turn.answer = Answer(
                label=turn.face.label,
                answer=said,
                answer_s=round(answer_s, 3),
                level=self.staircase.level,
                decoded=read.label if read else "",
                chance=round(1 / len(read.probabilities), 3) if read else 0.0,
            )
            self.round.answers.append(turn.answer)
            self.staircase.take(turn.answer.is_right)
        elif turn.answer.earns_second_look and not turn.answer.second_answer:
            turn.answer = msgspec.structs.replace(turn.answer, second_answer=said)
            self.round.answers[-1] = turn.answer
        else:
            raise InputError("this face has been answered")
        return turn.answer

    def _follow(self, visit: Sequence[Round]) -> None:
        level = visit[-1].answers[-1].level
        if len(set(visit_numbers([visit[-1].started_at, self.round.started_at]))) == 1:
            self._earlier_points = sum(a.points for each in visit for a in each.answers)
        else:
            level -= WARM_UP_LEVELS
        self.staircase.level = max(level, 1)
