"""Finds a PPG's pulses by their steepest rises, and tells them from their second waves."""

from insula.dsp.arrays import Array
from insula.dsp.heart import peaks
from insula.dsp.heart.survey import LEAST_LIKENESS, Surveyor

# The least height of a beat that is not due, as a share of the usual height.
FAINTEST = 0.05
# It must also be this many times as tall as the usual second wave, up to RIVAL_SHARE of a beat.
ECHO_MARGIN = 1.25
# A peak between two beats, this tall beside the lower of them, may have been a beat too.
RIVAL_SHARE = 0.92
# Only a beat this tall, beside the usual one, says when the next are due.
CLEAR_SHARE = 0.5


class UpstrokeFinder:
    """A peak is a beat if no neighbour overshadows it. One that comes when due may be fainter."""

    def __init__(self, surveyor: Surveyor, ahead: int) -> None:
        self._surveyor = surveyor
        self._ahead = ahead
        # Places in the wave: the last beat, and the last clear one.
        self._last = self._anchor = -1_000_000

    def find(self, wave: Array, origin: int, start: int, stop: int) -> list[peaks.Found]:
        """Return the beats from `start` to `stop`. `wave` begins at `origin`."""
        surveyor = self._surveyor
        found: list[peaks.Found] = []
        lowest = self._lowest(FAINTEST)
        while True:
            index = peaks.next_beat(
                wave,
                max(start, self._last + surveyor.shortest) - origin,
                stop - origin,
                lowest,
                self._anchor - origin,
                surveyor.period,
                surveyor.shortest,
                self._ahead,
            )
            if origin + index == stop:
                return found
            self._last = origin + index
            found.append(peaks.Found(self._last))
            is_alike = peaks.likeness(wave, index, surveyor.usual.template) > LEAST_LIKENESS
            if is_alike and wave.item(index) > self._lowest(CLEAR_SHARE):
                self._anchor = self._last

    def _lowest(self, share: float) -> float:
        """Return a share of the usual height, raised if need be to clear the second waves."""
        usual = self._surveyor.usual
        return usual.height * min(max(share, ECHO_MARGIN * usual.echo), RIVAL_SHARE)
