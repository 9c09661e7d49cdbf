"""Decides whether the interval between two peaks can be trusted."""

import numpy as np

from insula.dsp.arrays import Array, inlined, kernel
from insula.dsp.heart import contact, doubts, peaks
from insula.dsp.heart.intervals import LONGEST_MS, Heartbeat, Rhythm, check_rhythm
from insula.dsp.heart.peaks import Peak
from insula.dsp.heart.survey import LEAST_LIKENESS, SURVEY_S, Memory, Survey, Surveyor
from insula.dsp.heart.upstrokes import RIVAL_SHARE
from insula.dsp.heart.wavelet import timing_error_s
from insula.dsp.records import Record, Records

# A peak this close to either end of the signal may be the end itself.
EDGE_S = 0.03
# More peaks than a second can hold.
MOST_PEAKS = 12
# A beat this many times taller or fainter than usual is not trusted.
HEIGHT_RANGE = 3.0
# Where the usual beat is as alike as CLEAN_SIGNAL, a smaller flaw stands out as an artefact.
CLEAN_SIGNAL, CLEAN_LIKENESS = 0.985, 0.9
# The likeness at which quality is 0: that of filtered noise.
CHANCE_LIKENESS = 0.7
# In movement, both beats must be timed to this share of their interval. Variability shrinks as the
# heart speeds up, so a runner's beats seldom are.
MOST_ERROR_SHARE = 0.005

_REASON = Heartbeat._fields.index("reason")


class _State(Record):
    width_s: float
    delay_s: float
    """Both are the wavelet's."""
    ahead: int
    last: Peak
    """Its place is 0 until there is one."""


class Judge:
    """A valid interval had a sound sensor, two beats that look right, and fits the rhythm."""

    def __init__(
        self,
        surveyor: Surveyor,
        log: contact.ContactLog,
        width_s: float,
        delay_s: float,
        ahead: int,
    ) -> None:
        self._states = _State.new(width_s=width_s, delay_s=delay_s, ahead=ahead)
        self._memory = self._states, Rhythm.new(), surveyor.memory, log.memory
        self._beats = np.empty((MOST_PEAKS, len(Heartbeat._fields)))
        self.found = Peak.new(MOST_PEAKS)
        """Where a finder puts its peaks."""

    @property
    def last_place(self) -> int:
        return int(np.asarray(self._states)["last"]["place"][0])

    def accept(self, n_found: int, start: int, stop: int) -> list[Heartbeat]:
        """Return the beats among the peaks that were found from `start` to `stop`."""
        count = _accept(self._memory, self.found, n_found, start, stop, self._beats)
        rows = self._beats[:count].tolist()
        for row in rows:
            row[_REASON] = doubts.REASONS[row[_REASON]]
        return list(map(Heartbeat._make, rows))


@kernel
def _accept(
    memory: tuple[Records[_State], Records[Rhythm], Memory, contact.Memory],
    found: Records[Peak],
    n_found: int,
    start: int,
    stop: int,
    beats: Array,
) -> int:
    """Write each beat as a row of `Heartbeat`'s fields, and return how many there are."""
    states, rhythms, (surveys, template, store), log = memory
    state, survey, count = states[0], surveys[0], 0
    last, past = state.last, SURVEY_S * survey.rate_hz
    origin = start - past
    wave = peaks.along(store, origin, stop + state.ahead, survey.channel, survey.sign)
    for peak in found[:n_found]:
        peak.channel, peak.sign = survey.channel, survey.sign
        if not peak.is_followed:
            _measure(peak, wave, origin, template, state.width_s)
        peak.time_s = time_s = (peak.position - past) / survey.rate_hz - state.delay_s
        was_given = last.is_followed and peak.place - last.place < survey.shortest
        if not peak.is_followed and (time_s < EDGE_S or was_given):
            continue
        ibi_ms = 1000 * (time_s - last.time_s) if last.place else 0.0
        since_s = time_s - min(ibi_ms, LONGEST_MS) / 1000
        fault, level = contact.inspect(log, since_s, time_s, peak.channel, peak.sign)
        if fault != doubts.FLAT:
            doubt = _doubt(fault, last, peak, survey, wave, origin)
            doubt = doubt or check_rhythm(rhythms, time_s, ibi_ms)
            _note(beats[count], last, peak, ibi_ms, doubt, level)
            state.last, count = peak, count + 1
    return count


@inlined
def _measure(peak: Peak, wave: Array, origin: int, template: Array, width_s: float) -> None:
    index = peak.place - origin
    offset = peaks.summit(wave, index)
    peak.position = peak.place + offset
    peak.height = wave[index] + offset * (wave[index + 1] - wave[index - 1]) / 4
    peak.likeness = peaks.likeness(wave, index, template)
    peak.error_s = timing_error_s(width_s, peak.likeness)


@inlined
def _doubt(fault: int, last: Peak, peak: Peak, usual: Survey, wave: Array, origin: int) -> int:
    """Return the doubt that the sensor's fault, or else the two peaks, cast on an interval."""
    if not last.place:
        return doubts.WARMING_UP
    if not (last.is_followed or peak.is_followed):
        return fault or _doubt_still(last, peak, usual, wave, origin)
    return fault if fault and fault != doubts.MOTION else _doubt_moving(last, peak)


@kernel
def _doubt_still(last: Peak, peak: Peak, usual: Survey, wave: Array, origin: int) -> int:
    """Return why two peaks may not be neighbouring beats of one kind."""
    lower, taller = min(last.height, peak.height), max(last.height, peak.height)
    are_beats = last.is_distinct and peak.is_distinct
    if usual.likeness < LEAST_LIKENESS:
        return doubts.EXTRA_BEAT if are_beats else doubts.NO_PULSE
    if last.channel != peak.channel or last.sign != peak.sign:
        return doubts.SWITCHED
    least_likeness = CLEAN_LIKENESS if usual.likeness > CLEAN_SIGNAL else LEAST_LIKENESS
    rival = peaks.tallest_between(wave, last.place - origin, peak.place - origin, usual.shortest)
    if (
        min(last.likeness, peak.likeness) < least_likeness
        or lower < usual.height / HEIGHT_RANGE
        or taller > usual.height * HEIGHT_RANGE
        or rival > RIVAL_SHARE * lower
    ):
        return doubts.EXTRA_BEAT if are_beats else doubts.ARTEFACT
    return doubts.NONE


@inlined
def _doubt_moving(last: Peak, peak: Peak) -> int:
    is_exact = max(last.error_s, peak.error_s) <= MOST_ERROR_SHARE * (peak.time_s - last.time_s)
    return doubts.NONE if is_exact and last.is_followed and peak.is_followed else doubts.MOTION


@inlined
def _note(row: Array, last: Peak, peak: Peak, ibi_ms: float, doubt: int, level: float) -> None:
    above_chance = min(last.likeness, peak.likeness) - CHANCE_LIKENESS
    quality = 0.0 if doubt else min(above_chance / (1 - CHANCE_LIKENESS), 1.0)
    beat = peak.time_s, ibi_ms, quality, float(doubt), 1000 * peak.error_s, peak.height, level
    for field, value in enumerate(beat):
        row[field] = value
