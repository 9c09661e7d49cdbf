"""The Devices page's own devices. Bluetooth is the stand-in of support/bluez.py."""

import os
from contextlib import closing

import psutil
import pytest
from playwright.sync_api import expect

from insula.service.features.inputs.supervisor import Supervisor
from insula.service.store import Store
from insula.service.web.access.tokens import digest_of
from support import bluez as radio
from support.boards import SerialBoard, serial_firmware
from support.devices import streams_of
from support.service import PATIENCE_S, running_service, wait_for

ROUTE = "/v1/local-devices"


@pytest.fixture(scope="module")
def bluez(tmp_path_factory):
    with radio.bluez(tmp_path_factory.mktemp("bus")) as stand_in:
        yield stand_in


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("data")


@pytest.fixture(scope="module")
def clinic(folder, bluez):
    with running_service(folder, env=os.environ | bluez.environment) as service:
        yield service


def drivers(service):
    return psutil.Process(service.process.pid).children()


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def remembered(service):
    return service.http.get(ROUTE).json()["devices"]


def test_a_strap_is_found_connected_and_forgotten_with_no_terminal(clinic, bluez, browser):
    strap = bluez.add("Polar <b>H10", radio.STRAP)
    clinic.http.post("/v1/participants", json={"id": "sam", "name": "Sam"}).raise_for_status()
    page = browser.new_page()
    page.set_default_timeout(1000 * PATIENCE_S)
    page.goto(f"{clinic.url}/#/devices")
    page.get_by_role("button", name="Find devices").click()
    page.get_by_role("button", name="Connect Polar <b>H10").click()
    page.get_by_label("Who wears it").select_option("sam")
    page.get_by_role("dialog").get_by_role("button", name="Connect").click()
    wait_for(lambda: strap.notifying)
    strap.notify(radio.measurement(70, [880], contact=False))
    for text in ("Battery 64%", "No skin contact"):
        page.get_by_text(text).first.wait_for()
    assert [stream["kind"] for stream in streams_of(clinic, "sam")] == ["hr"]
    strap.leave()
    page.get_by_text("Looking for Polar <b>H10").wait_for()
    expect(page.get_by_text("Battery 64%")).to_have_count(0, timeout=1000 * PATIENCE_S)
    page.get_by_role("button", name="Forget Polar <b>H10").click()
    wait_for(lambda: not drivers(clinic) and not remembered(clinic))
    page.close()


def test_a_crash_spares_the_service_and_a_deleted_participant_stays_deleted(clinic, tmp_path):
    board, firmware = SerialBoard(tmp_path / "port"), serial_firmware(tmp_path)
    new = {"participant": "kim", "address": {"driver": "serial", "target": str(board.port)}}
    assert clinic.http.post(ROUTE, json=new).status_code == 201
    assert "already remembered" in clinic.http.post(ROUTE, json=new).json()["detail"]
    wait_for(lambda: remembered(clinic)[0]["state"] == "connected")
    drivers(clinic)[0].kill()
    wait_for(lambda: remembered(clinic)[0]["state"] == "failed")
    wait_for(lambda: remembered(clinic)[0]["state"] == "connected")
    board.write(firmware("send"))
    replies = bytearray()
    wait_for(lambda: replies.extend(board.read()) or b"1 7" in firmware(given=bytes(replies)))
    clinic.http.delete("/v1/participants/kim").raise_for_status()
    wait_for(lambda: not drivers(clinic) and not clinic.http.get("/v1/streams").json())
    (device,) = remembered(clinic)
    assert (device["participant"], device["state"]) == ("", "unassigned")
    clinic.http.put(f"{ROUTE}/{device['id']}", json={"participant": "lee"}).raise_for_status()
    wait_for(lambda: remembered(clinic)[0]["state"] == "connected")
    board.write(firmware("send"))
    wait_for(lambda: streams_of(clinic, "lee"))
    clinic.http.delete(f"{ROUTE}/{device['id']}").raise_for_status()
    board.unplug()


@pytest.mark.parametrize(
    ("address", "cause"),
    [
        ({"driver": "usb", "target": "x"}, "driver"),
        ({"driver": "serial"}, "target"),
        ({"driver": "serial", "target": "x", "columns": ["1=pulse"]}, "NAME=KIND"),
        ({"driver": "brainflow", "target": "synthetic", "play": "x"}, "play"),
    ],
)
def test_a_bad_address_is_not_remembered(clinic, address, cause):
    response = clinic.http.post(ROUTE, json={"participant": "kim", "address": address})
    assert response.status_code == 400 and cause in response.json()["detail"]
    assert not remembered(clinic)


def test_a_node_of_a_cluster_says_what_to_use_instead():
    assert "insula connect" in Supervisor(None, None, is_node=True).hindrance


def test_it_returns_to_its_latest_wearer_after_a_restart_and_only_a_clinician_may_ask(
    clinic, folder, bluez
):
    """This ends the module's service, so it comes last."""
    new = {"participant": "ann", "address": {"driver": "brainflow", "target": "synthetic"}}
    clinic.http.post(ROUTE, json=new).raise_for_status()
    for stream in wait_for(lambda: len(found := streams_of(clinic, "ann")) == 5 and found):
        clinic.http.put(f"/v1/streams/{stream['key']}", json={"participant": "bo"})
    with closing(Store(folder)) as store:
        wait_for(lambda: store.devices()[0].participant == "bo")
        for role, only in (("clinician", None), ("clinician", "bo"), ("device", None)):
            store.add_token(digest_of(f"{role}{only}"), role, only, "")
    (driver,) = drivers(clinic)
    clinic.process.kill()
    wait_for(lambda: has_ended(driver))
    with running_service(folder, "--require-tokens", env=os.environ | bluez.environment) as second:
        for token in ("clinicianbo", "deviceNone"):
            second.http.headers["Authorization"] = f"Bearer {token}"
            assert second.http.get(ROUTE).status_code == 403
            assert second.http.post(ROUTE, json=new).status_code == 403
            assert second.http.post(f"{ROUTE}/search").status_code == 403
        second.http.headers["Authorization"] = "Bearer clinicianNone"
        wait_for(lambda: sum(bool(each["samples"]) for each in streams_of(second, "bo")) == 5)
