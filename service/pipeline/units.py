"""What a stream's first second of samples says about its unit, and about its kind."""

import numpy as np

from insula.dsp.arrays import Array
from insula.dsp.errors import InputError
from insula.service.limits import MAX_RATE_HZ, MAX_VALUES_PER_S
from insula.service.signals import Kind, Stream

# Below these a waveform cannot show what is read from it.
LOWEST_RATE_HZ: dict[Kind, float] = {"ppg": 20.0, "ecg": 20.0, "eeg": 20.0}
# Below this an R wave falls between samples, so intervals are coarse. It allows for a slow clock.
COARSE_ECG_HZ = 95.0
# What gravity reads as in g, m/s2, mg, and the usual ranges of integer sensors.
GRAVITIES = np.array([1, 9.80665, 64, 256, 1000, 4096, 8192, 16384])
# Scalp EEG has a spread of 2 to 1,000 uV, so it is under these in volts and in millivolts.
EEG_SPREAD_IN_V, EEG_SPREAD_IN_MV = 2e-3, 0.2


def check_rate(kind: Kind, rate_hz: float, values: Array) -> str:
    """Refuse a waveform that is too slow to be one, or too fast to hold. Return any notice."""
    if rate_hz > MAX_RATE_HZ or rate_hz * values.shape[1] > MAX_VALUES_PER_S:
        raise InputError(
            f"{rate_hz:g} Hz on {values.shape[1]} channels is past the limit of {MAX_RATE_HZ:g} Hz "
            f"and {MAX_VALUES_PER_S} values a second: check the unit of its times"
        )
    if rate_hz >= LOWEST_RATE_HZ.get(kind, 0.0):
        advice = f"at {rate_hz:g} Hz, its beats may be missed or mistimed: send 100 Hz or more"
        return advice if kind == "ecg" and rate_hz < COARSE_ECG_HZ else ""
    if kind != "eeg" and values.min() >= 25 and values.max() <= 240:
        raise InputError(
            f"values near {np.median(values):.0f} at {rate_hz:g} Hz look like a heart rate, "
            "not a waveform: send them as kind hr"
        )
    raise InputError(f"{rate_hz:g} Hz is too slow for {kind}: send the raw signal, from 25 Hz up")


def judge_scale(stream: Stream, values: Array) -> tuple[float, str] | None:
    """Return the factor to the canonical unit and any notice, or None while it is unclear."""
    if stream.kind == "eeg":
        return _eeg_scale(stream.unit, values)
    if stream.kind == "acc":
        return _acc_scale(stream.unit, values)
    return 1.0, ""


def _eeg_scale(unit: str, values: Array) -> tuple[float, str] | None:
    spreads = np.ptp(values, axis=0) / 4
    if not spreads.any():
        return None
    spread = np.median(spreads[spreads > 0])
    if spread < EEG_SPREAD_IN_V:
        return 1e6, "its values are too small for microvolts: rescaled from volts"
    if spread < EEG_SPREAD_IN_MV and not unit:
        return 1e3, "its values are too small for microvolts: rescaled from millivolts"
    return 1.0, ""


def _acc_scale(unit: str, values: Array) -> tuple[float, str] | None:
    gravity = float(np.median(np.linalg.norm(values, axis=1)))
    if not gravity:
        return None
    # A wrist in motion can average several g, so a stated unit gets the benefit of the doubt.
    if gravity < (6.0 if unit else 3.0):
        return 1.0, ""
    one_g = float(GRAVITIES[np.argmin(np.abs(np.log(GRAVITIES / gravity)))])
    notice = f"gravity reads {gravity:.3g} in its stated unit: rescaled by 1/{one_g:g}"
    return 1 / one_g, notice if unit else ""
