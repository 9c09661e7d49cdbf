import numpy as np
import pytest

from insula.service.config import Config
from insula.service.config.alerts import AlertRule
from insula.service.events.core import State
from insula.service.events.heart import HeartRate
from insula.service.pipeline.alerts import AlertStage
from insula.service.pipeline.context import Context
from insula.service.pipeline.offline import analyze
from insula.service.pipeline.participant import Participant
from insula.service.signals import Stream
from support.body import column
from support.hearts import points, recording

RACING = AlertRule(name="racing", field="bpm", above=120, duration_s=3, hysteresis=10)


def alerts_for(rates):
    """One state a second; a negative rate is an invalid reading of that size."""
    stage = AlertStage(Context("p", Config(alerts=(RACING,))))
    states = [State(t=t, bpm=abs(bpm), bpm_valid=bpm > 0) for t, bpm in enumerate(rates)]
    return [(alert.t, alert.status) for state in states for alert in stage.hear(state)]


@pytest.mark.parametrize(
    ("rates", "expected"),
    [
        ([130, 130, 100, 130, 130, 100], []),
        ([100, 130, 130, 130, 130, 130], [(4, "raised")]),
        ([130] * 5 + [115, 125, 115, 105], [(3, "raised"), (8, "cleared")]),
        ([-200] * 10, []),
        ([130, 130, -130, 130, 130, -130, 130], []),
        ([130] * 5 + [-130] * 5 + [130], [(3, "raised")]),
        ([130] * 5 + [-130] * 12, [(3, "raised"), (15, "cleared")]),
    ],
)
def test_a_rule_needs_valid_readings_for_its_duration_and_clears_past_its_hysteresis(
    rates, expected
):
    assert alerts_for(rates) == expected


def test_a_rule_can_look_below_and_its_alert_shows_in_state():
    slow = AlertRule(name="slow", field="bpm", below=45)
    participant = Participant("p", Config(alerts=(slow,)), [AlertStage])
    events = participant.emit([HeartRate(t=0, valid=True, quality=1, reason="", bpm=40)])
    events += participant.watch(0.5)
    assert [(event.value, event.status) for event in events if event.type == "alert"] == [
        (40, "raised")
    ]
    assert [event for event in events if event.type == "state"][-1].alert == "slow"


def test_lost_signal_is_an_alert_of_its_own():
    participant = Participant("p", Config(), [AlertStage])
    stream = Stream("ppg", ("g",), 64)
    events = participant.open(stream, 0) + participant.watch(10) + participant.close(stream, 11)
    events += participant.open(Stream("ppg", ("g",), 64), 12)
    alerts = [(e.name, e.field, e.status) for e in events if e.type == "alert"]
    assert alerts == [("signal_lost", "ppg", "raised"), ("signal_lost", "ppg", "cleared")]


@pytest.mark.parametrize(("kind", "value"), [("hr", 60), ("ibi", 1000)])
def test_a_watchs_dropout_voids_state_at_once_but_only_a_long_one_is_a_lost_signal(kind, value):
    times_s = np.r_[0:30, 50:80, 170:190]
    events = list(analyze(recording(points(kind, times_s, value + times_s % 2))))
    assert not column(events, "state", "bpm_valid", 36, 49).any()
    assert column(events, "state", "bpm_valid", 25, 30).all()
    assert list(column(events, "alert", "status")) == ["raised", "cleared"]
    assert column(events, "alert", "t") == pytest.approx([110, 170], abs=2)
