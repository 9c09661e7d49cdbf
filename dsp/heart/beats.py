"""Beats from PPG or ECG, of any polarity and offset, timed between samples.

A wavelet turns each beat into one peak. Each second, a survey of the last few chooses the channel
and says what a beat looks like there. A finder for the kind of signal picks the beats. An interval
is valid if the sensor was sound, the beats at both ends look right, and it fits the rhythm.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from insula.dsp.arrays import Array, Mask, as_samples
from insula.dsp.heart import peaks
from insula.dsp.heart.contact import ContactLog
from insula.dsp.heart.intervals import LONGEST_MS, Heartbeat, RhythmCheck
from insula.dsp.heart.qrs import QrsFinder
from insula.dsp.heart.survey import LEAST_LIKENESS, SURVEY_S, Lead, Surveyor
from insula.dsp.heart.upstrokes import RIVAL_SHARE, UpstrokeFinder
from insula.dsp.heart.wavelet import PROFILES, Waveform, Wavelet
from insula.dsp.reasons import Reason
from insula.dsp.ring import RingBuffer

# How long a peak waits for a taller one. With the filters, a beat is given within 0.8 s.
LOOKAHEAD_S = 0.5
# A peak this close to either end of the signal may be the end itself.
EDGE_S = 0.03
# Samples are taken this many seconds at a time, which bounds every buffer.
PIECE_S = 2
# A beat this many times taller or fainter than usual is not trusted.
HEIGHT_RANGE = 3.0
# Where the usual beat is as alike as CLEAN_SIGNAL, a smaller flaw stands out as an artefact.
CLEAN_SIGNAL, CLEAN_LIKENESS = 0.985, 0.9
# The likeness at which quality is 0: that of filtered noise.
CHANCE_LIKENESS = 0.7


class _Peak(NamedTuple):
    place: int
    is_distinct: bool
    time_s: float
    height: float
    likeness: float
    lead: Lead


class BeatDetector:
    """Finds beats in the best of a signal's channels. Times count from the first sample."""

    def __init__(self, kind: Waveform, rate_hz: float, n_channels: int = 1) -> None:
        self._profile = profile = PROFILES[kind]
        self._n_channels = n_channels
        self._piece = int(np.ceil(PIECE_S * rate_hz))
        self._wavelet = Wavelet(profile, rate_hz, n_channels)
        self._surveyor = Surveyor(profile, n_channels)
        self._contact = ContactLog(rate_hz, n_channels, profile.most_motion_g)
        self._rhythm = RhythmCheck()

        self._past = SURVEY_S * profile.rate_hz
        self._ahead = round(LOOKAHEAD_S * profile.rate_hz)
        self._waves = RingBuffer(self._past + 2 * PIECE_S * profile.rate_hz, n_channels)
        self._waves.write(np.zeros((self._past, n_channels)))
        # Places in the wave: searched up to, and surveyed up to.
        self._cursor = self._surveyed = self._survey_expires = self._past
        self._last: _Peak | None = None
        self._qrs = (
            QrsFinder(self._surveyor, self._waves.capacity, n_channels) if kind == "ecg" else None
        )
        self._finder = self._qrs or UpstrokeFinder(self._surveyor, self._ahead)

    def process(
        self, samples: ArrayLike, acc_g: Array | None = None, missing: Mask | None = None
    ) -> list[Heartbeat]:
        """Take (n_samples, n_channels), all finite; the beats do not depend on the chunking.

        `acc_g` is (n_samples, 3), and `missing` marks samples that stand in for lost ones.
        """
        samples = as_samples(samples, self._n_channels)
        beats = []
        for start in range(0, len(samples), self._piece):
            piece = slice(start, start + self._piece)
            self._contact.write(
                samples[piece],
                np.nan if acc_g is None else acc_g[piece],
                False if missing is None else missing[piece],
            )
            waves = self._wavelet.process(samples[piece])
            self._waves.write(waves)
            if self._qrs:
                self._qrs.write(waves)
            beats += self._catch_up()
        return beats

    def finish(self) -> list[Heartbeat]:
        """Give the beats that are still waiting to see what follows them."""
        wait_s = LOOKAHEAD_S + self._wavelet.delay_s - EDGE_S
        padding = self._contact.newest.repeat(int(wait_s * self._piece / PIECE_S), axis=0)
        return self.process(padding, missing=np.ones(len(padding), dtype=np.bool_))

    def _catch_up(self) -> list[Heartbeat]:
        """Search all that has been followed for long enough, surveying at each whole second."""
        beats = []
        second = self._profile.rate_hz
        # Nothing is done in the first second: it takes one to show the polarity.
        ready = self._waves.count - self._ahead if self._waves.count >= self._past + second else 0
        while self._cursor < ready:
            if self._cursor == self._survey_expires:
                self._surveyed += second
                self._surveyor.update(self._waves.read(self._surveyed - self._past, self._surveyed))
                if self._qrs:
                    self._qrs.survey(self._surveyed)
                self._survey_expires = self._surveyed + second - self._ahead
            stop = min(ready, self._survey_expires)
            beats += self._search(self._cursor, stop)
            self._cursor = stop
        return beats

    def _search(self, start: int, stop: int) -> list[Heartbeat]:
        lead, origin = self._surveyor.lead, start - self._past
        wave = lead.sign * self._waves.read(origin, stop + self._ahead)[:, lead.channel]
        found = self._finder.find(wave, origin, start, stop)
        beats = (self._accept(self._measure(each, wave, origin), wave, origin) for each in found)
        return [beat for beat in beats if beat]

    def _measure(self, found: peaks.Found, wave: Array, origin: int) -> _Peak:
        surveyor, index = self._surveyor, found.place - origin
        position = origin + index - self._past + peaks.summit(wave, index)
        time_s = position / self._profile.rate_hz - self._wavelet.delay_s
        likeness = peaks.likeness(wave, index, surveyor.usual.template)
        return _Peak(*found, time_s, float(wave[index]), likeness, surveyor.lead)

    def _accept(self, peak: _Peak, wave: Array, origin: int) -> Heartbeat | None:
        """Return the beat and the verdict on its interval, or None if there was no signal."""
        if peak.time_s < EDGE_S:
            return None
        last = self._last
        ibi_ms = 1000 * (peak.time_s - last.time_s) if last else 0.0
        since_s = peak.time_s - min(ibi_ms, LONGEST_MS) / 1000
        fault = self._contact.fault(since_s, peak.time_s, peak.lead)
        if fault == Reason.FLAT:
            return None
        self._last = peak
        if last is None:
            return Heartbeat(peak.time_s, 0.0, 0.0, Reason.WARMING_UP)
        shortest = self._surveyor.shortest
        rival = peaks.tallest_between(wave, last.place - origin, peak.place - origin, shortest)
        if (
            reason := fault
            or self._doubt(last, peak, rival)
            or self._rhythm.judge(peak.time_s, ibi_ms)
        ):
            return Heartbeat(peak.time_s, ibi_ms, 0.0, reason)
        quality = (min(last.likeness, peak.likeness) - CHANCE_LIKENESS) / (1 - CHANCE_LIKENESS)
        return Heartbeat(peak.time_s, ibi_ms, min(quality, 1.0), "")

    def _doubt(self, last: _Peak, peak: _Peak, rival: float) -> str:
        """Return why two peaks may not be neighbouring beats, or ""."""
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
