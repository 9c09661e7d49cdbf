"""Keeps the service's clock on the broker's, so that times from different nodes compare."""

import logging
from collections import deque
from datetime import UTC, datetime

from insula.service.clock import shift_by, shift_s

log = logging.getLogger(__name__)

# Far from Unix time, so that a device's Unix stamps are not taken to be on the service's clock.
EPOCH = datetime(2025, 1, 1, tzinfo=UTC)
# More probes are likelier to hold a quick one; fewer follow drift sooner.
N_PROBES = 16
# At two probes a second, this outruns a poor crystal, and is too small to look like a lost sample.
LARGEST_STEP_S = 100e-6
ASTRAY_S = 1.0


class SharedClock:
    """Trusts the probe with the shortest round trip: its error is at most half of that."""

    def __init__(self) -> None:
        self._probes: deque[tuple[float, float]] = deque(maxlen=N_PROBES)
        self._was_astray = False

    @property
    def error_s(self) -> float:
        return min(self._probes)[1] - shift_s()

    def observe(self, sent_at: float, stamped: datetime, answered_at: float) -> None:
        """Take the broker's stamp on a message, between two readings of the service's clock."""
        error_s = (stamped - EPOCH).total_seconds() - (sent_at + answered_at) / 2
        self._probes.append((answered_at - sent_at, shift_s() + error_s))

    def set(self) -> None:
        """Jump to the broker's time. Only for before the first sample."""
        shift_by(self.error_s)

    def steer(self) -> None:
        is_astray = abs(self.error_s) > ASTRAY_S
        if is_astray and not self._was_astray:
            log.warning("the broker's clock stepped by %+.1f s: restart every node", self.error_s)
        self._was_astray = is_astray
        shift_by(min(max(self.error_s, -LARGEST_STEP_S), LARGEST_STEP_S))
