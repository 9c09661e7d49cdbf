"""Reads one LSL stream on a thread of its own, which sleeps until there is data."""

import socket
import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from insula.dsp.arrays import Array
from insula.service.clock import now, shift_s
from insula.service.config.streams import StreamRule
from insula.service.lsl import confined
from insula.service.sources.lsl.description import Description, describe

# liblsl waits for ever by default.
CONNECT_TIMEOUT_S = 5.0
# Only bounds how long a stop takes: data ends the wait at once.
PULL_TIMEOUT_S = 0.5
# A pull takes at most a second's samples, so that a backlog is worked off evenly across streams.
SAMPLES_A_PULL = (16, 2048)
# Samples lie unread no longer than this, even if those that are awaited never come.
LONGEST_GATHER_S = 0.25
# Most of a long wait's samples are taken this early, so that few are left to delay its reading.
EARLY_PULL_S = 0.02
CORRECTION_INTERVAL_S = 5.0
# What comes this soon after a silence was saved up by the device, and is no sign of overload.
AFTER_SILENCE_S = 3.0

Sink = Callable[[Array, NDArray[Any], float, bool], None]
"""Takes stamps, values, when they arrived, and whether the service has let more pile up."""


class Reader:
    """Raises pylsl's errors, all RuntimeError, when the outlet is lost or does not answer."""

    def __init__(self, info: Any, rules: Sequence[StreamRule]) -> None:
        # With `recover`, a lost outlet would be hidden, and a changed rate ignored.
        self._inlet = confined().StreamInlet(info, recover=False)
        self.description: Description = describe(self._inlet.info(CONNECT_TIMEOUT_S), rules)
        self._is_remote = self.description.hostname != socket.gethostname()
        self.correction_s = 0.0
        if self.description.routes:
            self.correction_s = self._correction(CONNECT_TIMEOUT_S)
            self._inlet.open_stream(CONNECT_TIMEOUT_S)

    def run(
        self,
        sink: Sink,
        samples_needed: Callable[[], int],
        on_correction: Callable[[float], None],
        stop: threading.Event,
    ) -> None:
        """`samples_needed` says how many must come before the sink can do anything with them."""
        rate_hz = float(np.nan_to_num(self.description.offer.rate_hz))
        most = int(np.clip(rate_hz, *SAMPLES_A_PULL))
        lead = round(min(EARLY_PULL_S * rate_hz, most))
        correction_due = now() + CORRECTION_INTERVAL_S
        silent_at = -np.inf
        while not stop.is_set():
            asked_at = now()
            least = min(samples_needed(), most // 2)
            values, stamps = self._inlet.pull_chunk(
                LONGEST_GATHER_S if least > 1 else PULL_TIMEOUT_S,
                most,
                min_samples=least - lead if least > lead else least,
                as_numpy=True,
            )
            at = now()
            if len(stamps):
                sink(stamps, values, at, len(stamps) == most and at - silent_at > AFTER_SILENCE_S)
            elif at - asked_at < 2 * PULL_TIMEOUT_S:  # Otherwise it was this process that paused.
                silent_at = at
            if at > correction_due:
                on_correction(self._correction(PULL_TIMEOUT_S))
                correction_due = at + CORRECTION_INTERVAL_S

    def _correction(self, timeout_s: float) -> float:
        to_local_s = float(self._inlet.time_correction(timeout_s)) if self._is_remote else 0.0
        return to_local_s + shift_s()
