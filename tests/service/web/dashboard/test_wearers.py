"""A band that passes from one person to the next, and screens that claim only what happened."""

from datetime import datetime, timedelta

from playwright.sync_api import expect

from support.browser import confirm, press
from support.cluster import Wristband
from support.devices import unique


def enrol(service, name):
    return service.http.post("/v1/participants", json={"name": name}).json()["id"]


def test_a_band_passes_between_two_people_of_one_name(page, service):
    first, second = enrol(service, "Zoë Lee"), enrol(service, "zoe lee")
    with Wristband(lambda: service.ingest("default")):
        page.goto(f"{service.url}/#/devices")
        page.get_by_role("combobox").select_option(label=f"Zoë Lee ({first})")
        press(page, "Assign")
        expect(page.get_by_text(f"Worn by Zoë Lee ({first})")).to_be_visible()
        assert service.http.get("/v1/participants/default/alerts").json() == []

        page.goto(f"{service.url}/#/participant/{first}")
        press(page, "Start recording")
        expect(page.get_by_role("button", name="Stop recording")).to_be_visible()
        press(page, "End visit")
        confirm(page, "End visit")
        expect(page.get_by_text("saved under Records. 1 device released.")).to_be_visible()
        expect(page.get_by_text("No device is connected")).to_be_visible()
        assert service.http.get(f"/v1/participants/{first}/alerts").json() == []

        page.get_by_role("link", name="Devices 1 waiting").click()
        waiting = page.get_by_role("region", name="Who wears these?")
        expect(waiting).to_contain_text(f"Last worn by Zoë Lee ({first})")
        waiting.get_by_role("combobox").select_option(label=f"zoe lee ({second})")
        press(waiting, "Assign")
        press(page.get_by_role("region", name="In use"), "Release")
        expect(waiting).to_contain_text(f"Last worn by zoe lee ({second})")


def test_with_no_device_neither_a_baseline_nor_a_recording_is_claimed(page, service):
    who = enrol(service, "Bea")
    page.goto(f"{service.url}/#/participant/{who}")
    press(page, "Start recording")
    expect(page.locator(".toast")).to_contain_text("No device is connected for Bea")
    assert service.http.get(f"/v1/participants/{who}/recordings").json() == []
    press(page, "Take baseline")
    press(page.get_by_role("dialog"), "Start")
    expect(page.get_by_role("dialog")).to_contain_text("No device is connected for Bea")
    service.http.post(f"/v1/participants/{who}/recording").raise_for_status()
    page.reload()
    expect(page.get_by_text("Recording, with no device")).to_be_visible()


def test_an_alert_is_replaced_only_on_purpose_and_any_name_is_removed_safely(page, service):
    who = enrol(service, unique())

    def own_rules():
        rules = service.http.get(f"/v1/participants/{who}/rules").json()
        return [(rule["name"], rule["above"]) for rule in rules if rule["own"]]

    def add(threshold):
        press(page, "Add alert")
        dialog.get_by_label("Name").fill("..")
        dialog.get_by_label("Threshold").fill(threshold)
        press(dialog, "Add")

    dialog = page.get_by_role("dialog")
    page.goto(f"{service.url}/#/participant/{who}/setup")
    add("120")
    expect(dialog).to_have_count(0)
    add("150")
    expect(dialog).to_contain_text("already an alert named")
    assert own_rules() == [("..", 120)]
    dialog.get_by_label("Replace that alert").check()
    confirm(page, "Add")
    assert own_rules() == [("..", 150)]
    press(page, "Remove ..")
    expect(page.get_by_text("Heart rate above")).to_have_count(0)
    assert own_rules() == []


def test_a_corrected_note_keeps_its_lines_in_a_report_in_local_time(open_page, service):
    page, who = open_page(timezone_id="Asia/Kolkata"), enrol(service, unique())
    path = f"/v1/participants/{who}"
    started_at = service.http.post(f"{path}/recording").json()["started_at"]
    for text in ("felt fone", "wrong person"):
        service.http.post(f"{path}/notes", json={"text": text})
    service.http.delete(f"{path}/recording")
    page.goto(f"{service.url}/#/participant/{who}/records")
    notes = page.get_by_role("region", name="Notes").get_by_role("listitem")
    notes.first.get_by_role("button", name="Delete").click()
    confirm(page, "Delete")
    notes.get_by_role("button", name="Correct").click()
    page.get_by_role("textbox", name="Note").fill("felt\nfine")
    confirm(page, "Save")
    with page.expect_popup() as popup:
        page.get_by_role("link", name="Report", exact=True).click()
    assert popup.value.get_by_role("cell", name="felt").inner_text() == "felt\nfine"
    local = datetime.fromisoformat(started_at) + timedelta(hours=5.5)
    expect(popup.value.locator(".subtitle")).to_contain_text(f"{local:%H:%M} IST")
