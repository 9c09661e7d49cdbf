"""Follows single pulses through movement, in the wave that is left once the movement is cancelled.

The tracked rate says where to look. A pulse that comes out clean is timed by its own peak. Any
other is timed by the phase of the last few, which places it well, but smooths its variability away.
"""

import math
from typing import NamedTuple

import numpy as np

from insula.dsp.arrays import Array, Indices, fast_kernel, kernel
from insula.dsp.heart import peaks
from insula.dsp.heart.motion import solve
from insula.dsp.heart.survey import Lead
from insula.dsp.heart.wavelet import PROFILES

PROFILE = PROFILES["ppg"]
RATE_HZ = PROFILE.rate_hz
N_AXES = 3
# The movement's share is fitted over this long. Longer takes less of the pulse with it, and follows
# a change of gait later.
WINDOW = 8 * RATE_HZ
# Earlier windows still count, by this share at each beat.
FIT_MEMORY = 0.9
# Each axis is fitted at these delays, in samples, so that each harmonic of a stride has its own.
LAGS = (0, 4, 8, 12)
N_LAGGED = N_AXES * len(LAGS)
# The ridge: a share of the movement's own power, and a floor at an accelerometer's noise.
RIDGE_SHARE, RIDGE_FLOOR = 0.003, 1e-4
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


class Followed(NamedTuple):
    position: float
    """In samples of the wave."""
    height: float
    likeness: float
    error_s: float
    """The standard deviation expected of its time."""


class PulseFollower:
    """Lasts for one spell of movement. Positions count samples of the detector's wave."""

    def __init__(
        self, last_position: float, bpm: float, lead: Lead, n_channels: int, ahead: int
    ) -> None:
        self.bpm = bpm
        """The tracked rate: keep it up to date."""
        self._lead, self._ahead = lead, ahead
        self._position, self._period = last_position, 60 * RATE_HZ / bpm
        self._error_power = (0.1 * self._period) ** 2
        self._moments = np.zeros((N_LAGGED + n_channels,) * 2)
        self._known: list[int] = []

    def find(self, waves: Array, origin: int, start: int, stop: int) -> list[Followed]:
        """Return the pulses due from `start` to `stop`.

        `waves` begins at `origin`, and its columns are the channels and then the axes.
        """
        found = []
        while (due := max(self._position + self._period, float(start))) < stop:
            first = int(due) + self._ahead - WINDOW
            rows = waves[first - LAGS[-1] - origin : first + WINDOW - origin]
            wave = cancelled(rows, self._lead, self._period, self._moments)
            if pulse := self._take(wave, first, due):
                found.append(pulse)
            self._period += RATE_PULL * (60 * RATE_HZ / self.bpm - self._period)
        return found

    def _take(self, wave: Array, first: int, due: float) -> Followed | None:
        period = self._period
        known = [place for place in self._known if place > first + RATE_HZ // 2]
        reach = min(REACH, round(REACH_PERIODS * period))
        index = peaks.top(wave, int(due) - first - reach, int(due) - first + reach + 1)
        half = min(round(PROFILE.shape_s * RATE_HZ), int(period / 2))
        places = np.array(known, np.int64) - first
        likeness, usual_height, wobble = _compare(wave, index, places, half)
        is_there = index > 0 and wave.item(index) >= FAINTEST * usual_height
        error_s = math.hypot(PROFILE.timing_error_s(likeness), wobble / RATE_HZ)
        is_clean = len(known) >= FEWEST_KNOWN and error_s < VARIABILITY_S * (period / RATE_HZ) ** 2
        if is_there and is_clean:
            self._position = first + index + peaks.summit(wave, index)
        else:
            error_s = self._coast(due, _phase_error(wave, due - first, period))
        if not is_there:
            return None
        self._known = [*known, first + index]
        return Followed(self._position, wave.item(index), likeness, error_s)

    def _coast(self, due: float, late: float) -> float:
        """Move on by the phase, and return the error to expect."""
        self._position = due + TIME_GAIN * late
        self._period += PERIOD_GAIN * late
        self._error_power += (1 - ERROR_MEMORY) * (late**2 - self._error_power)
        least = LEAST_ERROR_PERIODS * self._period
        return math.hypot(ERROR_SHARE * math.sqrt(self._error_power), least) / RATE_HZ


def cancelled(rows: Array, lead: Lead, period: float, moments: Array) -> Array:
    """Return one wave: each channel less its fit to the axes, weighted by how clear its pulse is.

    `moments` holds the products that earlier windows gave, and takes this one's.
    """
    terms, halved = _terms(rows, period)
    return _combine(terms, _fit(halved @ halved.T, moments), *lead)


@kernel
def _fit(products: Array, moments: Array) -> Array:
    """Return the regression, solved: each channel's weights are its column after the axes'.

    The heart's own rate, which the first two terms hold, is left out of it.
    """
    size = len(moments)
    for pivot in range(2):
        for row in range(pivot + 1, 2 + size):
            factor = products[pivot, row] / products[pivot, pivot]
            for column in range(row, 2 + size):
                products[row, column] -= factor * products[pivot, column]
    system, ridge = np.empty((N_LAGGED, size)), RIDGE_FLOOR * WINDOW
    for row in range(N_LAGGED):
        for column in range(row, size):
            news = (1 - FIT_MEMORY) * products[2 + row, 2 + column]
            system[row, column] = moments[row, column] = FIT_MEMORY * moments[row, column] + news
        ridge += RIDGE_SHARE * system[row, row] / N_LAGGED
    for row in range(N_LAGGED):
        system[row, row] += ridge
    solve(system)
    return system


@kernel
def _terms(rows: Array, period: float) -> tuple[Array, Array]:
    """Return rows of WINDOW: a cosine and a sine, each lag of each axis, and then each channel.

    The sine and cosine are at the heart's rate. They keep a stride near it from taking the pulse.
    Also return every other sample of them: the wavelet leaves nothing that a fit needs more for.
    """
    n_channels = rows.shape[1] - N_AXES
    terms = np.empty((2 + N_LAGGED + n_channels, WINDOW))
    turn, phasor = np.exp(2j * np.pi / period), 1 + 0j
    for index in range(WINDOW):
        terms[0, index], terms[1, index] = phasor.real, phasor.imag
        phasor *= turn
    for term in range(N_LAGGED + n_channels):
        if term < N_LAGGED:
            first, column = LAGS[-1] - LAGS[term // N_AXES], n_channels + term % N_AXES
        else:
            first, column = LAGS[-1], term - N_LAGGED
        for index in range(WINDOW):
            terms[2 + term, index] = rows[np.uint64(first + index), np.uint64(column)]
    halved = np.empty((len(terms), WINDOW // 2))
    for term in range(len(terms)):
        for index in range(WINDOW // 2):
            halved[term, index] = terms[term, 2 * index]
    return terms, halved


@fast_kernel
def _combine(terms: Array, fit: Array, lead: int, sign: float) -> Array:
    """Average what the fit leaves, each turned like the lead and weighted by pulse over noise."""
    cosine, sine, channels = terms[0], terms[1], terms[2 + N_LAGGED :]
    for channel in range(len(channels)):
        for lagged in range(N_LAGGED):
            weight = fit[lagged, N_LAGGED + channel]
            for index in range(WINDOW):
                channels[channel, index] -= weight * terms[2 + lagged, index]
    wave, total = np.zeros(WINDOW), 1e-300
    angle = np.arctan2(peaks.dot(channels[lead], sine), peaks.dot(channels[lead], cosine))
    for channel in range(len(channels)):
        size = np.cos(angle) * peaks.dot(channels[channel], cosine)
        size = 2 * (size + np.sin(angle) * peaks.dot(channels[channel], sine)) / WINDOW
        power = peaks.dot(channels[channel], channels[channel]) / WINDOW
        weight = size / max(power - size**2 / 2, 0.1 * power, 1e-300)
        total += abs(weight)
        for index in range(WINDOW):
            wave[index] += weight * channels[channel, index]
    for index in range(WINDOW):
        wave[index] *= sign / total
    return wave


@kernel
def _phase_error(wave: Array, due: float, period: float) -> float:
    """Return how many samples after `due` the swing at this period has its top."""
    total = 0j
    for index in range(max(int(due - 2.5 * period), 0), len(wave)):
        periods = (index - due) / period
        total += wave[index] * np.exp(-0.5 * periods**2 + 2j * np.pi * periods)
    return float(np.arctan2(total.imag, total.real) / (2 * np.pi) * period)


@kernel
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
