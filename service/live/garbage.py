"""Makes Python's collections of garbage rarer as the service holds more participants."""

import gc

from insula.service.live.feature import Feature
from insula.service.pipeline.participant import Participant

# Objects made, less those freed, between two collections. Python's 700 is less than a burst holds.
BASE_OBJECTS = 5_000
# About what one participant holds once their histories are full. More lets more garbage wait.
OBJECTS_EACH = 3_000


class GarbagePacer(Feature):
    """A collection stops everyone, for half a second with 800, and finds nothing of theirs.

    A participant holds no cycle, and is freed at once on leaving. So their growth alone should
    start no collection.
    """

    def __init__(self) -> None:
        self._present: set[str] = set()
        self._pace()

    def on_join(self, person: Participant) -> None:
        self._present.add(person.context.participant)
        self._pace()

    def on_leave(self, participant: str) -> None:
        self._present.discard(participant)
        self._pace()

    def _pace(self) -> None:
        gc.set_threshold(BASE_OBJECTS + OBJECTS_EACH * len(self._present))
