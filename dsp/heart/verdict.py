"""Decides whether the interval between two peaks can be trusted."""

from typing import NamedTuple

from insula.dsp.heart.contact import ContactLog
from insula.dsp.heart.intervals import LONGEST_MS, Heartbeat, RhythmCheck
from insula.dsp.heart.survey import LEAST_LIKENESS, Lead, Surveyor
from insula.dsp.heart.upstrokes import RIVAL_SHARE
from insula.dsp.reasons import Reason

# A beat this many times taller or fainter than usual is not trusted.
HEIGHT_RANGE = 3.0
# Where the usual beat is as alike as CLEAN_SIGNAL, a smaller flaw stands out as an artefact.
CLEAN_SIGNAL, CLEAN_LIKENESS = 0.985, 0.9
# The likeness at which quality is 0: that of filtered noise.
CHANCE_LIKENESS = 0.7
# In movement, both beats must be timed to this share of their interval. Variability shrinks as the
# heart speeds up, so a runner's beats seldom are.
MOST_ERROR_SHARE = 0.005


class Peak(NamedTuple):
    place: int
    time_s: float
    error_s: float
    height: float
    likeness: float
    lead: Lead
    is_distinct: bool = False
    is_followed: bool = False
    """Whether it was found in the wave with the movement cancelled."""


class Judge:
    """A valid interval had a sound sensor, two beats that look right, and fits the rhythm."""

    def __init__(self, surveyor: Surveyor, contact: ContactLog) -> None:
        self._surveyor, self._contact = surveyor, contact
        self._rhythm = RhythmCheck()
        self.last: Peak | None = None

    def accept(self, peak: Peak, rival: float = 0.0) -> Heartbeat | None:
        """Return the beat, or None if there was no signal. `rival` is the top peak passed by."""
        last = self.last
        ibi_ms = 1000 * (peak.time_s - last.time_s) if last else 0.0
        since_s = peak.time_s - min(ibi_ms, LONGEST_MS) / 1000
        fault, level = self._contact.inspect(since_s, peak.time_s, peak.lead)
        if fault == Reason.FLAT:
            return None
        self.last = peak
        reason, quality = str(Reason.WARMING_UP), 0.0
        if last:
            if last.is_followed or peak.is_followed:
                reason = fault if fault not in ("", Reason.MOTION) else _doubt_moving(last, peak)
            else:
                reason = fault or self._doubt(last, peak, rival)
            reason = reason or self._rhythm.judge(peak.time_s, ibi_ms)
            quality = 0.0 if reason else _quality(min(last.likeness, peak.likeness))
        return Heartbeat(
            peak.time_s, ibi_ms, quality, reason, 1000 * peak.error_s, peak.height, level
        )

    def _doubt(self, last: Peak, peak: Peak, rival: float) -> str:
        """Return why two peaks may not be neighbouring beats of one kind, or ""."""
        usual = self._surveyor.usual
        lower, taller = sorted((last.height, peak.height))
        are_beats = last.is_distinct and peak.is_distinct
        if usual.likeness < LEAST_LIKENESS:
            return Reason.EXTRA_BEAT if are_beats else Reason.NO_PULSE
        if last.lead != peak.lead:
            return Reason.SWITCHED
        least_likeness = CLEAN_LIKENESS if usual.likeness > CLEAN_SIGNAL else LEAST_LIKENESS
        if (
            min(last.likeness, peak.likeness) < least_likeness
            or lower < usual.height / HEIGHT_RANGE
            or taller > usual.height * HEIGHT_RANGE
            or rival > RIVAL_SHARE * lower
        ):
            return Reason.EXTRA_BEAT if are_beats else Reason.ARTEFACT
        return ""


def _doubt_moving(last: Peak, peak: Peak) -> str:
    is_exact = max(last.error_s, peak.error_s) <= MOST_ERROR_SHARE * (peak.time_s - last.time_s)
    return "" if is_exact and last.is_followed and peak.is_followed else Reason.MOTION


def _quality(likeness: float) -> float:
    return min((likeness - CHANCE_LIKENESS) / (1 - CHANCE_LIKENESS), 1.0)
