"""Beats from PPG or ECG, of any polarity and offset, timed between samples.

A wavelet turns each beat into one peak. Each second, a survey of the last few chooses the channel
and says what a beat looks like there. A finder for the kind of signal picks the beats, or a
follower does while a PPG's wearer moves, and a judge says which intervals can be trusted.
"""

from collections import deque

import numpy as np
from numpy.typing import ArrayLike

from insula.dsp.arrays import Array, Mask, as_samples, kernel
from insula.dsp.heart import contact, steps, wavelet
from insula.dsp.heart.contact import ContactLog
from insula.dsp.heart.follower import PulseFollower
from insula.dsp.heart.intervals import LONGEST_MS, SHORTEST_MS, Heartbeat
from insula.dsp.heart.qrs import QrsFinder
from insula.dsp.heart.survey import SURVEY_S, Surveyor
from insula.dsp.heart.upstrokes import UpstrokeFinder
from insula.dsp.heart.verdict import EDGE_S, Judge
from insula.dsp.heart.wavelet import PROFILES, Waveform, Wavelet
from insula.dsp.heart.windows import N_AXES
from insula.dsp.records import Records
from insula.dsp.ring import RingBuffer, write_ring

# How long a peak waits for a taller one. With the filters, a beat is given within 0.9 s.
LOOKAHEAD_S = 0.5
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
        self._contact = ContactLog(profile, rate_hz, n_channels)
        self._wavelet = Wavelet(profile, rate_hz, n_columns)

        self._past = SURVEY_S * profile.rate_hz
        self._ahead = round(LOOKAHEAD_S * profile.rate_hz)
        self._waves = RingBuffer(self._past + 2 * PIECE_S * profile.rate_hz, n_columns)
        self._waves.write(np.zeros((self._past, n_columns)))
        log = self._contact
        self._memory = log.memory, log.steps, log.newest, self._wavelet.memory, self._waves.store
        # Places in the wave: searched up to, and surveyed up to.
        self._cursor = self._surveyed = self._survey_expires = self._past

        self._surveyor = surveyor = Surveyor(profile, self._waves, n_channels)
        self._qrs = QrsFinder(surveyor, self._waves, n_channels) if kind == "ecg" else None
        self._finder = self._qrs or UpstrokeFinder(surveyor, self._ahead)
        self._follower: PulseFollower | None = None
        self._judge = Judge(
            surveyor, self._contact, profile.width_s, self._wavelet.delay_s, self._ahead
        )
        self._guides: deque[tuple[float, float]] = deque()
        self._guide = (-np.inf, 0.0)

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
        if self._waves.count == self._past:
            return []
        wait_s = LOOKAHEAD_S + self._wavelet.delay_s - EDGE_S
        padding = np.tile(self._contact.newest, (int(wait_s * self._piece / PIECE_S), 1))
        return self.process(padding, missing=np.ones(len(padding), dtype=np.bool_))

    def _write(self, samples: Array, acc_g: Array, missing: Mask) -> None:
        log, waves, n_before = self._contact, self._waves, self._waves.count
        log.rows.count, waves.count = _write(
            self._memory, samples, acc_g, missing, log.rows.count, n_before
        )
        if self._qrs:
            self._qrs.write(waves.read(n_before, waves.count))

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
            finder = self._follower or self._finder
            if n_found := finder.find(self._cursor, stop, self._judge.found):
                beats += self._judge.accept(n_found, self._cursor, stop)
            self._cursor = stop
        return beats

    def _survey(self) -> None:
        if bpm := self._rate_in_movement():
            self._follower = self._follower or self._new_follower(bpm)
            self._follower.bpm = bpm
            return
        self._follower = None
        self._surveyor.update(self._surveyed)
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
        last_place = self._judge.last_place
        return PulseFollower(self._waves, self._surveyor.lead, last_place, bpm, self._ahead)


@kernel
def _write(
    memory: tuple[contact.Memory, Records[steps.Channel], Array, wavelet.Memory, Array],
    samples: Array,
    acc_g: Array,
    missing: Mask,
    n_rows: int,
    n_waves: int,
) -> tuple[int, int]:
    """Add to the contact log and to the waves, and return their new counts."""
    (log, rate_hz, _), channels, newest, filters, store = memory
    rows = contact.rows_of(samples, acc_g, missing, newest)
    steps.remove_steps(channels, rows, n_rows, rate_hz)
    waves = wavelet.transform(filters, rows, store.shape[1])
    return write_ring(log, n_rows, rows), write_ring(store, n_waves, waves)
