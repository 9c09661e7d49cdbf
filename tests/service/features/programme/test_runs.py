"""Protocols in a real service, worn by a simulated watch."""

import json

import pytest

from insula.service.cli.analyze import command as analyze
from insula.service.config.protocols import parse_protocol
from insula.service.pipeline.feedback.record import protocols_used
from insula.service.sources.files.recorded_events import recorded_events
from support.protocols import Watch, block
from support.service import running_service, wait_for

LOWER = {"measure": "bpm", "direction": "down"}
PLAN = {"name": 'Calm "é"', "block": [block("rest", 20), block("train", 300, feedback=LOWER)]}
FIXED = {"name": "Fixed", "block": [block("train", 40, feedback={**LOWER, "threshold": 75})]}


def run_of(service, participant):
    return service.http.get(f"/v1/participants/{participant}/protocol").json()


def closed(service, participant):
    return wait_for(lambda: (run := run_of(service, participant))["closed"] and run)


def download(service, participant, recording, folder):
    url = f"/v1/participants/{participant}/recordings/{recording}/xdf"
    (path := folder / f"{recording}.xdf").write_bytes(service.http.get(url).content)
    return path


def test_protocols_are_made_changed_exported_imported_and_deleted(service):
    http = service.http
    made = http.post("/v1/protocols", json=PLAN).json()
    url = f"/v1/protocols/{made['id']}"
    exported = http.get(f"{url}/protocol.toml")
    assert exported.headers["content-disposition"] == 'attachment; filename="calm.toml"'
    imported = http.post("/v1/protocols/import", content=exported.content).json()
    assert (imported["protocol"], imported["revision"]) == (made["protocol"], made["revision"])
    assert http.put(url, json=FIXED).json()["revision"] != made["revision"]
    refused = http.put(url, json={**PLAN, "block": [block("a", 0)]})
    assert "block 1, seconds" in refused.json()["detail"]
    assert http.get(url).json()["protocol"]["name"] == "Fixed"
    assert "make a copy" in http.put("/v1/protocols/alpha", json=PLAN).json()["detail"]
    assert [http.delete(url).status_code for _ in range(2)] == [204, 404]
    assert http.get("/v1/protocols/..%2Finsula").status_code == 404


def test_a_run_is_steered_and_its_recording_keeps_the_protocol_as_it_was(service, tmp_path):
    http, url = service.http, "/v1/participants/ada/protocol"
    protocol_id = http.post("/v1/protocols", json=PLAN).json()["id"]
    with Watch(service, "ada") as watch, service.events(participant="ada") as events:
        assert "no protocol is running" in http.post(f"{url}/pause").json()["detail"]
        recording = http.post(url, json={"protocol": protocol_id}).json()["recording"]
        assert "still running" in http.post(url, json={"protocol": "alpha"}).json()["detail"]
        http.put(f"/v1/protocols/{protocol_id}", json=FIXED)
        watch.wear(10, bpm=80)
        assert "no feedback" in http.patch(f"{url}/threshold", json={"fixed": True}).text
        http.post(f"{url}/skip")
        http.patch(f"{url}/threshold", json={"nudge": "easier"})
        watch.wear(10)
        events.until(type="feedback", in_zone=True, success=0.75)
        http.patch(f"{url}/threshold", json={"threshold": 60})
        watch.wear(10)
        events.until(type="feedback", in_zone=False, threshold=60, success=0)
        http.post(f"{url}/pause")
        assert run_of(service, "ada")["status"]["status"] == "paused"
        http.post(f"{url}/resume")
        stopped = http.delete("/v1/participants/ada/visit").json()["recording"]
    assert (stopped["id"], stopped["status"]) == (recording, "complete")
    results = run_of(service, "ada")["results"]
    assert [(end["outcome"], end["bpm"]) for end in results][1:] == [("stopped", 70)]
    kept = http.get(f"/v1/participants/ada/recordings/{recording}/protocol.toml").content
    assert parse_protocol(kept, "kept").name == PLAN["name"]
    recorded = map(json.loads, recorded_events(download(service, "ada", recording, tmp_path)))
    assert [e for e in recorded if e["type"] == "block" and e["status"] == "ended"] == results


def test_a_sham_arm_is_named_in_the_recording_and_in_no_event(service, tmp_path, capfd):
    def visit(participant, bpm, **more):
        with Watch(service, participant) as watch, service.events(participant=participant) as seen:
            url = f"/v1/participants/{participant}/protocol"
            service.http.post(url, json={"protocol": FIXED, **more}).raise_for_status()
            watch.wear(45, bpm)
            seen.until(type="protocol", status="finished")
            assert "sham" not in json.dumps(seen.seen)
            return closed(service, participant)

    real = visit("real", 70)
    replayed = visit("other", 90, sham={"participant": "real", "recording": real["recording"]})
    assert replayed["results"][0]["in_zone_share"] == 1
    assert replayed["results"][0]["value"] == 90
    path = download(service, "other", replayed["recording"], tmp_path)
    assert [used.sham for used in protocols_used(recorded_events(path))] == [
        f"real/{real['recording']}"
    ]
    (tmp_path / "p.toml").write_text(protocols_used(recorded_events(path))[0].toml)
    for sham, share in ((None, 0), (download(service, "real", real["recording"], tmp_path), 1)):
        analyze(path, protocol=tmp_path / "p.toml", sham=sham)
        printed = map(json.loads, capfd.readouterr().out.splitlines())
        (end,) = (event for event in printed if event.get("status") == "ended")
        assert (end["in_zone_share"], end["in_zone_share_valid"]) == (share, True)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ({"protocol": "nothing"}, "there is no protocol 'nothing'"),
        ({"protocol": {"name": "a"}}, "at least one"),
        ({"protocol": FIXED, "sham": {"participant": "x", "recording": "y"}}, "no recording 'x/y'"),
    ],
)
def test_a_start_that_is_refused_records_nothing(service, body, cause):
    assert cause in service.http.post("/v1/participants/bea/protocol", json=body).json()["detail"]
    assert run_of(service, "bea") is None
    assert not any(person["recording"] for person in service.http.get("/v1/participants").json())


def test_a_service_that_stops_sums_up_the_block_that_was_running(tmp_path):
    (tmp_path / "protocols").mkdir()
    (tmp_path / "protocols/spoilt.toml").write_text("name = ")
    with running_service(tmp_path) as service:
        assert "not TOML" in service.http.get("/v1/protocols").json()[0]["problem"]
        service.http.post("/v1/participants/ada/protocol", json={"protocol": "calming-down"})
        wait_for(lambda: run_of(service, "ada")["status"]["remaining_s"] < 59.5)
    (path,) = tmp_path.glob("participants/*/*.xdf")
    (end,) = (e for e in map(json.loads, recorded_events(path)) if e.get("status") == "ended")
    assert (end["name"], end["outcome"], end["bpm_valid"]) == ("Rest", "stopped", False)


def test_a_fast_replay_that_ends_takes_its_run_with_it(service):
    with Watch(service, "cy") as watch:
        service.http.post("/v1/participants/cy/protocol", json={"protocol": "calming-down"})
        watch.wear(40)
    (end,) = closed(service, "cy")["results"]
    assert (end["outcome"], end["bpm"], end["bpm_valid"]) == ("stopped", 70, True)
