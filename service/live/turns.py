"""Lets threads do their short jobs one after another.

Threads that run at once pass the GIL to and fro at every kernel and matrix product, and each pass
is a system call. With 16 EEG caps, those calls cost as much as the work.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

# Nobody waits for a job that has run this long, such as a large network's. Shorter spares the
# others some delay, and wakes those in the queue more often.
LONGEST_TURN_S = 0.015


class Turns:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._taken_at = 0.0

    @contextmanager
    def take(self) -> Iterator[None]:
        is_mine = self._lock.acquire(blocking=False)
        while not is_mine and (left_s := self._taken_at + LONGEST_TURN_S - time.monotonic()) > 0:
            is_mine = self._lock.acquire(timeout=left_s)
        if is_mine:
            self._taken_at = time.monotonic()
        try:
            yield
        finally:
            if is_mine:
                self._lock.release()
