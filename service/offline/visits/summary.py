"""A visit in a few numbers, small enough to keep in the database."""

import msgspec
import numpy as np

from insula.dsp.arrays import Array
from insula.service.offline.visits.readings import Readings

SUMMARY_VERSION = 1
# A measure that was valid for less of a visit than this is shown, but not compared across visits.
ENOUGH_VALID_SHARE = 0.5


class Spread(msgspec.Struct):
    """One measure's valid readings."""

    median: float
    low: float
    """The 10th percentile."""
    high: float
    """The 90th."""
    valid_share: float


class Summary(msgspec.Struct):
    duration_s: float
    simulated: bool
    measures: dict[str, Spread]
    """By column name; a measure that was never valid is absent."""
    version: int = SUMMARY_VERSION


def summarise(readings: Readings) -> Summary:
    measures = {
        measure.column: _spread(values)
        for measure, (_, values) in readings.series.items()
        if np.isfinite(values).any()
    }
    return Summary(round(readings.duration_s, 1), readings.simulated, measures)


def _spread(values: Array) -> Spread:
    median, low, high = np.nanpercentile(values, (50, 10, 90)).round(3).tolist()
    return Spread(median, low, high, round(float(np.isfinite(values).mean()), 3))
