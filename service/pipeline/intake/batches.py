"""Notices a device that saves up its samples, and so is rightly silent between batches."""

import math

# A batch holds more signal than a packet does. Past the upper bound it is a backlog, which says
# nothing about when more will come. A higher bound delays the news that a device has stopped.
BATCH_S = (2.1, 15.0)
FEWEST_SAMPLES = 3
# A batch may come in several chunks, all within this long.
DELIVERY_S = 0.5
# A batch ends at most this long before it arrives.
FRESH_S = 1.5


class Batches:
    def __init__(self) -> None:
        self.length_s = 0.0
        """How much signal the latest delivery held, if it was a batch; otherwise 0."""
        self._began_at = -math.inf
        self._silence_s = self._held_s = 0.0
        self._n_samples = 0

    def add(self, n_samples: int, span_s: float, last_s: float, now: float) -> None:
        """Note a chunk that covers `span_s` of signal up to `last_s`, and arrived at `now`."""
        if not 0 <= now - self._began_at <= DELIVERY_S:
            self._silence_s, self._began_at = now - self._began_at, now
            self._held_s, self._n_samples = 0.0, 0
        self._held_s += span_s
        self._n_samples += n_samples
        self.length_s = 0.0
        if BATCH_S[0] < self._held_s <= BATCH_S[1] and self._n_samples >= FEWEST_SAMPLES:
            fills_silence = abs(self._silence_s - self._held_s) < self._held_s / 4
            if fills_silence or abs(now - last_s) < FRESH_S:
                self.length_s = self._held_s
