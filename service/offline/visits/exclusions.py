"""Applies a reviewer's edits to a recording's readings, so that every result follows them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from insula.dsp.arrays import Array, Mask
from insula.dsp.heart.bands import ADULT_BANDS, Bands
from insula.dsp.heart.windows import WINDOW_S as RATE_WINDOW_S
from insula.service.events.heart import Hrv
from insula.service.events.measures import Measure
from insula.service.offline.visits.blocks import RecordedBlock
from insula.service.offline.visits.readings import Readings
from insula.service.pipeline.heart.beat_log import SETTLED_S, Beats
from insula.service.pipeline.heart.variability import WINDOW_S as HRV_WINDOW_S
from insula.service.pipeline.heart.variability import variability
from insula.service.store.edits import Edit, Edits

# A reading sums up the signal just before it: this long, unless it is a heart rate.
READING_S = 1.0
# A beat's time is rounded on its way to the page and back.
_SAME_BEAT_S = 0.005


def as_reviewed(readings: Readings, edits: Edits) -> Readings:
    """Make invalid whatever rests on an excluded span or beat, and add the reviewer's blocks."""
    excluded = [edit for edit in edits.in_force if edit.kind != "block"]
    added = [RecordedBlock(e.text, e.start_s, e.end_s) for e in edits.in_force if e.kind == "block"]
    blocks = sorted(readings.blocks + added, key=lambda block: block.start_s)
    readings = replace(readings, blocks=blocks, exclusions=excluded, revision=edits.revision)
    if not excluded:
        return readings
    spans = [edit for edit in excluded if edit.kind == "span"]
    beats, feedback = _without(readings.beats, excluded), readings.feedback.copy()
    feedback[_touched(feedback[:, 0], READING_S, spans), 1] = np.nan
    series = _remeasured(readings, beats)
    for measure, (times, values) in series.items():
        reach_s = RATE_WINDOW_S if measure.event == "heart_rate" else READING_S
        series[measure] = times, np.where(_touched(times, reach_s, spans), np.nan, values)
    return replace(readings, series=series, beats=beats, feedback=feedback)


def _touched(times: Array, reach_s: Array | float, edits: Sequence[Edit]) -> Mask:
    """Return which of the stretches that end at `times`, and are `reach_s` long, meet an edit."""
    touched, starts_s = np.zeros(len(times), bool), times - reach_s
    for edit in edits:
        margin_s = _SAME_BEAT_S if edit.kind == "beat" else 0.0
        touched |= (times > edit.start_s - margin_s) & (starts_s < edit.end_s + margin_s)
    return touched


def _without(beats: Array, excluded: Sequence[Edit]) -> Array:
    """A wrong beat spoils both the interval that it ends and the one that it begins."""
    times_s = beats[:, 0]
    kept = beats.copy()
    kept[_touched(times_s, np.diff(times_s, prepend=times_s[:1]), excluded), 2] = 0
    return kept


def bands_of(readings: Readings) -> Bands:
    if not readings.band_edges_hz:
        return ADULT_BANDS
    lf_low, lf_high, hf_low, hf_high = readings.band_edges_hz
    return Bands((lf_low, lf_high), (hf_low, hf_high))


def _remeasured(readings: Readings, beats: Array) -> dict[Measure, tuple[Array, Array]]:
    """HRV looks back five minutes, so it is worked out again from the beats that are left."""
    series, excluded = dict(readings.series), readings.exclusions
    again: dict[float, Hrv] = {}
    for measure in [measure for measure in series if measure.event == "hrv"]:
        times, values = series[measure][0], series[measure][1].copy()
        for index in np.flatnonzero(_touched(times, HRV_WINDOW_S, excluded) & np.isfinite(values)):
            if (t := float(times[index])) not in again:
                again[t] = variability(t, _window(beats, t), bands_of(readings))
            is_valid = getattr(again[t], measure.flag)
            values[index] = getattr(again[t], measure.field) if is_valid else np.nan
        series[measure] = times, values
    return series


def _window(beats: Array, t: float) -> Beats:
    first, stop = beats[:, 0].searchsorted((t - HRV_WINDOW_S, t - SETTLED_S), side="right")
    times_s, ibi_ms, valid = beats[first:stop].T.copy()
    return Beats(times_s, ibi_ms, valid > 0)
