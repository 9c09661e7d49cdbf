"""A clinic's results as they leave it. Its people are simulated."""

import csv
import io
import re
from contextlib import closing

import numpy as np
import pytest

from insula.service.store import Store
from insula.service.web.access.policy import Grant, refusal
from support.service import insula, running_service
from support.visits import beats_of, stored_visit, true_rmssd_ms, worn

FORMULA = "=SUM(1)"
MARKERS = {0.5: "span:rest", 100: f"span:{FORMULA}", 140: "span:"}
# Ann's RMSSD in the task rises from 12 to 33 ms, while her long rest stays as it was.
ANN = [beats_of((100, 900, 25), (145, 800, rmssd_ms), seed=3) for rmssd_ms in (12, 33)]
P = "/v1/participants"


@pytest.fixture(scope="module")
def clinic(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clinic")
    with closing(Store(folder)) as store:
        store.name_participant("a", "Ann Example")
        for number, beats_s in enumerate(ANN, 1):
            stored_visit(store, "a", number, worn(beats_s, MARKERS))
        stored_visit(store, "b", 1, worn(ANN[0][:20]))
        stored_visit(store, "b", 2, worn(ANN[0][:20])).unlink()
    with running_service(folder) as service:
        service.folder = folder
        service.http.put(f"{P}/a/details", json={"fields": {"Age": 9, "z score": "-1.5"}})
        service.http.put(f"{P}/b/details", json={"fields": {"age": "11", "arm": FORMULA}})
        yield service


def table(response):
    assert response.status_code == 200, response.text
    return list(csv.DictReader(io.StringIO(response.content.decode("utf-8-sig"))))


def test_a_rise_from_12_to_33_shows_and_follows_an_edit(clinic):
    http, edits = clinic.http, f"{P}/a/recordings/a-2/edits"
    rows = table(http.get("/v1/export/results", params={"names": True}))
    found_ms = [float(row["rmssd_ms"]) for row in rows if row["block"] == f"'{FORMULA}"]
    assert found_ms == pytest.approx([true_rmssd_ms(b, (100, 140)) for b in ANN], abs=0.1)
    assert found_ms == pytest.approx([12, 33], rel=0.15)
    assert rows[0]["name"] == "Ann Example"

    made = http.post(edits, json={"kind": "span", "start_s": 100, "end_s": 112}).json()
    task = http.get(f"{P}/a/visits", params={"format": "json"}).json()[1]["blocks"][1]
    assert task["figures"]["rmssd_ms"] == pytest.approx(true_rmssd_ms(ANN[1], (112, 140)), abs=0.1)
    times_s, intervals_s = np.loadtxt(
        io.StringIO(http.get(f"{P}/a/recordings/a-2/intervals").text)
    ).T
    assert not np.any((times_s > 100) & (times_s - intervals_s < 112))
    assert intervals_s[-20:] == pytest.approx(np.diff(ANN[1])[-20:], abs=1e-4)
    assert http.delete(f"{edits}/{made['id']}").json()["undone_at"]


def test_the_table_has_a_row_for_each_block_and_no_name(clinic):
    response = clinic.http.get("/v1/export/results")
    rows = table(response)
    assert "Ann" not in response.text
    told = [[row[c] for c in ("participant", "visit", "block", "file", "age")] for row in rows]
    assert told[::2] == [
        ["a", "1", "rest", "whole", "9"],
        ["a", "2", "rest", "whole", "9"],
        ["b", "1", "", "whole", "11"],
    ]
    assert told[-1] == ["b", "2", "", "unreadable", "11"]
    assert (rows[0]["z_score"], rows[-1]["arm"]) == ("-1.5", f"'{FORMULA}")
    described = table(clinic.http.get("/v1/export/dictionary"))
    assert [each["column"] for each in described if each["column"] != "name"] == list(rows[0])


@pytest.mark.parametrize(
    "edit",
    [
        {"kind": "span", "start_s": 5, "end_s": 5},
        {"kind": "span", "start_s": 5},
        {"kind": "block", "start_s": 5, "end_s": 9, "text": " "},
        {"kind": "beat", "start_s": "nan"},
    ],
)
def test_an_edit_that_means_nothing_is_refused(clinic, edit):
    assert clinic.http.post(f"{P}/a/recordings/a-1/edits", json=edit).status_code == 422


@pytest.mark.parametrize("fields", [{"Visit": "1"}, {"age": "1", "Age": "2"}, {" ": "1"}])
def test_a_field_that_would_hide_a_column_is_refused(clinic, fields):
    assert clinic.http.put(f"{P}/a/details", json={"fields": fields}).is_client_error
    assert clinic.http.get(f"{P}/a/details").json()["fields"]["age"] == "9"


def test_a_persons_own_bands_are_used_from_their_first_beat(clinic):
    clinic.http.post(P, json={"id": "child"})
    clinic.http.put(f"{P}/child/details", json={"hrv_bands": "child"})
    with clinic.events(participant="child") as events, clinic.ingest("child") as device:
        device.send(type="stream", stream=0, kind="ibi", channels=["ibi"], unit="ms")
        for beat in range(30):
            device.send(type="samples", stream=0, t=0.7 * beat, values=[[700]])
        assert events.until(type="hrv")["hf_high_hz"] == 1.04


def test_a_backup_of_the_running_service_is_restored_by_one_command(clinic, tmp_path):
    clinic.http.post(f"{P}/b/recordings/b-1/edits", json={"kind": "beat", "start_s": 1})
    (path := tmp_path / "backup.zip").write_bytes(clinic.http.get("/v1/export/backup").content)
    done = insula("restore", path, "--data", tmp_path / "new")
    assert re.search(r"Restored \d participant\(s\) and 4 recording", done.stdout), done.stderr

    def files(folder):
        return {f.relative_to(folder): f.read_bytes() for f in folder.glob("participants/*/*")}

    assert files(tmp_path / "new") == files(clinic.folder)
    assert any(file.name == "b-1.edits.json" for file in files(clinic.folder))
    clinic.http.delete(f"{P}/b/recordings/b-1")
    assert not any(file.name.startswith("b-1") for file in files(clinic.folder))


@pytest.mark.parametrize("path", ["", "/results", "/dictionary", "/backup"])
def test_only_an_unlimited_clinician_may_export(path):
    for grant in (Grant("clinician", "a"), Grant("game"), Grant("device"), Grant("monitor")):
        assert refusal(grant, "GET", f"/v1/export{path}", None)
