"""How hard a face is to read: a staircase over its expression's strength and its time on show."""

from dataclasses import dataclass

N_LEVELS = 10
# At the first level and at the last. A fainter expression than this cannot be told from a plain
# face. A face stays for as long as a decoder's trial lasts, so its going is no part of the trial.
STRENGTHS = (1.0, 0.4)
SHOWN_S = (3.0, 1.2)
# Up after this many right in a row, and down after one miss: about four answers in five are then
# right (Levitt 1971). Fewer would climb sooner, and discourage more.
RIGHT_TO_RISE = 3
# A visit begins this far below where the last one ended, so that it begins with success.
WARM_UP_LEVELS = 2


@dataclass
class Staircase:
    level: int = 1
    streak: int = 0

    @property
    def strength(self) -> float:
        return self._between(*STRENGTHS)

    @property
    def shown_s(self) -> float:
        return self._between(*SHOWN_S)

    def take(self, is_right: bool) -> None:
        self.streak = self.streak + 1 if is_right else 0
        if not is_right:
            self.level = max(self.level - 1, 1)
        elif self.streak == RIGHT_TO_RISE:
            self.level, self.streak = min(self.level + 1, N_LEVELS), 0

    def _between(self, first: float, last: float) -> float:
        return round(first + (last - first) * (self.level - 1) / (N_LEVELS - 1), 2)
