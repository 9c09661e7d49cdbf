import csv
import io
import json

import numpy as np
import psutil
import pytest
import pyxdf

from insula.dsp.simulate.rhythm import rhythm
from insula.dsp.simulate.wrist import wrist
from insula.service.events.base import encode
from insula.service.pipeline.offline import analyze
from insula.service.sources.files import read_recording, stream_recording
from support.service import running_service, wait_for

MARKUP = '=<img src=x onerror="alert(1)">'
RNG = np.random.default_rng(3)
BAND = wrist(rhythm(60, RNG, bpm=72).beats_s, 60, RNG, ppg_rate_hz=64, acc_rate_hz=32)


def declare(device):
    device.send(type="stream", stream=0, kind="ppg", rate=64, channels=["green"])
    device.send(type="stream", stream=1, kind="acc", rate=32, channels=[*"xyz"], unit="g")


def wear(device, start_s, end_s):
    """Send the simulated wristband's seconds, and wait for the last one's heart rate."""
    for second in range(start_s, end_s):
        for stream, (samples, rate) in enumerate([(BAND.ppg, 64), (BAND.acc_g, 32)]):
            values = samples[second * rate : (second + 1) * rate].tolist()
            device.send(type="samples", stream=stream, t=second, values=values)
    device.until(lambda _: len(device.of_type("heart_rate")) >= end_s - 8)


@pytest.fixture(scope="module")
def recording_service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recorded")
    with running_service(folder, "--record") as service:
        service.folder = folder
        yield service


@pytest.fixture(scope="module")
def visit(recording_service):
    """A finished visit: its URL, and the events that a subscriber was given."""
    http, base = recording_service.http, "/v1/participants/visitor"
    http.post("/v1/participants", json={"id": "visitor", "name": MARKUP})
    with recording_service.events(participant="visitor") as events:
        with recording_service.ingest("visitor") as device:
            declare(device)
            wear(device, 0, 30)
            http.post(f"{base}/notes", json={"text": MARKUP})
            http.post(f"{base}/markers", json={"label": "stood up"})
            wear(device, 30, 60)
        events.until(type="stream", status="closed", kind="ppg")
    stopped = http.delete(f"{base}/recording").json()
    assert stopped["status"] == "complete"
    return f"{base}/recordings/{stopped['id']}", events


def test_analysing_a_recording_gives_the_events_given_live(recording_service, visit, tmp_path):
    url, live = visit
    (path := tmp_path / "visit.xdf").write_bytes(recording_service.http.get(url + "/xdf").content)
    again = [json.loads(encode(event)) for event in analyze(stream_recording(path))]
    streams = {stream["info"]["type"][0]: stream for stream in pyxdf.load_xdf(path)[0]}
    origin_s = streams["PPG"]["time_stamps"][0]
    for type_, least in {"heart_rate": 50, "beat": 60, "hrv": 8, "marker": 1}.items():
        given, found = live.of_type(type_), [event for event in again if event["type"] == type_]
        assert least <= len(given) <= len(found) <= len(given) + 2
        for event, twin in zip(given, found, strict=False):
            assert twin.pop("t") == pytest.approx(event["t"] - origin_s, abs=2e-3)
            for key in twin.keys() - {"seq"}:
                is_number = isinstance(twin[key], float)
                assert event[key] == (
                    pytest.approx(twin[key], rel=1e-3, abs=2e-3) if is_number else twin[key]
                )
    recorded = [json.loads(text) for (text,) in streams["InsulaEvents"]["time_series"]]
    assert recorded[: len(live.seen)] == live.seen
    assert streams["InsulaNotes"]["time_series"] == [[MARKUP]]


def test_the_report_shows_the_visit_and_keeps_text_as_text(recording_service, visit, browser):
    page = browser.new_page()
    page.goto(f"{recording_service.url}{visit[0]}/report")
    assert page.inner_text("h1") == f"Visit: {MARKUP}"
    assert page.get_by_role("cell", name=MARKUP).count() == 1
    assert page.locator("img").count() == 1
    assert abs(int(page.inner_text(".tile .value").split()[0]) - 72) <= 2
    page.close()


def test_the_export_has_a_row_a_second_and_no_formula(recording_service, visit):
    content = recording_service.http.get(visit[0] + "/csv").content
    rows = list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))
    rates = [float(row["bpm"]) for row in rows if row["bpm"]]
    assert [int(row["time_s"]) for row in rows if row["bpm"]][-20:] == pytest.approx(
        range(41, 61), abs=1
    )
    assert np.median(rates) == pytest.approx(72, abs=2)
    assert [row["note"] for row in rows if row["note"]] == [f"'{MARKUP}"]


def test_visits_are_compared_even_if_one_is_empty(recording_service, visit):
    http, base = recording_service.http, "/v1/participants/visitor"
    assert [http.post(f"{base}/recording").status_code for _ in range(2)] == [201, 200]
    empty = f"{base}/recordings/{http.get(base).json()['recording']}"
    assert http.delete(empty).status_code == 409
    assert [http.delete(f"{base}/recording").status_code for _ in range(2)] == [200, 404]
    first, second = http.get(f"{base}/visits", params={"format": "json"}).json()
    assert first["measures"]["bpm"]["median"] == pytest.approx(72, abs=2)
    assert second["measures"] == {}
    assert "Heart rate (bpm)" in http.get(f"{base}/visits").text
    assert [http.delete(empty).status_code, http.get(empty + "/xdf").status_code] == [204, 404]


def test_a_recording_is_reached_only_through_its_own_participant(recording_service, visit):
    other = recording_service.http.post("/v1/participants", json={}).json()["id"]
    assert (
        recording_service.http.get(visit[0].replace("visitor", other) + "/xdf").status_code == 404
    )


def test_participants_are_added_renamed_and_checked(recording_service):
    http = recording_service.http
    added = http.post("/v1/participants", json={"name": " First "})
    url = f"/v1/participants/{added.json()['id']}"
    assert (added.status_code, added.json()["name"], added.json()["live"]) == (201, "First", False)
    assert http.post("/v1/participants", json={"id": added.json()["id"]}).status_code == 409
    assert http.patch(url, json={"name": "Second"}).json() in http.get("/v1/participants").json()
    assert http.get(url).json()["name"] == "Second"
    assert http.post("/v1/participants", json={"id": "a/b"}).status_code == 400
    assert http.post(url + "/notes", json={"text": " "}).status_code == 422
    assert (
        http.post(
            url + "/notes",
            content=rb'{"text": "\ud800"}',
            headers={"content-type": "application/json"},
        ).status_code
        == 422
    )
    assert http.get("/v1/participants/nobody/notes").status_code == 404


def test_deleting_a_connected_participant_removes_all_their_data(recording_service):
    http, base = recording_service.http, "/v1/participants/FORGET-ME"
    with recording_service.ingest("FORGET-ME") as device:
        declare(device)
        wear(device, 0, 12)
        http.post(f"{base}/notes", json={"text": "FORGET this note"})
        wait_for(lambda: http.get(f"{base}/recordings").json()[0]["bytes"] > 10_000)
        assert http.delete(base).status_code == 204
        device.send(type="samples", stream=0, t=12, values=[[1.0]] * 64)
        assert http.get(base).status_code == 404
    assert "FORGET" not in http.get("/v1/participants").text
    files = [path for path in recording_service.folder.rglob("*") if path.is_file()]
    assert not any(b"FORGET" in path.read_bytes() for path in files)


@pytest.mark.skipif(not psutil.LINUX, reason="limits another process's file size")
def test_a_full_disk_and_then_a_kill_lose_nothing_that_had_time_to_be_written(tmp_path):
    with running_service(tmp_path, "--record") as service:
        process, base = psutil.Process(service.process.pid), "/v1/participants/p"
        with service.events(participant="p") as events, service.ingest("p") as device:
            declare(device)
            wear(device, 0, 10)
            wait_for(lambda: any(r["bytes"] for r in service.http.get(f"{base}/recordings").json()))
            (path,) = tmp_path.rglob("*.xdf")
            usual = process.rlimit(psutil.RLIMIT_FSIZE)
            process.rlimit(psutil.RLIMIT_FSIZE, (path.stat().st_size + 100, usual[1]))
            wear(device, 10, 20)
            events.until(type="alert", name="recording", status="raised")
            wear(device, 20, 30)
            process.rlimit(psutil.RLIMIT_FSIZE, usual)
            events.until(type="alert", name="recording", status="cleared")
            wear(device, 30, 31)
            process.kill()
    assert len(pyxdf.load_xdf(path)[0][0]["time_stamps"]) >= 30 * 64
    np.testing.assert_array_equal(read_recording(path).get("ppg").values[:1920], BAND.ppg[:1920])
    with running_service(tmp_path) as service:
        assert service.http.get(f"{base}/recordings").json()[0]["status"] == "interrupted"
