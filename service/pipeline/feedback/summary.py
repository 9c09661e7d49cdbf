"""What a block came to, from its own samples and beats alone."""

import math
import statistics
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from insula.dsp.arrays import Array
from insula.dsp.body.features import LEAST_COVERAGE, Window
from insula.dsp.body.history import HISTORY_S, History, Track
from insula.dsp.heart import hrv
from insula.dsp.heart.bands import Bands
from insula.dsp.heart.irregularity import last_irregular
from insula.service.events.feedback import BlockStatus
from insula.service.pipeline.feedback.measures import beats_between
from insula.service.pipeline.feedback.run import Span, Turn
from insula.service.pipeline.heart.variability import (
    COHERENCE_WINDOW_S,
    FEWEST_DIFFERENCES,
    variability,
)

# Clean seconds, a little under what `hrv` needs, so that blocks of 30 s and 60 s can have them.
RMSSD_NEEDS_S, SDNN_NEEDS_S = 20.0, 50.0


def keep_history(history: History, seconds: float) -> None:
    """Keep what a summary needs for this much longer than usual."""
    for track in (history.beats, history.hr, history.eda, history.eeg):
        if track.keep_s < math.inf:
            track.keep_s = HISTORY_S + seconds


def started(turn: Turn) -> BlockStatus:
    return _status(turn, turn.start_s, "started")


def ended(turn: Turn, history: History, bands: Bands) -> BlockStatus:
    seconds = turn.seconds
    fields = summary_of(history, turn.spans, bands)
    if turn.arousals:
        is_valid = len(turn.arousals) >= LEAST_COVERAGE * seconds
        fields |= _measure("arousal", statistics.fmean(turn.arousals), is_valid)
    if turn.plan.feedback:
        fields["valid_share"] = share = round(min(turn.valid_s / (seconds or 1), 1.0), 3)
        if turn.values:
            is_valid = share >= LEAST_COVERAGE
            fields |= _measure("value", statistics.median(turn.values), is_valid)
            fields |= _measure("in_zone_share", turn.in_zone_s / turn.valid_s, is_valid)
    fields |= {"outcome": turn.outcome, "seconds": round(seconds, 3), "points": int(turn.in_zone_s)}
    return _status(turn, turn.end_s, "ended", **fields)


def summary_of(history: History, spans: Sequence[Span], bands: Bands) -> dict[str, Any]:
    """Return the fields of `block` that rest on the signals, for any stretches of a history."""
    windows = [Window(history, *span, alone=True) for span in spans if span[1] > span[0]]
    if not windows:
        return {}
    bpm, bpm_share = _mean(windows, history.hr, 1.0)
    eda_us, eda_share = _mean(windows, history.eda, 4.0)
    alphas = np.concatenate([window.events(history.eeg)[3] for window in windows])
    eeg_share = _share(windows, history.eeg)
    return {
        "valid_share": round(max(bpm_share, eda_share, eeg_share), 3),
        **_measure("bpm", bpm, bpm_share >= LEAST_COVERAGE),
        **_measure("eda_us", eda_us, eda_share >= LEAST_COVERAGE),
        **_measure("alpha", _mean_of(alphas), eeg_share >= LEAST_COVERAGE),
        **_variability(windows, history),
        **_coherence(windows, history, bands),
    }


def _status(turn: Turn, t: float, status: str, **fields: Any) -> BlockStatus:
    return BlockStatus(
        t=round(t, 6),
        name=turn.plan.name,
        status=status,
        start_t=round(turn.start_s, 6),
        number=turn.number,
        measure=turn.plan.feedback.measure if turn.plan.feedback else "",
        **fields,
    )


def _measure(name: str, value: float, is_valid: bool) -> dict[str, Any]:
    return {name: float(f"{value:.6g}"), f"{name}_valid": bool(is_valid)}


def _share(windows: Sequence[Window], track: Track) -> float:
    length_s = sum(window.length_s(track) for window in windows)
    covered_s = sum(window.covered_s(track) for window in windows)
    return min(covered_s / max(length_s, 1.0), 1.0) if covered_s >= 2 else 0.0


def _mean(windows: Sequence[Window], track: Track, rate_hz: float) -> tuple[float, float]:
    """Return a track's mean, and the share of the time that it covers."""
    series = [window.series(track, rate_hz) for window in windows if window.covered_s(track)]
    return _mean_of(np.concatenate([[], *series])), _share(windows, track)


def _mean_of(values: Array) -> float:
    return float(values.mean()) if len(values) else 0.0


def _variability(windows: Sequence[Window], history: History) -> dict[str, Any]:
    # An invalid interval stands between stretches, so that no difference is taken across a pause.
    ibi_ms = np.concatenate([np.append(w.events(history.beats)[1], np.nan) for w in windows])
    valid = ~np.isnan(ibi_ms)
    time = hrv.time_domain(ibi_ms, valid)
    length_s = sum(window.end_s - window.start_s for window in windows)
    is_covered = time.clean_s >= LEAST_COVERAGE * length_s
    has_steps = np.sum(valid[1:] & valid[:-1]) >= FEWEST_DIFFERENCES
    is_sound = is_covered and has_steps and not last_irregular(ibi_ms, valid)
    return {
        **_measure("rmssd_ms", time.rmssd_ms, is_sound and time.clean_s >= RMSSD_NEEDS_S),
        **_measure("sdnn_ms", time.sdnn_ms, is_sound and time.clean_s >= SDNN_NEEDS_S),
    }


def _coherence(windows: Sequence[Window], history: History, bands: Bands) -> dict[str, Any]:
    minutes = [
        variability(span[1], beats_between(history, *span), bands) for span in _minutes(windows)
    ]
    found = np.array([minute.coherence for minute in minutes if minute.coherence_valid])
    return _measure("coherence", _mean_of(found), len(found) >= LEAST_COVERAGE * len(minutes))


def _minutes(windows: Sequence[Window]) -> Iterator[Span]:
    """Cover each stretch evenly with the windows that coherence is measured in."""
    for window in windows:
        start_s, end_s = window.start_s, window.end_s
        count = math.ceil((end_s - start_s) / COHERENCE_WINDOW_S)
        for first_s in np.linspace(start_s, max(end_s - COHERENCE_WINDOW_S, start_s), count):
            yield first_s, min(first_s + COHERENCE_WINDOW_S, end_s)
