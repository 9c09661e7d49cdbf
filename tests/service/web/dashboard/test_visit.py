"""A whole visit, in real Chromium, as a clinician would run it."""

import re
from contextlib import contextmanager

import pyxdf
from playwright.sync_api import expect

from support.browser import confirm, press
from support.pictures import png
from support.service import running_service, wait_for
from support.wearer import RESTING_BPM, Wearer

NAME = '<img src=x onerror=alert(1)> & "co"'
NOTE = "</p><script>alert(2)</script> felt <b>fine</b>"
RULE = "<i>fast</i>/slow?"
LABELS = ("cat & co", "dog")
N_EACH = 6

COLOURED_PIXELS = """canvas => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    let count = 0;
    for (let n = 0; n < data.length; n += 4) {
        const rgb = data.subarray(n, n + 3);
        count += data[n + 3] > 100 && Math.max(...rgb) - Math.min(...rgb) > 60;
    }
    return count;
}"""
NOTE_PICTURES = """() => new MutationObserver(() => {
    window.lastPicture = document.querySelector(".picture img")?.src ?? window.lastPicture;
}).observe(document.body, { childList: true, subtree: true })"""


def test_a_whole_visit(page, tmp_path):
    with running_service(tmp_path) as service:
        page.goto(service.url)
        expect(page.get_by_role("heading", name="Nobody is connected yet")).to_be_visible()
        who = add_participant(page)
        stranger = Wearer(service.url, "default")
        with stranger:
            expect_streams(service, 2)
            with Wearer(service.url, "default", ("ppg", "acc", "eda", "resp", "eeg")) as wearer:
                expect_streams(service, 7)
                assign_waiting_signals(page)
                begin_visit(page)
                read_signals(page)
                raise_and_acknowledge_alert(page)
                breathe(page)
                calibrate(page, service, who)
                find_trends_after_reload(page)
                loosen_sensor(page, wearer)
                end_visit(page, tmp_path)
        expect(page.get_by_text("Signal lost")).to_be_visible()
        delete_participant(page)
        assert service.http.get(f"/v1/participants/{who}").status_code == 404
        assert service.http.get(f"/v1/participants/{who}/trends").json() == {}


def follow(page, name):
    page.get_by_role("link", name=name, exact=True).click()


def tile(page, name):
    return page.get_by_role("group", name=name, exact=True)


def expect_drawn(page, name):
    canvas = page.get_by_role("img", name=name, exact=True)
    canvas.locator("..").scroll_into_view_if_needed()
    wait_for(lambda: canvas.evaluate(COLOURED_PIXELS) > 30)


def expect_streams(service, count):
    wait_for(lambda: len(service.http.get("/v1/streams").json()) == count)


def add_participant(page):
    """By keyboard alone."""
    page.get_by_role("button", name="Add participant").press("Enter")
    page.keyboard.type(NAME)
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", level=1)).to_have_text(NAME)
    expect(page.get_by_text("No device is connected")).to_be_visible()
    who = page.url.rsplit("/", 1)[1]
    game = page.get_by_role("link", name="Open game")
    expect(game).to_have_attribute("href", f"game/?participant={who}")
    return who


def assign_waiting_signals(page):
    follow(page, "Participants")
    expect(page.get_by_text("1 device waiting")).to_be_visible()
    follow(page, "Assign")
    waiting = page.get_by_role("region", name="Who wears these?")
    waiting.get_by_role("combobox").select_option(label=NAME)
    press(waiting, "Assign")
    worn = page.get_by_role("listitem").filter(has_text=f"Worn by {NAME}")
    expect(worn).to_contain_text("Pulse, Movement, Skin conductance, Respiration, EEG")
    follow(page, "Participants")
    expect(page.get_by_role("article").filter(has_text=NAME)).to_contain_text("Simulated")
    page.get_by_role("link", name=NAME, exact=True).press("Enter")


def begin_visit(page):
    press(page, "Take baseline")
    confirm(page, "Start")
    expect(tile(page, "Arousal")).to_contain_text("Taking baseline")
    press(page, "Start recording")
    expect(page.get_by_role("button", name="Stop recording")).to_be_focused()
    press(page, "Add note")
    page.get_by_role("textbox", name="Note").fill(NOTE)
    confirm(page, "Save")


def read_signals(page):
    for signal in ("Pulse", "EEG", "Skin conductance", "Respiration"):
        expect_drawn(page, signal)
    expect(page.get_by_role("img", name="Scalp map")).to_contain_text("AF7")
    expect(tile(page, "Heart rate")).to_contain_text("BPM")
    assert abs(int(tile(page, "Heart rate").locator("b").inner_text()) - RESTING_BPM) < 10


def raise_and_acknowledge_alert(page):
    follow(page, "Set-up")
    press(page, "Add alert")
    dialog = page.get_by_role("dialog")
    dialog.get_by_label("Name").fill(RULE)
    dialog.get_by_label("Threshold").fill("40")
    dialog.get_by_label("For (seconds)").fill("0")
    confirm(page, "Add")
    reminder = page.get_by_role("link", name=f"Alert: {NAME}")
    expect(reminder).to_be_visible()
    expect(page.locator(".alerts .notice")).to_contain_text(f"{RULE} Heart rate above 40")
    press(page, "Acknowledge")
    expect(page.get_by_text("Acknowledged")).to_be_visible()
    expect(reminder).to_have_count(0)
    press(page, f"Remove {RULE}")
    expect(page.get_by_text("Acknowledged")).to_have_count(0)


def breathe(page):
    follow(page, "Breathing")
    page.get_by_label("Breaths a minute").fill("20")
    press(page, "Start pacer")
    expect(page.get_by_text("Breathe out", exact=True)).to_be_visible()
    press(page, "Start sweep")
    expect(page.get_by_text(re.compile(r"pace 1 of \d"))).to_be_visible()
    press(page, "Stop pacer")
    expect(page.get_by_text("Pacer off")).to_be_visible()


def upload_pictures(page):
    for shade, label in enumerate(LABELS):
        press(page, "Add pictures")
        page.get_by_label("What they show").fill(label)
        files = [
            {"name": f"<b>{n}.png", "mimeType": "image/png", "buffer": png(100 * shade + n)}
            for n in range(N_EACH)
        ]
        page.locator("input[type=file]").set_input_files(files)
        confirm(page, "Add")


def answer_trials(page, service, count):
    """Return each trial's label, and the service's time just before it was answered."""
    press(page, "Begin")
    trials = []
    for _ in range(count):
        question = page.wait_for_selector("text=What did the picture show?")
        source = page.evaluate("window.lastPicture")
        trials.append((LABELS["dog" in source], service.http.get("/v1/clock").json()["t"]))
        page.keyboard.press("2")
        question.wait_for_element_state("hidden")
    return trials


@contextmanager
def second_cross_held(page):
    """A cross stays until its marker is answered, so even a slow test finds it on the screen."""
    crosses = []

    def hold(route):
        is_cross = "fixation" in route.request.post_data
        crosses.extend([route] * is_cross)
        if not (is_cross and len(crosses) == 2):
            route.continue_()

    page.route("**/markers", hold)
    # A cross is in the page a frame before its marker is sent, and Escape then would cancel that.
    yield lambda: wait_for(lambda: page.evaluate("true") and len(crosses) == 2)
    crosses[1].continue_()
    page.unroute("**/markers")


def calibrate(page, service, who):
    follow(page, "Calibration")
    expect(page.locator(".previews svg")).to_have_count(4)
    upload_pictures(page)
    expect(page.locator(".previews img")).to_have_count(2)
    page.get_by_label("Times for each kind").fill(str(N_EACH))
    with service.events(participant=who, types="marker") as events:
        press(page, "Start calibration")
        page.evaluate(NOTE_PICTURES)
        with second_cross_held(page) as wait_until_held:
            trials = answer_trials(page, service, 1)
            wait_until_held()
            page.locator(".fixation").wait_for()
            page.keyboard.press("Escape")
        follow(page, "Records")
        follow(page, "Calibration")
        expect(page.get_by_text("Paused after 1 picture.")).to_be_visible()
        press(page, "Continue")
        trials += answer_trials(page, service, 2 * N_EACH - 1)
        check_markers(events, trials, service)

    verdict = page.get_by_role("region", name="Calibrate with pictures").get_by_role("status")
    expect(verdict).to_contain_text(re.compile("The model|No model"))
    (model,) = service.http.get(f"/v1/participants/{who}/models").json()
    card = model["card"]
    assert (tuple(card["classes"]), card["n_examples"]) == (LABELS, 2 * N_EACH)
    expect(verdict).to_contain_text("works" if card["validated"] else "cannot be trusted")

    follow(page, "Live")
    service.http.post(f"/v1/participants/{who}/markers", json={"label": "dog"})
    predictions = page.get_by_role("region", name="Predictions")
    expect(predictions).to_contain_text("chance is 50%")
    latest = predictions.get_by_role("listitem").first
    expect(latest).to_contain_text("%" if card["validated"] else "No better than chance")


def check_markers(events, trials, service):
    assert sorted(label for label, _ in trials) == sorted(N_EACH * LABELS)
    tolerance_s = 0.1
    for label, asked_t in trials:
        answer = events.until(label="answer:dog")
        fixation, identity, picture = events.seen[-4:-1]
        assert identity["label"].startswith(f"picture:{label}/")
        assert abs(identity["t"] - picture["t"]) < tolerance_s
        assert (fixation["label"], picture["label"]) == ("fixation:on", label)
        assert fixation["t"] + 0.8 - tolerance_s < picture["t"] < asked_t - 2 + tolerance_s
        assert asked_t - tolerance_s < answer["t"] < service.http.get("/v1/clock").json()["t"]


def find_trends_after_reload(page):
    expect(tile(page, "Arousal")).to_contain_text(re.compile(r"\d\.\d\d"))
    page.reload()
    expect_drawn(page, "Heart rate trend")
    expect_drawn(page, "HRV trend")


def loosen_sensor(page, wearer):
    wearer.is_loose = True
    expect(tile(page, "Heart rate")).to_contain_text("Sensor loose")
    assert not re.search(r"\d", tile(page, "Heart rate").inner_text())


def end_visit(page, folder):
    press(page, "Stop recording")
    follow(page, "Records")
    expect(page.get_by_role("region", name="Notes")).to_contain_text(NOTE)
    with page.expect_popup() as report:
        follow(page, "Report")
    expect(report.value.locator("body")).to_contain_text(NOTE)
    report.value.close()
    with page.expect_download() as download:
        follow(page, "Raw (XDF)")
    download.value.save_as(folder / "visit.xdf")
    streams, _ = pyxdf.load_xdf(folder / "visit.xdf")
    assert any(["answer:dog"] in list(s["time_series"]) for s in streams if _is_text(s))


def _is_text(stream):
    return stream["info"]["channel_format"] == ["string"]


def delete_participant(page):
    follow(page, "Set-up")
    press(page, "Delete participant")
    expect(page.get_by_role("dialog")).to_contain_text(f"Delete {NAME}?")
    confirm(page, "Delete")
    expect(page.get_by_role("heading", level=1)).to_have_text("Participants")
    expect(page.get_by_text(NAME)).to_have_count(0)
