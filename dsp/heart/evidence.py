"""What a window says for and against each heart rate: the scorer's input."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from insula.dsp.arrays import Array, fast_kernel, inlined
from insula.dsp.design import tukey
from insula.dsp.heart.counter import (
    COUNTER_FILE,
    Count,
    CounterWeights,
    Tally,
    count_pulses,
    upright,
)
from insula.dsp.heart.layers import shipped_arrays
from insula.dsp.heart.loudness import loudness
from insula.dsp.heart.motion import N_LAGS, N_REGRESSORS, Floats, cancel, dot, level
from insula.dsp.heart.windows import HISTORY, N_AXES, RATE_HZ, WINDOW, WINDOW_S, Window

Spectra = NDArray[np.complex64]

N_FFT = 512
STEP_BPM = 60 * RATE_HZ / N_FFT
FIRST_BIN, N_RATES = 18, 101
GRID_BPM = STEP_BPM * np.arange(FIRST_BIN, FIRST_BIN + N_RATES)

# Each channel is seen as it came, less a fit to the window's motion, and less a fit to the whole
# history's. The first fit follows a change of gait; the second spares a pulse near the cadence.
# The last two views are of the second: its newest half window, and two windows for sharper lines.
RAW, QUICK, STEADY, NEWEST, LONG = range(5)
N_VIEWS = 5
# Three more spectra: of the acceleration, of the channels added in phase, and of the best of them.
ACC, MIXED, BEST = range(N_VIEWS, N_VIEWS + 3)

# Which spectrum is read at which multiple of a rate. A pulse has harmonics; so has a stride.
_READINGS = [
    *((spectrum, 1.0) for spectrum in range(BEST + 1)),
    *((spectrum, 2.0) for spectrum in (RAW, MIXED, LONG, ACC)),
    *((spectrum, 1 / 2) for spectrum in (RAW, MIXED, ACC)),
    *((spectrum, multiple) for spectrum in (MIXED, ACC) for multiple in (3, 1 / 3, 3 / 2)),
    (ACC, 2 / 3),
    *((LONG, multiple) for multiple in (1 / 2, 2 / 3, 3)),
]
_FIRST, _SECOND, _THIRD = (_READINGS.index((MIXED, multiple)) for multiple in (1, 2, 3))
_N_BINS = N_FFT // 2 + 1
_LOOKUP = np.array(
    [
        [
            spectrum * _N_BINS + min(round(multiple * n), _N_BINS - 1)
            for spectrum, multiple in _READINGS
        ]
        for n in range(FIRST_BIN, FIRST_BIN + N_RATES)
    ],
    np.uint16,
)
# Times a power spectrum, a row gives the autocorrelation one beat on: all harmonics at once.
_COMBS = np.cos(2 * np.pi * np.outer(STEP_BPM / GRID_BPM, np.arange(_N_BINS))).astype(np.float32)
_COMBED = (MIXED, ACC)
# The last two features of a rate set it against the count of pulses.
N_LOCAL = len(_READINGS) + len(_COMBED) + 2
# Of the whole window: five of its spectra, its share with acceleration, four of its loudness, and
# five of its pulses.
N_OVERALL = 15
# A count's rate is this uncertain even with every pulse found: pulses trail their beats.
COUNT_BPM = 2.0

_TINY = 1e-12


def _tapers() -> Floats:
    """Return (N_VIEWS, 2 * WINDOW). Nearly square, so that every beat counts alike."""
    tapers = np.zeros((N_VIEWS, 2 * WINDOW), np.float32)
    tapers[:NEWEST, WINDOW:] = tukey(WINDOW + 2, 0.15)[1:-1]
    tapers[NEWEST, -WINDOW // 2 :] = tukey(WINDOW // 2 + 2, 0.25)[1:-1]
    tapers[LONG] = tukey(2 * WINDOW, 0.1) * np.linspace(0.4, 1, 2 * WINDOW)
    return tapers


_TAPERS = _tapers()


class Evidence(NamedTuple):
    """Nothing here depends on the unit, polarity or order of the channels."""

    local: Floats
    """(N_RATES, N_LOCAL): the features of each rate."""
    overall: Floats
    """(N_OVERALL,): those of the whole window."""
    pulses: Count
    log_rise: float
    """The logarithm of the wave's size over the wearer's usual one."""

    def shape(self, bpm: float) -> float:
        """Return the size of a rate's second and third harmonics, against that of its first."""
        return _shape(self.local, bpm)


class Examiner:
    """Turns each `Window`, in order, into `Evidence`."""

    def __init__(self, counter: CounterWeights | None = None) -> None:
        self._counter = counter or CounterWeights(**shipped_arrays(COUNTER_FILE))
        self._sizes = np.zeros(3)

    def forget_size(self) -> None:
        """Take the wave's size from now on as the usual one."""
        self._sizes[:] = 0

    def examine(self, window: Window, has_pulse: bool = True) -> Evidence:
        n_channels = window.ppg.shape[1]
        steady = np.empty((n_channels, HISTORY), np.float32)
        views = np.zeros((N_VIEWS * n_channels + N_AXES, N_FFT), np.float32)
        local = np.empty((N_RATES, N_LOCAL), np.float32)
        overall = np.empty(N_OVERALL, np.float32)
        log_size = _view(window.ppg, window.acc, _TAPERS, steady, views, overall)
        channel = _describe(fft.rfft(views), _LOOKUP, _COMBS, local, overall)
        count = Count(*_count(steady[channel], *self._counter, local, overall))
        rise = _rise(self._sizes, log_size, bool(window.fault), has_pulse, overall)
        overall[5] = window.acc_share
        return Evidence(local, overall, count, rise)


@fast_kernel
def _view(
    ppg: Array, acc: Array, tapers: Floats, steady: Floats, views: Floats, overall: Floats
) -> float:
    """Write every view of each channel in turn, and then each axis, ready for the FFT.

    Also write each channel's steady view whole, and return the logarithm of the wave's size.
    """
    rows = np.empty((N_REGRESSORS + len(steady), HISTORY), np.float32)
    quick = np.empty((len(steady), HISTORY), np.float32)
    overall[6], overall[7], log_size = level(ppg, acc, rows)
    for span, cleaned in ((WINDOW, quick), (HISTORY, steady)):
        cancel(rows, span, cleaned)
    for row in range(len(views)):
        channel, view = divmod(row, N_VIEWS)
        if channel == len(steady):
            wave, view = rows[view * N_LAGS], RAW
        elif view == RAW:
            wave = rows[N_REGRESSORS + channel]
        else:
            wave = quick[channel] if view == QUICK else steady[channel]
        for index in range(2 * WINDOW):
            views[row, index] = tapers[view, index] * wave[HISTORY - 2 * WINDOW + index]
    return log_size


@fast_kernel
def _describe(
    spectra: Spectra, lookup: NDArray[np.uint16], combs: Floats, local: Floats, overall: Floats
) -> int:
    """Write the spectral features, and return the channel with the sharpest lines."""
    weights = _channel_weights(spectra)
    power = _combine(spectra, weights)
    for column, spectrum in enumerate(_COMBED):
        total = power[spectrum].sum() + _TINY
        for rate in range(N_RATES):
            local[rate, -3 - column] = 0.75 + dot(combs[rate], power[spectrum]) / total
    means = np.empty(len(power))
    for spectrum in range(len(power)):
        means[spectrum] = _band_mean(power[spectrum])
        scale = np.float32(1 / means[spectrum])
        for n in range(_N_BINS):
            # The fourth root compresses much as a logarithm would, and has a floor.
            power[spectrum, n] = np.sqrt(np.sqrt(scale * power[spectrum, n]))
    flat = power.ravel()
    for rate in range(N_RATES):
        for reading in range(lookup.shape[1]):
            local[rate, reading] = flat[lookup[rate, reading]]
    overall[0] = min(2.0, (means[ACC] / WINDOW) ** 0.2)
    overall[1] = means[QUICK] / (means[QUICK] + means[RAW])
    overall[2] = means[STEADY] / (means[STEADY] + means[RAW])
    overall[3] = means[NEWEST] / (means[NEWEST] + means[MIXED])
    overall[4] = means[MIXED] / (means[MIXED] + means[STEADY])
    return int(weights.argmax())


@fast_kernel
def _count(
    steady: Floats, embed: Floats, layers: Floats, score: Floats, local: Floats, overall: Floats
) -> Tally:
    """Count the pulses in one channel, and write the features that follow from that."""
    slope = np.empty(WINDOW, np.float32)
    overall[10] = min(upright(steady, slope), 2.0)
    intervals, span_s, doubt, unevenness = tally = count_pulses(slope, embed, layers, score)
    overall[11] = 1 / (1 + 3 * doubt)
    overall[12] = np.sqrt(min(unevenness, 1.0))
    overall[13] = span_s / WINDOW_S
    overall[14] = 60 * intervals / span_s / 200
    _compare(local, intervals, span_s, doubt)
    return tally


@fast_kernel
def _rise(
    sizes: Array, log_size: float, is_faulty: bool, has_pulse: bool, overall: Floats
) -> float:
    """Write the wave's size against the wearer's usual and recent ones, and return the first."""
    rise, jump = (0.0, 0.0) if is_faulty else loudness(sizes, log_size, has_pulse)
    overall[8], overall[9] = 0.5 + 0.5 * math.tanh(rise / 2), 0.5 + 0.5 * math.tanh(jump / 2)
    return rise


@fast_kernel
def _shape(local: Floats, bpm: float) -> float:
    row = local[min(max(round(bpm / STEP_BPM) - FIRST_BIN, 0), N_RATES - 1)]
    harmonics = np.float64(row[_SECOND]) ** 4 + np.float64(row[_THIRD]) ** 4
    return math.sqrt((harmonics + _TINY) / (np.float64(row[_FIRST]) ** 4 + _TINY))


@inlined
def _compare(local: Floats, intervals: float, span_s: float, doubt: float) -> None:
    """Write how well each rate fits a whole number of intervals near the count, and its side."""
    for rate in range(N_RATES):
        implied = GRID_BPM[rate] * span_s / 60
        whole = np.rint(implied)
        misfit = (whole - intervals) ** 2 / (doubt + 0.05)
        misfit += ((implied - whole) * 60 / span_s / COUNT_BPM) ** 2
        excess = implied - intervals
        local[rate, -2] = 0.75 + (1.5 / (1 + misfit / 4) ** 2 if intervals else 0.0)
        local[rate, -1] = 0.75 + (excess / (1.5 + abs(excess)) if intervals else 0.0)


@inlined
def _channel_weights(spectra: Spectra) -> Array:
    """Favour channels with sharp lines over noisy ones; the sign turns each to match the best."""
    n_channels = len(spectra) // N_VIEWS
    weights, best, total = np.empty(n_channels), 0, _TINY
    for channel in range(n_channels):
        long = spectra[channel * N_VIEWS + LONG]
        fourth = 0.0
        for n in range(FIRST_BIN, FIRST_BIN + N_RATES):
            fourth += (long[n].real ** 2 + long[n].imag ** 2) ** 2 / N_RATES
        # This ratio is 2 for white noise, and about 30 for a pure tone.
        weights[channel] = max(fourth / (_band_product(long, long) + _TINY) ** 2 - 1.5, 0.1)
        total += weights[channel]
        if weights[channel] > weights[best]:
            best = channel
    for channel in range(n_channels):
        match = _band_product(spectra[channel * N_VIEWS + LONG], spectra[best * N_VIEWS + LONG])
        weights[channel] /= total if match >= 0 else -total
    return weights


@inlined
def _combine(spectra: Spectra, weights: Array) -> Floats:
    """Return the power spectra that `_READINGS` names, each over all channels or axes."""
    power = np.zeros((BEST + 1, _N_BINS), np.float32)
    mixed = np.zeros((N_VIEWS, _N_BINS), np.complex64)
    for channel in range(len(weights)):
        views = spectra[channel * N_VIEWS : (channel + 1) * N_VIEWS]
        scale = 1 / (_band_product(views[STEADY], views[STEADY]) + _TINY)
        for view in (RAW, QUICK, STEADY):
            _add_power(power[view], views[view], abs(weights[channel]) * scale)
        gain = np.float32(weights[channel] * np.sqrt(scale))
        for view in (STEADY, NEWEST, LONG):
            for n in range(_N_BINS):
                mixed[view, n] += gain * views[view, n]
        for n in range(_N_BINS):
            value = views[STEADY, n]
            power[BEST, n] = max(power[BEST, n], scale * (value.real**2 + value.imag**2))
    for spectrum, view in ((MIXED, STEADY), (NEWEST, NEWEST), (LONG, LONG)):
        _add_power(power[spectrum], mixed[view], 1.0)
    for axis in range(N_AXES):
        _add_power(power[ACC], spectra[len(spectra) - 1 - axis], 1.0)
    return power


@fast_kernel
def _add_power(power: Floats, spectrum: Spectra, weight: float) -> None:
    for n in range(_N_BINS):
        power[n] += weight * (spectrum[n].real ** 2 + spectrum[n].imag ** 2)


@fast_kernel
def _band_product(first: Spectra, second: Spectra) -> float:
    total = 0.0
    for n in range(FIRST_BIN, FIRST_BIN + N_RATES):
        total += first[n].real * second[n].real + first[n].imag * second[n].imag
    return total / N_RATES


@fast_kernel
def _band_mean(power: Floats) -> float:
    total = 0.0
    for n in range(FIRST_BIN, FIRST_BIN + N_RATES):
        total += power[n]
    return total / N_RATES + _TINY
