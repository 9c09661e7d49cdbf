import numpy as np

from insula.service.events.heart import HeartRate
from insula.service.features.charts.trends import N_STEPS, STEP_S, Trend, Trends


def rate(t, bpm, valid=True):
    return HeartRate(t=t, bpm=bpm, valid=valid, quality=1.0, reason="" if valid else "flat")


def test_a_step_holds_its_latest_valid_reading_and_a_gap_stays_a_gap():
    trends = Trends()
    trends.on_events(
        "a", [rate(101, 60), rate(104, 61), rate(106, 200, valid=False), rate(116, 63)]
    )
    trend = trends.of("a")["heart_rate"]
    assert trend.start_t == 100
    np.testing.assert_array_equal(trend.values, [61, np.nan, np.nan, 63])
    assert trends.of("b") == {}


def test_only_the_newest_steps_are_kept():
    trend = Trend()
    for step in range(3 * N_STEPS):
        trend.add(step * STEP_S, step)
    assert list(trend.values) == list(range(2 * N_STEPS, 3 * N_STEPS))
    assert trend.start_t == 2 * N_STEPS * STEP_S


def test_a_leap_of_the_clock_either_way_starts_afresh():
    trend = Trend()
    for t in (1000, 1e12, 50):
        trend.add(t, 70)
        assert (list(trend.values), trend.start_t) == ([70], t)
