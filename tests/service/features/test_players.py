"""A game developer's first minutes with `insula demo`."""

import pytest

from insula.service.features.players.steering import BLANK
from support.devices import unique
from support.service import wait_for

STEERED = {"arousal": 0.9, "bpm": 110, "valence": 0.2, "emotion": "sad", "overload": True}
VALID = {f"{name}_valid": True for name in ("arousal", "bpm", "valence", "emotion")}


def steer(demo, who, **fields):
    return demo.http.put(f"/v1/simulated/{who}", json=fields)


def test_the_demos_people_need_no_wait_for_a_baseline_and_one_has_valence(demo):
    with demo.events(types="state,baseline") as events:
        for who in ("demo", "demo-calm", "demo-runner"):
            events.until(participant=who, arousal_valid=True, simulated=True)
        events.until(participant="demo-calm", valence_valid=True, surge_valid=True)
        events.send(type="clock")
        now_s = events.until(type="clock")["t"]
    taken = [event for event in events.of_type("baseline") if event["progress"] == 1]
    assert len(taken) == 3 and all(event["start_t"] < now_s - 60 for event in taken)


def test_state_follows_the_steering_until_the_player_is_removed(demo):
    with demo.events(participant=(who := unique())) as events:
        assert steer(demo, who, **STEERED).status_code == 200
        events.until(type="state", simulated=True, baseline_progress=1, **STEERED, **VALID)
        steer(demo, who, sensor="off")
        events.until(type="state", bpm_valid=False, alert="signal_lost", overload=True)
        steer(demo, who, sensor="on", overload=False)
        events.until(type="state", bpm=110, alert="", overload=False, **VALID)
        assert demo.http.delete(f"/v1/simulated/{who}").status_code == 204
        events.until(type="state", bpm_valid=False, arousal_valid=False, alert="")
    assert demo.http.get(f"/v1/participants/{who}").status_code == 404
    assert demo.http.delete(f"/v1/simulated/{who}").status_code == 404


def test_one_of_the_demos_own_people_is_steered_in_part_and_then_let_go(demo):
    with demo.events(participant="demo-calm", types="state") as events:
        events.until(arousal_valid=True, valence_valid=True)
        steer(demo, "demo-calm", bpm=200)
        assert events.until(lambda state: state["bpm"] > 190)["arousal_valid"]
        demo.http.delete("/v1/simulated/demo-calm")
        events.until(lambda state: state["bpm"] < 100, bpm_valid=True, simulated=True)


def test_a_script_shows_every_step_at_any_speed_and_repeats_with_its_seed(demo):
    script = [{"at": 600 * n, "emotion": name} for n, name in enumerate(["sad", "fear", "happy"])]
    with demo.events(participant=(who := unique())) as events:
        steer(demo, who, script=script, speed=1000, seed=7)
        events.until(type="marker", label="script:end")
    emotions = dict.fromkeys(state["emotion"] for state in events.of_type("state"))
    assert [name for name in emotions if name] == ["sad", "fear", "happy"]
    assert BLANK.wandered(7, 30) == BLANK.wandered(7, 30) != BLANK.wandered(8, 30)


def test_a_real_participant_is_never_steered(demo):
    demo.http.post("/v1/participants", json={"id": "stored"})
    assert steer(demo, "stored", bpm=60).status_code == 409
    assert demo.http.delete("/v1/simulated/stored").status_code == 409
    steer(demo, who := unique(), bpm=200)
    with demo.events(participant=who, types="state") as events, demo.ingest(who) as device:
        device.send(type="stream", stream=0, kind="hr")
        wait_for(lambda: who not in demo.http.get("/v1/simulated").json())
        events.until(simulated=False, bpm_valid=False)
        assert steer(demo, who, bpm=60).status_code == 409


@pytest.mark.parametrize(
    "fields", [{"arousal": 2}, {"mood": 1}, {"script": [{"at": 2}, {"at": 1}]}]
)
def test_bad_steering_is_named_and_makes_nobody(demo, fields):
    refusal = steer(demo, who := unique(), **fields)
    assert refusal.status_code == 400 and "bad steering" in refusal.json()["detail"]
    assert who not in demo.http.get("/v1/simulated").json()


def test_a_game_starts_feedback_but_gives_way_to_a_clinicians_protocol(demo):
    steer(demo, who := unique(), bpm=70)
    base, plan = f"/v1/participants/{who}", {"measure": "bpm", "direction": "down", "threshold": 80}
    with demo.events(participant=who, types="state") as events:
        assert demo.http.put(f"{base}/feedback", json=plan).status_code == 204
        events.until(in_zone=True, feedback_valid=True)
        protocol = {"name": "Rest", "block": [{"name": "rest", "seconds": 600}]}
        demo.http.post(f"{base}/protocol", json={"protocol": protocol, "record": False})
        assert demo.http.put(f"{base}/feedback", json=plan).status_code == 409
        demo.http.delete(f"{base}/feedback")
        assert not demo.http.get(f"{base}/protocol").json()["closed"]
        events.until(block="rest")


def test_a_games_feedback_ends_with_its_lease_but_a_clinicians_protocol_has_none(demo):
    steer(demo, who := unique(), bpm=70)
    base, lease = f"/v1/participants/{who}", {"seconds": 1}
    with demo.events(participant=who, types="protocol") as events:
        demo.http.put(f"{base}/feedback", json={"measure": "bpm"})
        assert demo.http.put(f"{base}/feedback/lease", json=lease).status_code == 204
        events.until(status="stopped")
        protocol = {"name": "Rest", "block": [{"name": "rest", "seconds": 3}]}
        demo.http.post(f"{base}/protocol", json={"protocol": protocol, "record": False})
        demo.http.put(f"{base}/feedback/lease", json=lease)
        assert events.until(name="Rest", number=0)["status"] == "finished"
