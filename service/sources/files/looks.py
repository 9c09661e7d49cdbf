"""What a column's values look like, whatever it is called. Too few values look like nothing."""

import numpy as np

from insula.dsp.arrays import Array
from insula.service.signals import Kind

LEAST_VALUES = 20
RATE_BPM = (25, 250)
INTERVAL_MS = (250, 2500)
# From 20 Hz up, a heartbeat spans at least this many samples. A breath seldom spans as many beats.
_LEAST_PERIOD = 9
# A heart rate swings too, with each breath, but more slowly than this.
_LONGEST_BEAT_S = 1.7
# How like itself a wave is one period later. Noise reaches about 0.3 by chance.
_LEAST_LIKENESS = 0.45
# An ECG is flat but for its spikes, which gives it this kurtosis. A pulse wave has about 2.
_SPIKY = 5.0


def present(values: Array) -> Array:
    """Leave out blanks, and the zeros that devices write while they have no reading."""
    return np.asarray(values[np.isfinite(values) & (values != 0)])


def is_within(values: Array, low: float, high: float) -> bool:
    """Whether most of the values are, so that a few wild ones do not count."""
    values = present(values)
    return len(values) > 0 and bool(np.mean((values >= low) & (values <= high)) > 0.8)


def is_counter(values: Array) -> bool:
    """Whether it only rises, but for starting again: a count of packets or samples, or a time."""
    steps = np.diff(values[np.isfinite(values)])
    rises, falls = steps[steps > 0], -steps[steps < 0]
    if len(rises) < LEAST_VALUES:
        return False
    is_even = np.mean(np.abs(rises / np.median(rises) - 1) < 0.5) > 0.9
    return bool(is_even and np.all(falls > 2 * np.median(rises)) and len(falls) <= len(rises) / 3)


def is_wave(values: Array, step_s: float | None = None) -> bool:
    """Whether it repeats as a pulse or an ECG does, and changes from one sample to the next."""
    values = values[np.isfinite(values)]
    if len(values) < 3 * LEAST_VALUES or np.mean(np.diff(values) != 0) < 0.3 or is_counter(values):
        return False
    period = _period(values)
    return period >= _LEAST_PERIOD and (not step_s or period * step_s < _LONGEST_BEAT_S)


def wave_kind(values: Array) -> Kind:
    wave = _without_drift(values[np.isfinite(values)])
    return "ecg" if np.mean(wave**4) > _SPIKY * np.mean(wave**2) ** 2 else "ppg"


def are_intervals(values: Array) -> bool:
    """Whether it is a list of beat intervals, in seconds or in milliseconds."""
    values = present(values)
    if len(values) < LEAST_VALUES:
        return False
    ibi_ms = values * (1000 if np.median(values) < 10 else 1)
    if not is_within(ibi_ms, *INTERVAL_MS) or is_wave(values) or is_counter(values):
        return False
    steps = np.diff(ibi_ms[(ibi_ms >= INTERVAL_MS[0]) & (ibi_ms <= INTERVAL_MS[1])])
    # A sampled signal goes on in the direction that it had, or hardly moves. A rhythm does neither.
    is_smooth = steps[1:] @ steps[:-1] > 0.75 * (steps @ steps)
    return bool(2 <= np.median(np.abs(steps)) <= 0.3 * np.median(ibi_ms) and not is_smooth)


def is_heart_rate(values: Array) -> bool:
    values = present(values)
    if len(values) < LEAST_VALUES or not is_within(values, *RATE_BPM) or is_counter(values):
        return False
    return bool(np.ptp(values) > 0 and np.median(np.abs(np.diff(values))) <= 4)


def likeliest_kind(values: Array) -> Kind | None:
    """Return the kind that a column with no name seems to hold, if it is plain to see."""
    if is_wave(values) and not (is_heart_rate(values) and np.ptp(present(values)) < 40):
        return wave_kind(values)
    if are_intervals(values):
        return "ibi"
    return "hr" if is_heart_rate(values) else None


def _without_drift(values: Array) -> Array:
    x, centred = np.linspace(-1, 1, len(values)), values - values.mean()
    return np.asarray(centred - np.polyval(np.polyfit(x, centred, 3), x))


def _period(values: Array) -> int:
    """Return the lag at which the values are most like themselves again, or 0 if they never are."""
    wave = _without_drift(values)
    power = np.abs(np.fft.rfft(wave, 2 * len(wave))) ** 2
    likeness = np.fft.irfft(power)[: len(wave) // 2]
    unlike = np.flatnonzero(likeness < 0)
    if not len(unlike) or likeness[0] <= 0:
        return 0
    later = likeness[unlike[0] :] / likeness[0]
    if later.max() < _LEAST_LIKENESS:
        return 0
    # The first good peak is the period, and those after it are its multiples.
    first = int(np.argmax(later > 0.6 * later.max()))
    return int(unlike[0] + first + np.argmax(later[first : 2 * (first + 1)]))
