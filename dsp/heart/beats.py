"""Beats from PPG or ECG, of any polarity and offset, timed between samples.

A wavelet turns each beat into one peak. Each second, a survey of the last few chooses the channel
and says what a beat looks like there. A finder for the kind of signal picks the beats, or a
follower does while a PPG's wearer moves, and a judge says which intervals can be trusted.
"""

from collections import deque
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from insula.dsp.arrays import Array, Mask, as_samples
from insula.dsp.heart import peaks
from insula.dsp.heart.contact import ContactLog
from insula.dsp.heart.follower import N_AXES, PulseFollower
from insula.dsp.heart.intervals import LONGEST_MS, SHORTEST_MS, Heartbeat
from insula.dsp.heart.qrs import QrsFinder
from insula.dsp.heart.steps import StepRemover
from insula.dsp.heart.survey import SURVEY_S, Surveyor
from insula.dsp.heart.upstrokes import UpstrokeFinder
from insula.dsp.heart.verdict import Judge, Peak
from insula.dsp.heart.wavelet import PROFILES, Waveform, Wavelet
from insula.dsp.ring import RingBuffer

# How long a peak waits for a taller one. With the filters, a beat is given within 0.9 s.
LOOKAHEAD_S = 0.5
# A peak this close to either end of the signal may be the end itself.
EDGE_S = 0.03
# Samples are taken this many seconds at a time, which bounds every buffer.
PIECE_S = 2
# A second's survey uses nothing newer than this, since only that has come however it was chunked.
SURE_S = 0.2
# A tracked rate guides the search for this long. Longer bridges more of the tracker's doubts.
GUIDES_FOR_S = 8.0


class BeatDetector:
    """Finds beats in the best of a signal's channels. Times count from the first sample."""

    def __init__(self, kind: Waveform, rate_hz: float, n_channels: int = 1) -> None:
        self._profile = profile = PROFILES[kind]
        self._n_channels = n_channels
        self._piece = int(np.ceil(PIECE_S * rate_hz))
        # A PPG's acceleration goes through the wavelet beside it, so as to be cancelled from it.
        n_columns = n_channels + N_AXES * (kind == "ppg")
        self._steps = StepRemover(rate_hz, n_channels)
        self._wavelet = Wavelet(profile, rate_hz, n_columns)
        self._surveyor = Surveyor(profile, n_channels)
        self._contact = ContactLog(rate_hz, n_channels, profile.most_motion_g)
        self._judge = Judge(self._surveyor, self._contact)

        self._past = SURVEY_S * profile.rate_hz
        self._ahead = round(LOOKAHEAD_S * profile.rate_hz)
        self._waves = RingBuffer(self._past + 2 * PIECE_S * profile.rate_hz, n_columns)
        self._waves.write(np.zeros((self._past, n_columns)))
        # Places in the wave: searched up to, and surveyed up to.
        self._cursor = self._surveyed = self._survey_expires = self._past
        self._qrs = (
            QrsFinder(self._surveyor, self._waves.capacity, n_channels) if kind == "ecg" else None
        )
        self._finder = self._qrs or UpstrokeFinder(self._surveyor, self._ahead)
        self._follower: PulseFollower | None = None
        self._guides: deque[tuple[float, float]] = deque()
        self._guide = (-np.inf, 0.0)
        self._newest = np.empty((0, n_channels))

    def guide(self, time_s: float, bpm: float) -> None:
        """Take a PPG's tracked rate, before the samples that follow `time_s`.

        Without one, no beat is valid in movement.
        """
        if 60_000 / LONGEST_MS <= bpm <= 60_000 / SHORTEST_MS:
            self._guides.append((time_s, bpm))

    def process(
        self, samples: ArrayLike, acc_g: Array | None = None, missing: Mask | None = None
    ) -> list[Heartbeat]:
        """Take (n_samples, n_channels), all finite; the beats do not depend on the chunking.

        `acc_g` is (n_samples, 3), and `missing` marks samples that stand in for lost ones.
        """
        samples = as_samples(samples, self._n_channels)
        n_samples = len(samples)
        acc_g = as_samples(np.full((n_samples, N_AXES), np.nan) if acc_g is None else acc_g, N_AXES)
        missing = np.zeros(n_samples, bool) if missing is None else np.asarray(missing, bool)
        if not n_samples == len(acc_g) == len(missing):
            raise ValueError(f"give `acc_g` and `missing` for each of the {n_samples} samples")
        if 0 < n_samples <= self._piece:
            self._write(samples, acc_g, missing)
            return self._catch_up()
        pieces = (slice(start, start + self._piece) for start in range(0, n_samples, self._piece))
        return [beat for at in pieces for beat in self.process(samples[at], acc_g[at], missing[at])]

    def finish(self) -> list[Heartbeat]:
        """Give the beats that are still waiting to see what follows them."""
        wait_s = LOOKAHEAD_S + self._wavelet.delay_s - EDGE_S
        padding = self._newest.repeat(int(wait_s * self._piece / PIECE_S), axis=0)
        return self.process(padding, missing=np.ones(len(padding), dtype=np.bool_))

    def _write(self, samples: Array, acc_g: Array, missing: Mask) -> None:
        self._newest, n_before = samples[-1:].copy(), self._waves.count
        if self._qrs:
            stepped = np.zeros(len(samples))
        else:
            samples, stepped = self._steps.process(samples)
        self._contact.write(samples, acc_g, missing, stepped)
        self._wavelet.write(samples, acc_g, self._waves)
        if self._qrs:
            self._qrs.write(self._waves.read(n_before, self._waves.count))

    def _catch_up(self) -> list[Heartbeat]:
        """Search all that has been followed for long enough, surveying at each whole second."""
        beats: list[Heartbeat] = []
        second = self._profile.rate_hz
        # Nothing is done in the first second: it takes one to show the polarity.
        ready = self._waves.count - self._ahead if self._waves.count >= self._past + second else 0
        while self._cursor < ready:
            if self._cursor == self._survey_expires:
                self._surveyed += second
                self._survey()
                self._survey_expires = self._surveyed + second - self._ahead
            stop = min(ready, self._survey_expires)
            beats += filter(None, self._search(self._cursor, stop))
            self._cursor = stop
        return beats

    def _survey(self) -> None:
        if bpm := self._rate_in_movement():
            self._follower = self._follower or self._new_follower(bpm)
            self._follower.bpm = bpm
            return
        self._follower = None
        self._surveyor.update(self._waves.read(self._surveyed - self._past, self._surveyed))
        if self._qrs:
            self._qrs.survey(self._surveyed)

    def _rate_in_movement(self) -> float:
        """Return the tracked rate if each of the last two seconds had movement, and otherwise 0."""
        now_s = (self._surveyed - self._past) / self._profile.rate_hz - SURE_S
        while self._guides and self._guides[0][0] <= now_s:
            self._guide = self._guides.popleft()
        at_s, bpm = self._guide
        if now_s < 2 or now_s - at_s > GUIDES_FOR_S:
            return 0.0
        is_moving = self._contact.is_moving
        return bpm if is_moving(now_s - 1, now_s) and is_moving(now_s - 2, now_s - 1) else 0.0

    def _new_follower(self, bpm: float) -> PulseFollower:
        last_place = self._judge.last.place if self._judge.last else 0
        return PulseFollower(last_place, bpm, self._surveyor.lead, self._n_channels, self._ahead)

    def _search(self, start: int, stop: int) -> Iterator[Heartbeat | None]:
        lead, origin = self._surveyor.lead, start - self._past
        waves = self._waves.read(origin, stop + self._ahead)
        if self._follower:
            for at, height, likeness, error_s in self._follower.find(waves, origin, start, stop):
                time_s = self._time_s(at)
                peak = Peak(round(at), time_s, error_s, height, likeness, lead, is_followed=True)
                yield self._judge.accept(peak)
            return
        wave, shortest = peaks.along(waves, *lead), self._surveyor.shortest
        for found in self._finder.find(wave, origin, start, stop):
            peak, last = self._measure(found, wave, origin), self._judge.last
            if peak.time_s < EDGE_S or (
                last and last.is_followed and peak.place - last.place < shortest
            ):
                continue
            first = last.place if last else peak.place
            rival = peaks.tallest_between(wave, first - origin, peak.place - origin, shortest)
            yield self._judge.accept(peak, rival)

    def _measure(self, found: peaks.Found, wave: Array, origin: int) -> Peak:
        template = self._surveyor.usual.template
        offset, height, likeness = peaks.measure(wave, found.place - origin, template)
        return Peak(
            found.place,
            self._time_s(found.place + offset),
            self._profile.timing_error_s(likeness),
            height,
            likeness,
            self._surveyor.lead,
            found.is_distinct,
        )

    def _time_s(self, position: float) -> float:
        return float((position - self._past) / self._profile.rate_hz - self._wavelet.delay_s)
