"""A visit in a few numbers, small enough to keep in the database."""

import msgspec
import numpy as np

from insula.dsp.arrays import Array
from insula.service.offline.visits.block_figures import BlockSummary
from insula.service.offline.visits.block_results import summarise_blocks
from insula.service.offline.visits.readings import Readings
from insula.service.offline.visits.recoveries import Recoveries, count_recoveries

SUMMARY_VERSION = 5
# A measure that was valid for less of a visit than this is shown, but not compared across visits.
ENOUGH_VALID_SHARE = 0.5
# Readings are missing from a gap longer than this many of their usual steps. More would overlook
# short dropouts; fewer would take a late reading for one.
GAP_STEPS = 2.0
# A measure may take this long to give its first reading, as arousal does for its baseline. Any
# longer is taken for a sensor that was not there.
WARM_UP_S = 120.0


class Spread(msgspec.Struct):
    """One measure's valid readings."""

    median: float
    low: float
    """The 10th percentile."""
    high: float
    """The 90th."""
    valid_share: float
    """Of the readings that there would have been, had the signal never stopped."""


class Summary(msgspec.Struct):
    duration_s: float
    simulated: bool
    measures: dict[str, Spread]
    """By column name; a measure that was never valid is absent."""
    is_damaged: bool = False
    blocks: list[BlockSummary] = []
    edits_revision: int = 0
    """Of the reviewer's edits that it follows."""
    recoveries: Recoveries = msgspec.field(default_factory=Recoveries)
    version: int = SUMMARY_VERSION


def summarise(readings: Readings) -> Summary:
    measures = {
        measure.column: _spread(times, values, readings.duration_s)
        for measure, (times, values) in readings.series.items()
        if np.isfinite(values).any()
    }
    return Summary(
        round(readings.duration_s, 1),
        readings.simulated,
        measures,
        bool(readings.damage),
        summarise_blocks(readings),
        readings.revision,
        count_recoveries(readings),
    )


def _spread(times: Array, values: Array, duration_s: float) -> Spread:
    median, low, high = np.nanpercentile(values, (50, 10, 90)).round(3).tolist()
    return Spread(median, low, high, round(_valid_share(times, values, duration_s), 3))


def _valid_share(times: Array, values: Array, duration_s: float) -> float:
    moments = np.unique(times.clip(0, duration_s))
    step_s = float(np.median(np.diff(moments))) if len(moments) > 1 else WARM_UP_S
    gaps = np.diff(moments, prepend=min(WARM_UP_S, moments[0]), append=duration_s) / step_s
    n_missing = (gaps[gaps > GAP_STEPS] - 1).sum()
    return float(np.isfinite(values).sum() / (len(values) + n_missing))
