import numpy as np
import pytest

from insula.dsp.heart.resonance import STEP_S, SWEEPS_PER_MIN, schedule
from insula.dsp.simulate.wrist import wrist
from insula.service.config import Config
from insula.service.pipeline.context.pacing import Plan
from insula.service.pipeline.heart import STAGES
from insula.service.pipeline.offline import analyze
from insula.service.pipeline.participant import Participant
from support.chunking import of_type
from support.hearts import beat_times, recording, strap, waveform
from support.service import running_service


def sweep(ages, sensor=strap, follows=True, **person):
    """Run a sweep on a simulated person, who breathes as it asks if `follows`."""
    steps = schedule(SWEEPS_PER_MIN[ages], STEP_S, start_s=1.0)
    paced = np.concatenate([np.full(round(s.end_s - s.start_s), s.per_min) for s in steps])
    beats_s = beat_times(len(paced) + 10, breaths_per_min=paced if follows else 15, **person)
    plan = Plan(SWEEPS_PER_MIN[ages])
    played = recording(sensor(beats_s))
    return list(analyze(played, stages=STAGES, setup=lambda own: own.pacing.follow(plan)))


def wristband(beats_s):
    return waveform("ppg", wrist(beats_s, beats_s[-1], np.random.default_rng(0)).ppg, 64.0)


def watched(plan, times_s):
    person = Participant("p", Config(), STAGES)
    person.context.pacing.follow(plan)
    return [event for now in times_s for event in person.watch(now)]


@pytest.mark.parametrize(
    ("ages", "per_min", "sensor"),
    [
        ("adult", 4.5, strap),
        ("adult", 5.3, wristband),
        ("adult", 6.0, strap),
        ("child", 8.2, strap),
    ],
)
def test_the_sweep_finds_the_simulators_resonance_and_stays_there(ages, per_min, sensor):
    events = sweep(ages, sensor, resonance_per_min=per_min)
    *earlier, found = of_type(events, "resonance")
    assert [each["reason"] for each in earlier] == ["in_progress"] * (len(found["steps"]) - 1)
    assert (found["valid"], found["done"]) == (True, True)
    assert found["per_min"] == pytest.approx(per_min, abs=0.31)
    assert tuple(step["per_min"] for step in found["steps"]) == SWEEPS_PER_MIN[ages]
    last = of_type(events, "pacer")[-1]
    assert (last["mode"], last["per_min"]) == ("fixed", found["per_min"])


def test_no_resonance_is_claimed_for_someone_who_ignores_the_pacer():
    events = sweep("adult", follows=False)
    assert of_type(events, "resonance")[-1]["reason"] == "not_following"
    assert of_type(events, "state")[-1]["pacer_per_min"] == 0


def test_a_sweep_with_no_pulse_is_soon_given_up():
    events = watched(Plan(SWEEPS_PER_MIN["adult"]), np.arange(0, 35, 0.5))
    (found,) = of_type(events, "resonance")
    assert (found["done"], found["valid"], found["reason"]) == (True, False, "no_beats")
    assert of_type(events, "pacer")[-1]["mode"] == "off"


def test_a_sweep_with_no_beats_never_jumps_and_finds_nothing(monkeypatch):
    monkeypatch.setattr("insula.service.pipeline.heart.pacer.LONGEST_SILENCE_S", np.inf)
    events = watched(Plan(SWEEPS_PER_MIN["adult"], 45), np.arange(0, 260, 0.5))
    *pacers, stopped = of_type(events, "pacer")
    turns = np.diff([pacer["phase"] for pacer in pacers]) % 1
    assert 0 < turns.min() <= turns.max() < 6.6 / 60
    assert sorted({pacer["step"] for pacer in pacers}) == [1, 2, 3, 4, 5]
    assert stopped["mode"] == "off"
    assert of_type(events, "resonance")[-1]["reason"] == "too_few_beats"


def test_state_holds_the_phase_at_its_own_time():
    states = of_type(watched(Plan((6.0,)), np.arange(100, 125, 0.37)), "state")
    assert len(states) > 20
    for state in states:
        assert state["pacer_per_min"] == 6
        assert state["pacer_phase"] == pytest.approx((state["t"] - 100) / 10 % 1, abs=1e-3)


def test_the_route_starts_describes_and_stops_the_pacer(tmp_path):
    path = "/v1/participants/p1/pacer"
    with running_service(tmp_path) as service, service.events(participant="p1") as events:
        assert service.http.get(path).status_code == 404
        assert service.http.put(path, json={"per_min": 6}).json()["mode"] == "fixed"
        events.until(lambda state: state["pacer_phase"] > 0, type="state", pacer_per_min=6)

        service.http.put(path, json={"sweep": "child"})
        events.until(type="pacer", mode="sweep", per_min=9.5, step=1, steps=7)
        for bad in ({}, {"per_min": 0}, {"sweep": "cat"}, {"per_min": 6, "sweep": "adult"}):
            assert service.http.put(path, json=bad).status_code in (400, 422)
        assert service.http.get(path).json() == {"mode": "sweep", "per_min": 9.5, "resonance": None}

        assert service.http.delete(path).status_code == 204
        events.until(type="state", pacer_per_min=0)
