"""Ids, notes, and what a device's token may hear, on a running service."""

from contextlib import closing
from datetime import datetime, timedelta

import pytest

from insula.service.offline.visits.notes import as_corrected
from insula.service.offline.visits.readings import Happening, Readings
from insula.service.store import Store
from insula.service.store.rows import NoteRow, RecordingRow
from insula.service.web.access.tokens import digest_of
from support.devices import streams_of, unique
from support.service import running_service, wait_for


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    """Its folder has seen the deletion of `p7`, and has a device token limited to `ann`."""
    folder = tmp_path_factory.mktemp("data")
    with closing(Store(folder)) as store:
        store.name_participant("p7", "Gone")
        store.delete_participant("p7")
        store.add_token(digest_of("limited"), "device", "ann", "")
    with running_service(folder) as running:
        yield running


def test_a_deleted_participants_id_is_never_made_up_again(service):
    def enrol():
        return service.http.post("/v1/participants", json={}).json()["id"]

    assert enrol() == "p8"
    service.http.delete("/v1/participants/p8").raise_for_status()
    assert enrol() == "p9"


@pytest.mark.parametrize(("token", "hears"), [({"token": "limited"}, False), ({}, True)])
def test_a_limited_device_token_does_not_hear_whom_its_stream_was_given_to(service, token, hears):
    other = unique()
    with service.events(participant=other) as events, service.ingest("ann", **token) as device:
        device.send(type="stream", stream=0, kind="hr")
        (stream,) = wait_for(lambda: streams_of(service, "ann"))
        service.http.put(f"/v1/streams/{stream['key']}", json={"participant": other})
        for second in range(12):
            device.send(type="samples", stream=0, t=second, values=[[77]])
        events.until(type="heart_rate", bpm=77)
        device.raw.send("{")
        assert "truncated" in device.until(type="error")["message"]
        assert bool(device.of_type("heart_rate")) == hears


def test_notes_are_corrected_and_deleted_and_documents_follow(service):
    path = f"/v1/participants/{unique()}"
    recording = service.http.post(f"{path}/recording").json()
    texts = ["cough", "wrong person", "cough", "felt fone"]
    ids = [service.http.post(f"{path}/notes", json={"text": text}).json()["id"] for text in texts]
    assert service.http.delete(f"{path}/visit").json()["recording"]["status"] == "complete"
    service.http.patch(f"{path}/notes/{ids[3]}", json={"text": "felt\nfine"}).raise_for_status()
    assert service.http.patch(f"{path}/notes/{ids[3]}", json={"text": " "}).is_client_error
    deletions = [service.http.delete(f"{path}/notes/{id_}") for id_ in (ids[0], ids[1], ids[1])]
    assert [answer.status_code for answer in deletions] == [204, 204, 404]
    stranger = service.http.post("/v1/participants", json={"id": unique()}).json()["id"]
    assert service.http.delete(f"/v1/participants/{stranger}/notes/{ids[2]}").status_code == 404
    assert [n["text"] for n in service.http.get(f"{path}/notes").json()] == ["cough", "felt\nfine"]

    url = f"{path}/recordings/{recording['id']}"
    report = service.http.get(f"{url}/report", params={"time_zone": "Asia/Kolkata"}).text
    for document in (report, service.http.get(f"{url}/csv").text):
        assert [document.count(text) for text in (*texts[1:], "felt\nfine")] == [0, 1, 0, 1]
    in_india = datetime.fromisoformat(recording["started_at"]) + timedelta(hours=5.5)
    assert f"{in_india:%H:%M} IST" in report


def test_a_note_that_a_damaged_file_has_lost_is_timed_by_the_wall_clock():
    recording = RecordingRow("r", "ann", "2025-01-01T10:00:00+00:00")
    notes = [NoteRow(n, "ann", f"2025-01-01T10:0{n}:00+00:00", f"note {n}", "r") for n in (1, 2)]
    readings = Readings(happenings=[Happening(119.0, "note", "note 2")])
    found = as_corrected(readings, recording, notes).happenings
    assert [(each.t, each.text) for each in found] == [(60, "note 1"), (120, "note 2")]
