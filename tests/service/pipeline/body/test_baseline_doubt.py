"""A baseline that does not stand for rest is said to be doubtful. The rates are simulated."""

from itertools import groupby

import numpy as np
import pytest

from insula.service.pipeline.offline import analyze
from support.body import column
from support.hearts import points, recording


@pytest.mark.parametrize(
    ("course", "expected"),
    [
        ({0: 80, 700: 80}, [""]),
        ({0: 80, 100: 80, 110: 105, 280: 105, 290: 80, 700: 80}, [""]),
        ({0: 120, 70: 80, 700: 80}, ["unsettled_baseline"]),
        ({0: 95, 70: 70, 80: 80, 700: 80}, ["unsettled_baseline", ""]),
        ({0: 80, 75: 80, 85: 100, 700: 100}, ["", "distant_baseline"]),
        ({0: 100, 75: 100, 85: 80, 700: 80}, ["", "distant_baseline"]),
    ],
    ids=["steady", "a spell", "settling", "borne out", "too low", "too high"],
)
def test_the_heart_says_whether_the_baseline_was_rest(course, expected):
    times_s = np.arange(700)
    rates = np.interp(times_s, list(course), list(course.values()))
    events = list(analyze(recording(points("hr", times_s, rates))))
    doubts = column(events, "arousal", "baseline_doubt")
    assert [doubt for doubt, _ in groupby(doubts)] == expected
    assert column(events, "arousal", "valid").all()
