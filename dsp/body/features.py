"""The 70 features of Correia (2021, tables 4.2 to 4.10), under their code names there.

A feature is NaN where its signal is absent, or was valid for under half of the window.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from insula.dsp.arrays import Array
from insula.dsp.body.history import History, Track
from insula.dsp.heart import hrv
from insula.dsp.heart.bands import HF_HZ
from insula.dsp.heart.tachogram import spline_series
from insula.dsp.heart.windows import WINDOW_S as RATE_WINDOW_S
from insula.dsp.spectra import band_power

# Differences are taken between samples at this rate, so that devices can be compared.
SERIES_HZ = 4.0
LEAST_COVERAGE = 0.5
# Correia's segment for a video.
WINDOW_S = 30.0


class Window:
    """A stretch of a history. One that stands `alone` takes nothing from what came before it."""

    def __init__(self, history: History, start_s: float, end_s: float, alone: bool = False) -> None:
        self.history = history
        self.start_s, self.end_s = start_s, end_s
        self._alone = alone

    def events(self, track: Track) -> Array:
        """Return a track's columns, time first."""
        rows = track.between(self.start_s + self._skipped_s(track), self.end_s)
        # The first beat's interval began before the window did.
        return (rows[1:] if self._alone and track is self.history.beats else rows).T

    def length_s(self, track: Track) -> float:
        """Return how much of the window a track's rows may come from."""
        return max(self.end_s - self.start_s - self._skipped_s(track), 0.0)

    def _skipped_s(self, track: Track) -> float:
        """A heart rate is a mean of the seconds before it, and is stamped just short of them."""
        return RATE_WINDOW_S - 0.5 if self._alone and track is self.history.hr else 0.0

    def covered_s(self, track: Track) -> int:
        """Return in how many of the window's seconds a track has a row."""
        return len(np.unique(np.floor(self.events(track)[0] - self.start_s)))

    def covers(self, track: Track) -> bool:
        return self.covered_s(track) >= max(2, LEAST_COVERAGE * self.length_s(track))

    def series(self, track: Track, rate_hz: float = SERIES_HZ) -> Array:
        """Return a track's values at an even rate, with gaps bridged by straight lines."""
        times, values = self.events(track)
        grid = times[0] + np.arange(round((times[-1] - times[0]) * rate_hz) + 1) / rate_hz
        return np.asarray(np.interp(grid, times, values))


def _skin(window: Window) -> Iterator[float]:
    if not window.covers(window.history.eda):
        return
    eda = window.series(window.history.eda)
    minutes = window.covered_s(window.history.eda) / 60
    steps = np.diff(eda)
    falling = steps < 0
    _, amplitudes, rises_s = window.events(window.history.responses)
    yield from (*_levels(eda), *_differences(eda))
    yield _mean(steps[falling], 0.0) * SERIES_HZ
    yield falling.mean()
    yield np.count_nonzero(falling[:-1] & ~falling[1:]) / minutes
    yield from (_mean(amplitudes, 0.0), amplitudes.max(initial=0.0), len(amplitudes) / minutes)
    yield from (_mean(rises_s), _deviation(rises_s))


def _volume(window: Window) -> Iterator[float]:
    if not window.covers(window.history.ppg):
        return
    _, means, lows, highs, deviations = window.events(window.history.ppg)
    _, amplitudes = window.events(window.history.pulses)
    yield from (means.mean(), highs.max(), lows.min())
    yield np.sqrt(np.mean(deviations**2) + means.var())
    yield from (_mean(amplitudes), _deviation(amplitudes))


def _intervals(window: Window) -> Iterator[float]:
    times_s, ibi_ms = window.events(window.history.beats)
    valid = ~np.isnan(ibi_ms)
    steps_ms = np.diff(ibi_ms)[valid[1:] & valid[:-1]]
    time = hrv.time_domain(ibi_ms, valid)
    if len(steps_ms) < 2 or time.clean_s < LEAST_COVERAGE * (window.end_s - window.start_s):
        return
    yield from (time.mean_nn_ms, time.min_nn_ms, time.max_nn_ms, time.sdnn_ms)
    yield from (steps_ms.mean(), time.sdsd_ms, time.rmssd_ms)
    yield from (np.sum(np.abs(steps_ms) > 50), time.pnn50_pct)
    vlf, lf, hf, total, *_ = hrv.frequency_domain(times_s, ibi_ms, valid)
    if min(vlf, lf, hf) > 0:
        yield from (vlf / total, lf / total, hf / total, lf / hf, lf / vlf, hf / vlf)


def _eeg(window: Window) -> Iterator[float]:
    if window.covers(window.history.eeg):
        yield from window.events(window.history.eeg)[1:].mean(axis=1)


def _breath(window: Window) -> Iterator[float]:
    if not window.covers(window.history.resp):
        return
    resp = window.series(window.history.resp)
    _, amplitudes, rises_s, intervals_s = window.events(window.history.breaths)
    yield from (*_levels(resp), *_differences(resp), resp.std(ddof=1), np.ptp(resp))
    yield 60 * len(amplitudes) / window.covered_s(window.history.resp)
    if not len(amplitudes):
        return
    yield from (amplitudes.mean(), np.median(amplitudes), _deviation(amplitudes))
    yield from (rises_s.mean(), _deviation(rises_s))
    if len(intervals_s := intervals_s[~np.isnan(intervals_s)]):
        yield from (intervals_s.mean(), np.median(intervals_s))
        yield from (intervals_s.min(), intervals_s.max(), _deviation(intervals_s))
    if len(intervals_s) > 3:
        series = spline_series(np.cumsum(intervals_s), intervals_s)
        yield band_power(series[:, None], SERIES_HZ, [HF_HZ]).item()


def _pupil(window: Window) -> Iterator[float]:
    if window.covers(window.history.pupil):
        _, sizes, largest, blinks = window.events(window.history.pupil)
        yield from (sizes.mean(), largest.max(), blinks.sum())


def _heart_rate(window: Window) -> Iterator[float]:
    if window.covers(window.history.hr):
        bpm = window.series(window.history.hr, rate_hz=1.0)
        yield from (*_levels(bpm), *_differences(bpm), _deviation(bpm))


def _oximetry(window: Window) -> Iterator[float]:
    # An oximeter may report only every few seconds, so any value will do.
    if len(percent := window.events(window.history.spo2)[1]):
        yield from _levels(percent)


# Each function yields its features in this order, and stops where the rest cannot be known.
_GROUPS: dict[Callable[[Window], Iterator[float]], str] = {
    _skin: "meanEDA maxEDA minEDA meanAbsFdEDA meanAbsSdEDA meanDerivNegEDA decTimeEDA nFallsEDA "
    "meanAmpSCR maxAmpSCR rateSCR meanRiseDurSCR SDRiseDurSCR",
    _volume: "meanPPG maxPPG minPPG stdPPG meanPeakAmp stdPeakAmp",
    _intervals: "NNmean NNmin NNmax SDNN meanDeltaNN SDSD RMSSD NN50 pNN50 "
    "VLF LF HF RaLH RaLVL RaHVL",
    _eeg: "delta theta alpha beta gamma",
    _breath: "meanResp maxResp minResp meanAbsFdResp meanAbsSdResp stdResp DRResp respRate "
    "meanRespAmp medianRespAmp stdRespAmp meanRiseDurResp SDRiseDurResp "
    "meanRespInter medianRespInter minRespInter maxRespInter stdRespInter respHF",
    _pupil: "meanPupilSize maxPupilSize nBlinks",
    _heart_rate: "meanHR maxHR minHR meanAbsFdHR meanAbsSdHR stdHR",
    _oximetry: "meanSpO2 maxSpO2 minSpO2",
}
FEATURE_NAMES = tuple(name for names in _GROUPS.values() for name in names.split())


def window_features(history: History, start_s: float, end_s: float, alone: bool = False) -> Array:
    """Return the features of any window, in the order of `FEATURE_NAMES`."""
    window = Window(history, start_s, end_s, alone)
    found: dict[str, float] = {}
    for measure, names in _GROUPS.items():
        found.update(zip(names.split(), measure(window), strict=False))
    return np.array([found.get(name, np.nan) for name in FEATURE_NAMES])


def resting_features(history: History, start_s: float, end_s: float, window_s: float) -> Array:
    """Return the mean features of the windows in a baseline.

    Extremes and counts grow with a window's length, so only windows of one length compare.
    """
    starts_s = np.arange(start_s, max(end_s - window_s, start_s) + 1e-6, window_s / 2)
    rows = np.array([window_features(history, t, min(t + window_s, end_s)) for t in starts_s])
    return _ratio(np.nansum(rows, axis=0), np.isfinite(rows).sum(axis=0).astype(np.float64))


def percent_change(features: Array, resting: Array) -> Array:
    """Return percent signal change (Correia 2021, equation 4.2); NaN where rest is 0."""
    return 100 * _ratio(features - resting, np.abs(resting))


def _ratio(above: Array, below: Array) -> Array:
    return np.asarray(above / np.where(below == 0, np.nan, below))


def _levels(values: Array) -> Sequence[float]:
    return values.mean(), values.max(), values.min()


def _differences(values: Array) -> Sequence[float]:
    """Correia's first and second difference: between samples one apart, and two apart."""
    return [_mean(np.abs(values[lag:] - values[:-lag])) for lag in (1, 2)]


def _mean(values: Array, of_none: float = np.nan) -> float:
    return float(values.mean()) if len(values) else of_none


def _deviation(values: Array) -> float:
    return float(values.std(ddof=1)) if len(values) > 1 else np.nan
