"""Beats from a device that sends intervals, such as a chest strap."""

from collections import deque

from insula.dsp.heart.doubts import REASONS
from insula.dsp.heart.intervals import LONGEST_MS, SHORTEST_MS, Heartbeat, Rhythm, check_rhythm
from insula.dsp.reasons import Reason

# Bluetooth sends intervals in a packet each second, so a stamp may trail its beat by this much.
PACKET_LAG_S = 1.3
# Stamps that are spaced as the intervals, this closely and this many times running, mark the beats
# themselves. Even one lost interval then shows.
EXACT_S = 0.03
EXACT_RUN = 8
# Stamps closer than this are of one packet, which may well hold two equal intervals.
ONE_PACKET_S = 0.005


class StrapBeats:
    """Lays intervals end to end, and holds the result to their stamps to see what was lost."""

    def __init__(self) -> None:
        self._rhythm = Rhythm.new()
        self._beat_s = self._stamp_s = float("-inf")
        self._heard = (self._stamp_s, 0.0)
        self._exact = deque([False], maxlen=EXACT_RUN)

    def process(self, stamp_s: float, ibi_ms: float) -> Heartbeat | None:
        """Take the next interval. A device with no contact sends 0, which is no beat."""
        if self._is_repeat(stamp_s, ibi_ms) or ibi_ms <= 0:
            return None
        ibi_s = min(max(ibi_ms, SHORTEST_MS), LONGEST_MS) / 1000
        slack_s = ibi_s / 2 if all(self._exact) else PACKET_LAG_S
        follows = stamp_s - (self._beat_s + ibi_s) <= slack_s
        if follows:
            self._exact.append(abs(stamp_s - self._stamp_s - ibi_s) < EXACT_S)
            # No beat is later than its stamp, but those of one packet must stay in order.
            self._beat_s = max(min(self._beat_s + ibi_s, stamp_s), self._beat_s + ibi_s / 100)
        else:
            self._exact.append(all(self._exact) and stamp_s - self._stamp_s > PACKET_LAG_S)
            self._beat_s = stamp_s
        self._stamp_s = stamp_s
        doubt = check_rhythm(self._rhythm, float(self._beat_s), float(ibi_ms))
        reason = REASONS[doubt] or ("" if follows else Reason.GAP)
        return Heartbeat(self._beat_s, ibi_ms, 0.0 if reason else 1.0, reason)

    def _is_repeat(self, stamp_s: float, ibi_ms: float) -> bool:
        """Whether this is the last interval again, from a bridge that sends at a steady rate."""
        (last_s, last_ms), self._heard = self._heard, (stamp_s, ibi_ms)
        return ibi_ms == last_ms and ONE_PACKET_S < stamp_s - last_s < ibi_ms / 2000
