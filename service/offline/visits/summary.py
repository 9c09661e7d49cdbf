"""A visit in a few numbers, small enough to keep in the database."""

import msgspec
import numpy as np

from insula.dsp.arrays import Array
from insula.service.offline.visits.readings import Readings

SUMMARY_VERSION = 2
# A measure that was valid for less of a visit than this is shown, but not compared across visits.
ENOUGH_VALID_SHARE = 0.5
# A reading stands until the next, for at most this many of its measure's usual steps. More would
# count a dropout as valid; fewer would count a late reading as a dropout.
STANDS_FOR_STEPS = 2.0


class Spread(msgspec.Struct):
    """One measure's valid readings."""

    median: float
    low: float
    """The 10th percentile."""
    high: float
    """The 90th."""
    valid_share: float
    """Of the visit's whole length: time with no reading counts as not valid."""


class Summary(msgspec.Struct):
    duration_s: float
    simulated: bool
    measures: dict[str, Spread]
    """By column name; a measure that was never valid is absent."""
    is_damaged: bool = False
    version: int = SUMMARY_VERSION


def summarise(readings: Readings) -> Summary:
    measures = {
        measure.column: _spread(times, values, readings.duration_s)
        for measure, (times, values) in readings.series.items()
        if np.isfinite(values).any()
    }
    return Summary(
        round(readings.duration_s, 1), readings.simulated, measures, bool(readings.damage)
    )


def _spread(times: Array, values: Array, duration_s: float) -> Spread:
    median, low, high = np.nanpercentile(values, (50, 10, 90)).round(3).tolist()
    return Spread(median, low, high, round(_valid_share(times, values, duration_s), 3))


def _valid_share(times: Array, values: Array, duration_s: float) -> float:
    order = np.argsort(times, kind="stable")
    stood_s = np.diff(times[order].clip(0, duration_s), append=duration_s)
    steps_s = stood_s[:-1][stood_s[:-1] > 0]
    longest_s = STANDS_FOR_STEPS * (np.median(steps_s) if len(steps_s) else 1.0)
    valid_s = np.minimum(stood_s, longest_s)[np.isfinite(values[order])].sum()
    return float(valid_s / duration_s) if duration_s else 0.0
