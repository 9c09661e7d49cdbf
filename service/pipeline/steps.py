"""Work that pauses between its steps, so that many participants can take each step together.

One step for many people in a row finds its code in the processor's caches, and so costs less.
"""

import logging
from collections import deque
from collections.abc import Iterable, Iterator

log = logging.getLogger(__name__)

Steps = Iterator[None]
"""It yields between two steps."""


def at_once(steps: Steps) -> None:
    deque(steps, maxlen=0)


def in_lockstep(works: Iterable[Steps]) -> None:
    """Take the first step of each, then the second of each, and so on. One that fails, ends."""
    going = deque(works)
    while going:
        work = going.popleft()
        try:
            for _ in work:
                going.append(work)
                break
        except Exception:
            log.exception("a participant's work failed")
