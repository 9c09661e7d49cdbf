"""What a clinician is told when the disk is full, or the service is restarted."""

import psutil
import pytest
from playwright.sync_api import expect

from insula.service.sources.files import read_recording
from support.service import insula, running_service, wait_for

BASE = "/v1/participants/p"


@pytest.mark.skipif(not psutil.LINUX, reason="limits another process's file size")
def test_stopping_on_a_full_disk_and_then_a_restart(tmp_path, page):
    data = tmp_path / "data"
    with (tmp_path / "log").open("w") as log, running_service(data, stderr=log) as service:
        stop_on_a_full_disk(service, page, data)
        second = insula("serve", "--port", 0, "--data", data)
        assert second.returncode == 2 and "another Insula is serving" in second.stderr
        service.http.post(f"{BASE}/recording")
        for path in service.http.get("/openapi.json").json()["paths"]:
            if path.count("{") == path.count("{participant}") and not path.endswith("/visits"):
                service.http.get(path.format(participant="p"))
                service.http.get(path.format(participant="nobody"))
    assert "on the event loop" not in (tmp_path / "log").read_text()

    with running_service(data) as service:
        page.goto(f"{service.url}/#/participant/p/live")
        told = page.get_by_text("Insula was restarted, which ended the recording")
        expect(told).to_contain_text("Nothing is being recorded now.")
        page.get_by_role("button", name="Dismiss").click()
        expect(told).to_be_hidden()
        listed = service.http.get(f"{BASE}/recordings").json()
        assert [each["ended_by_restart"] for each in listed] == [False, True]


def stop_on_a_full_disk(service, page, data):
    def status():
        return service.http.get(f"{BASE}/recordings").json()[0]["status"]

    process = psutil.Process(service.process.pid)
    usual = process.rlimit(psutil.RLIMIT_FSIZE)
    service.http.post(f"{BASE}/recording")
    page.goto(f"{service.url}/#/participant/p/records")
    with service.events(participant="p") as events, service.ingest("p") as device:
        process.rlimit(psutil.RLIMIT_FSIZE, (2000, usual[1]))
        device.send(type="stream", stream=0, kind="ppg", rate=64)
        device.send(type="samples", stream=0, t=0, values=[[1.0]] * 640)
        events.until(type="alert", name="recording", status="raised")
        page.get_by_role("button", name="Stop recording").click()
        expect(page.get_by_text("has stopped, but is not saved yet")).to_be_visible()
        expect(page.get_by_text("Not saved yet", exact=True)).to_be_visible()
        assert status() == "saving"
        process.rlimit(psutil.RLIMIT_FSIZE, usual)
        events.until(type="alert", name="recording", status="cleared")
    wait_for(lambda: status() == "complete")
    assert len(read_recording(next(data.rglob("*.xdf"))).get("ppg")) == 640
