"""Takes the movement out of a PPG's wave, by regression on the acceleration's."""

import numpy as np

from insula.dsp.arrays import Array, fast_kernel, inlined, kernel
from insula.dsp.heart.motion import solve
from insula.dsp.heart.peaks import dot
from insula.dsp.heart.wavelet import PROFILES
from insula.dsp.heart.windows import N_AXES

# The movement's share is fitted over this long. Longer takes less of the pulse with it, and follows
# a change of gait later.
WINDOW = 8 * PROFILES["ppg"].rate_hz
# Earlier windows still count, by this share at each beat.
FIT_MEMORY = 0.9
# Each axis is fitted at these delays, in samples, so that each harmonic of a stride has its own.
LAGS = (0, 4, 8, 12)
N_LAGGED = N_AXES * len(LAGS)
# The ridge: a share of the movement's own power, and a floor at an accelerometer's noise.
RIDGE_SHARE, RIDGE_FLOOR = 0.003, 1e-4


@kernel
def cancel(rows: Array, lead: int, sign: float, period: float, moments: Array, wave: Array) -> None:
    """Add to `wave` each channel less its fit to the axes, weighted by how clear its pulse is.

    `rows` has the channels and then the axes, from the longest lag before the window to its end.
    `moments` holds the products that earlier windows gave, and takes this one's.
    """
    series, n_channels = _series(rows, period), rows.shape[1] - N_AXES
    fit = _fit(_products(series), moments)
    for channel in range(n_channels):
        left = _term(series, 2 + N_LAGGED + channel)
        for lagged in range(N_LAGGED):
            _add(left, -fit[lagged, N_LAGGED + channel], _term(series, 2 + lagged))
    # Each is turned like the lead, and weighted by pulse over noise.
    cosine, sine, left = series[0], series[1], _term(series, 2 + N_LAGGED + lead)
    angle, total = np.arctan2(dot(left, sine), dot(left, cosine)), 1e-300
    for channel in range(n_channels):
        left = _term(series, 2 + N_LAGGED + channel)
        size = 2 * (np.cos(angle) * dot(left, cosine) + np.sin(angle) * dot(left, sine)) / WINDOW
        power = dot(left, left) / WINDOW
        weight = size / max(power - size * size / 2, 0.1 * power, 1e-300)
        total += abs(weight)
        _add(wave, weight, left)
    for index in range(WINDOW):
        wave[index] *= sign / total


@inlined
def _series(rows: Array, period: float) -> Array:
    """Return a row for each of a cosine and a sine, the axes, and the channels.

    The sine and cosine are at the heart's rate. They keep a stride near it from taking the pulse.
    """
    n_columns = rows.shape[1]
    series = np.empty((2 + n_columns, len(rows)))
    turn, phasor = complex(np.cos(2 * np.pi / period), np.sin(2 * np.pi / period)), 1 + 0j
    for index in range(len(rows)):
        series[0, index], series[1, index] = phasor.real, phasor.imag
        phasor *= turn
    for column in range(n_columns):
        row = 2 + (column + N_AXES) % n_columns
        for index in range(len(rows)):
            series[row, index] = rows[index, column]
    return series


@kernel
def _term(series: Array, term: int) -> Array:
    """Return a window of the cosine, the sine, each lag of each axis, or each channel, in turn."""
    if term < 2:
        row, first = term, 0
    elif term < 2 + N_LAGGED:
        row, first = 2 + (term - 2) % N_AXES, LAGS[-1] - LAGS[(term - 2) // N_AXES]
    else:
        row, first = term - N_LAGGED + N_AXES, LAGS[-1]
    step = (LAGS[-1] + WINDOW) // series.shape[1]  # 2 if it is halved.
    return series[row, first // step : (first + WINDOW) // step]


@inlined
def _products(series: Array) -> Array:
    """Multiply the terms at every other sample: the wavelet leaves nothing that needs more."""
    halved = np.empty((len(series), series.shape[1] // 2))
    for row in range(len(series)):
        for index in range(halved.shape[1]):
            halved[row, index] = series[row, 2 * index]
    size = len(series) - N_AXES + N_LAGGED
    products = np.empty((size, size))
    for row in range(size):
        term = _term(halved, row)
        for column in range(row, size):
            products[row, column] = dot(term, _term(halved, column))
    return products


@inlined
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


@fast_kernel
def _add(total: Array, weight: float, values: Array) -> None:
    for index in range(len(total)):
        total[index] += weight * values[index]
