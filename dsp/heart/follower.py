"""Follows single pulses through movement, in the wave that is left once the movement is cancelled.

The tracked rate says where to look. A pulse that comes out clean is timed by its own peak. Any
other is timed by the phase of the last few, which places it well, but smooths its variability away.
"""

import math
from typing import Annotated

import numpy as np

from insula.dsp.arrays import Array, Indices, inlined, kernel
from insula.dsp.heart import peaks
from insula.dsp.heart.cancellation import LAGS, N_LAGGED, WINDOW, cancel
from insula.dsp.heart.wavelet import PROFILES, timing_error_s
from insula.dsp.heart.windows import N_AXES
from insula.dsp.records import Record, Records
from insula.dsp.ring import RingBuffer

RATE_HZ, WIDTH_S = PROFILES["ppg"].rate_hz, PROFILES["ppg"].width_s
# How far to each side of its peak a pulse's shape is compared, at the most.
HALF = round(PROFILES["ppg"].shape_s * RATE_HZ)
# Each beat, the period moves this far towards the tracked one, which is some seconds old.
RATE_PULL = 0.2
# The phase is read over about a period to each side. The beat's time and the period then move by
# these shares of its error. Higher follows a change sooner, and noise too.
TIME_GAIN, PERIOD_GAIN = 0.45, 0.05
# The expected error of a beat so timed, as a share of the phase's error of late, and at the least.
ERROR_SHARE, LEAST_ERROR_PERIODS = 0.55, 0.015
ERROR_MEMORY = 0.85
# A pulse's own peak is sought this near to where it is due, and within this share of a period.
REACH, REACH_PERIODS = round(0.18 * RATE_HZ), 0.45
# There is no beat where no peak is this tall, beside the last few.
FAINTEST = 0.1
# A pulse is timed by its own peak when that errs by less than a heart varies, which is about this
# many seconds times the square of its period in seconds. It takes FEWEST_KNOWN pulses to tell.
VARIABILITY_S, FEWEST_KNOWN = 0.02, 4
# More pulses than a window can hold.
MOST_KNOWN = 48


class _Track(Record):
    error_power: float
    n_found: int
    places: Annotated[Array, MOST_KNOWN]
    """A ring of the peaks found."""


class PulseFollower:
    """Lasts for one spell of movement. Positions count samples of the detector's wave."""

    def __init__(
        self, waves: RingBuffer, lead: tuple[int, float], last_place: int, bpm: float, ahead: int
    ) -> None:
        """`waves` has the channels and then the axes. `ahead` must exceed REACH + HALF."""
        self.bpm = bpm
        """The tracked rate: keep it up to date."""
        self._waves, self._lead, self._ahead = waves, lead, ahead
        self._position, self._period = float(last_place), 60 * RATE_HZ / bpm
        self._tracks = _Track.new(error_power=(0.1 * self._period) ** 2)
        self._moments = np.zeros((N_LAGGED + waves.store.shape[1] - N_AXES,) * 2)

    def find(self, start: int, stop: int, found: Records[peaks.Peak]) -> int:
        """Put the pulses due from `start` to `stop` in `found`, and return how many there are."""
        count = 0
        while (due := max(self._position + self._period, float(start))) < stop:
            first, wave = int(due) + self._ahead - WINDOW, np.zeros(WINDOW)
            rows = self._waves.read(first - LAGS[-1], first + WINDOW)
            cancel(rows, *self._lead, self._period, self._moments, wave)
            self._position, period, count = _take(
                self._tracks, wave, first, due, self._period, found, count
            )
            self._period = period + RATE_PULL * (60 * RATE_HZ / self.bpm - period)
        return count


@kernel
def _take(
    tracks: Records[_Track],
    wave: Array,
    first: int,
    due: float,
    period: float,
    found: Records[peaks.Peak],
    count: int,
) -> tuple[float, float, int]:
    """Add the pulse to `found` if it is there. Return its position, the period and the count."""
    track = tracks[0]
    known = _known(track, first)
    reach = min(REACH, round(REACH_PERIODS * period))
    index = peaks.top(wave, int(due) - first - reach, int(due) - first + reach + 1)
    likeness, usual_height, wobble = _compare(wave, index, known, min(HALF, int(period / 2)))
    is_there = index > 0 and wave[index] >= FAINTEST * usual_height
    error_s = math.hypot(timing_error_s(WIDTH_S, likeness), wobble / RATE_HZ)
    is_clean = len(known) >= FEWEST_KNOWN and error_s < VARIABILITY_S * (period / RATE_HZ) ** 2
    if is_there and is_clean:
        position = first + index + peaks.summit(wave, index)
    else:
        late = _phase_error(wave, due - first, period)
        position, period = due + TIME_GAIN * late, period + PERIOD_GAIN * late
        error_s = _coasting_error_s(track, late, period)
    if not is_there or count == len(found):
        return position, period, count
    track.places[track.n_found % MOST_KNOWN] = first + index
    track.n_found += 1
    peak = found[count]
    peak.place, peak.position, peak.is_followed = round(position), position, True
    peak.height, peak.likeness, peak.error_s = wave[index], likeness, error_s
    return position, period, count + 1


@inlined
def _known(track: _Track, first: int) -> Indices:
    """Return where the earlier pulses are, in the window that begins at `first`."""
    known, count = np.empty(MOST_KNOWN, np.int64), 0
    for slot in range(MOST_KNOWN):
        known[count] = track.places[slot] - first
        count += known[count] > RATE_HZ // 2
    return known[:count]


@inlined
def _coasting_error_s(track: _Track, late: float, period: float) -> float:
    """Take the phase's error, and return the error to expect of a beat that is timed by it."""
    track.error_power += (1 - ERROR_MEMORY) * (late**2 - track.error_power)
    least = LEAST_ERROR_PERIODS * period
    return math.hypot(ERROR_SHARE * math.sqrt(track.error_power), least) / RATE_HZ


@inlined
def _phase_error(wave: Array, due: float, period: float) -> float:
    """Return how many samples after `due` the swing at this period has its top."""
    first, step, total = max(int(due - 2.5 * period), 0), 1 / period, 0j
    periods = (first - due) * step
    # A Gaussian times a phasor: each weight is the last one times a ratio, which shrinks steadily.
    weight = np.exp(periods * (2j * np.pi - periods / 2))
    ratio, shrink = np.exp(step * (2j * np.pi - periods - step / 2)), np.exp(-step * step)
    for index in range(first, len(wave)):
        total += wave[index] * weight
        weight, ratio = weight * ratio, ratio * shrink
    return float(np.arctan2(total.imag, total.real) / (2 * np.pi) * period)


@inlined
def _compare(wave: Array, index: int, known: Indices, half: int) -> tuple[float, float, float]:
    """Return a peak's likeness to the known ones, their mean height, and its wobble in samples.

    Noise at the pulse's own rate leaves its shape alone. But it moves a peak as much as it changes
    its height, and the heights can be seen to scatter.
    """
    template, mean = np.zeros(2 * half + 1), 0.0
    for place in known:
        # The fit has changed since, so the peak may have moved a little.
        top = peaks.top(wave, place - 2, place + 3)
        if top:
            shape = peaks.outline(wave, top, half)
            for step in range(len(shape)):
                template[step] += shape[step]
        mean += wave[place] / len(known)
    if not index or mean <= 0:
        return 0.0, mean, 0.0
    peaks.standardise(template)
    scatter = (wave[index] / mean - 1) ** 2 / 2
    for place in known:
        scatter += (wave[place] / mean - 1) ** 2 / (2 * len(known))
    sharpness = 2 - (wave[index - 1] + wave[index + 1]) / wave[index]
    return peaks.likeness(wave, index, template), mean, np.sqrt(scatter / sharpness)
