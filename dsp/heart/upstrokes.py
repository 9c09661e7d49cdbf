"""Finds a PPG's pulses by their steepest rises, and tells them from their second waves."""

from insula.dsp.arrays import kernel
from insula.dsp.heart import peaks
from insula.dsp.heart.survey import LEAST_LIKENESS, SURVEY_S, Memory, Survey, Surveyor
from insula.dsp.records import Record, Records

# The least height of a beat that is not due, as a share of the usual height.
FAINTEST = 0.05
# It must also be this many times as tall as the usual second wave, up to RIVAL_SHARE of a beat.
ECHO_MARGIN = 1.25
# A peak between two beats, this tall beside the lower of them, may have been a beat too.
RIVAL_SHARE = 0.92
# Only a beat this tall, beside the usual one, says when the next are due.
CLEAR_SHARE = 0.5


class _Places(Record):
    last: int
    """The last beat's place in the wave."""
    anchor: int
    """The last clear one's."""


class UpstrokeFinder:
    """A peak is a beat if no neighbour overshadows it. One that comes when due may be fainter."""

    def __init__(self, surveyor: Surveyor, ahead: int) -> None:
        self._surveyor = surveyor
        self._ahead = ahead
        self._places = _Places.new(last=-1_000_000, anchor=-1_000_000)

    def find(self, start: int, stop: int, found: Records[peaks.Peak]) -> int:
        """Put the beats from `start` to `stop` in `found`, and return how many there are."""
        return _find(self._places, self._surveyor.memory, start, stop, self._ahead, found)


@kernel
def _find(
    states: Records[_Places],
    surveyed: Memory,
    start: int,
    stop: int,
    ahead: int,
    found: Records[peaks.Peak],
) -> int:
    surveys, template, store = surveyed
    places, survey = states[0], surveys[0]
    origin, shortest = start - SURVEY_S * survey.rate_hz, survey.shortest
    wave = peaks.along(store, origin, stop + ahead, survey.channel, survey.sign)
    lowest = _lowest(survey, FAINTEST)
    for count in range(len(found)):
        first, anchor = max(start, places.last + shortest) - origin, places.anchor - origin
        index = peaks.next_beat(
            wave, first, stop - origin, lowest, anchor, survey.period, shortest, ahead
        )
        if origin + index == stop:
            return count
        found[count].place = places.last = origin + index
        found[count].is_followed = False
        is_alike = peaks.likeness(wave, index, template) > LEAST_LIKENESS
        if is_alike and wave[index] > _lowest(survey, CLEAR_SHARE):
            places.anchor = places.last
    return len(found)


@kernel
def _lowest(survey: Survey, share: float) -> float:
    """Return a share of the usual height, raised if need be to clear the second waves."""
    return survey.height * min(max(share, ECHO_MARGIN * survey.echo), RIVAL_SHARE)
