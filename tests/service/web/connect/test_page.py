"""/connect/ in Chromium, with its fake camera and its emulated Bluetooth, on a guarded service.

The camera plays in real time, so it is started first and judged last.
"""

import json
import os
from contextlib import closing
from datetime import timedelta
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

from insula.service.pipeline.offline import analyze
from insula.service.store import Store
from insula.service.web.access.invitations import INVITATION
from insula.service.web.access.tokens import digest_of, new_token
from support.browser import chromium, pages_of
from support.chunking import of_type
from support.fingertip import camera, colours_at, fake_camera, write_video
from support.hearts import beat_times, recording, strap
from support.service import running_service
from support.web_bluetooth import ENABLED, EmulatedStrap, measurement

CLINICIAN, LAPSED = new_token(), new_token()
N_FRAMES = 1500
PHONE = Path(os.environ.get("INSULA_DATA", "nowhere"), "phone")


@pytest.fixture(scope="module")
def fingertip():
    """Colours at 30 frames a second, and intervals in ms: real if they are at hand."""
    if PHONE.is_dir():
        frames = np.loadtxt(PHONE / "subject_05.csv", delimiter=",", skiprows=301)
        return frames[:N_FRAMES, 1:], np.loadtxt(PHONE / "subject_05.rr.txt")[:30]
    beats_s = beat_times(N_FRAMES / 30 + 2)
    return colours_at(np.arange(N_FRAMES) / 30, beats_s), 1000 * np.diff(beats_s)[:30]


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    with closing(Store(folder)) as store:
        store.add_token(digest_of(CLINICIAN), "clinician", None, "")
        store.add_token(digest_of(LAPSED), "device", "late", INVITATION, timedelta(seconds=-1))
    with running_service(folder, "--require-tokens") as running:
        running.http.headers["Authorization"] = f"Bearer {CLINICIAN}"
        yield running


@pytest.fixture(scope="module")
def browser(tmp_path_factory, fingertip):
    video = write_video(
        tmp_path_factory.mktemp("video") / "finger.y4m", fingertip[0], n_uncovered=20
    )
    with chromium(*fake_camera(video), ENABLED) as launched:
        yield launched


@pytest.fixture(scope="module")
def new_page(browser):
    with pages_of(browser) as open_page:
        yield partial(open_page, viewport={"width": 390, "height": 760}, reduced_motion="reduce")


def invitation(service, participant):
    path = f"/v1/participants/{participant}/invitations"
    return service.http.post(path, json={"url": service.url}).raise_for_status().json()["link"]


def sent_by(page):
    """A list that gathers the frames which the page sends."""
    frames = []
    page.on("websocket", lambda s: s.on("framesent", lambda text: frames.append(json.loads(text))))
    return frames


@pytest.fixture(scope="module", autouse=True)
def filming(service, new_page):
    page = new_page()
    sent = sent_by(page)
    with service.events(participant="filmed", token=CLINICIAN) as events:
        page.goto(invitation(service, "filmed"))
        page.click("#camera")
        yield page, sent, events


def test_a_code_admits_one_phone_once_for_one_participant(service, new_page):
    link = invitation(service, "ann")
    phone, onlooker = new_page(), new_page()
    phone.goto(link)
    expect(phone.locator("#who input")).to_have_value("ann")
    assert "token" not in phone.url
    phone.reload()
    expect(phone.locator("#camera")).to_be_visible()
    expect(phone.locator("#who input")).not_to_be_editable()
    expect(phone.locator("#phone")).to_be_hidden()

    own = phone.evaluate("Object.values(sessionStorage)[0]")
    session = service.http.get("/v1/session", headers={"Authorization": f"Bearer {own}"}).json()
    assert (session["role"], session["participant"]) == ("device", "ann")
    for token in (own, CLINICIAN, LAPSED):
        assert service.http.post("/v1/invitations/accept", json={"token": token}).status_code == 401

    onlooker.goto(link)
    expect(onlooker.locator("#shut h1")).to_have_text("This code no longer works")


def test_it_says_what_to_do_without_bluetooth_https_or_permission(service, new_page):
    page = new_page("""
        delete Navigator.prototype.bluetooth;
        navigator.mediaDevices.getUserMedia = () =>
            Promise.reject(new DOMException("", "NotAllowedError"));""")
    page.goto(f"{service.url}/connect")
    expect(page.locator("#shut")).to_contain_text("Sign in")
    page.goto(f"{service.url}/connect/#token={CLINICIAN}")
    expect(page.locator("#bluetooth:disabled")).to_contain_text("insula connect ble")
    page.click("#camera")
    expect(page.locator("#choose .form-error")).to_contain_text("Allow it in this site's settings")
    page.click("#phone")
    expect(page.locator("#invite")).to_contain_text("only over HTTPS")
    page.add_init_script("Object.defineProperty(window, 'isSecureContext', { value: false })")
    page.reload()
    expect(page.locator("#camera:disabled")).to_contain_text("only over HTTPS")


def test_a_strap_gives_the_beats_of_its_intervals_and_reconnects(
    service, browser, new_page, fingertip
):
    ticks = np.round(1.024 * fingertip[1]).astype(int)
    beats_s = np.cumsum(ticks) / 1024
    sensor, page = EmulatedStrap(browser, "Strap <b>", battery=87), new_page()
    sensor.offer_to(page)
    page.goto(invitation(service, "strapped"))
    page.click("#bluetooth")
    expect(page.locator("#source")).to_have_text("strapped · Strap <b> · battery 87%")
    expect(page.locator("#coach h1")).to_have_text("Finding your pulse")

    end_s = int(beats_s[-1]) + 1
    with service.events(participant="strapped", token=CLINICIAN) as events:
        for second in range(end_s):
            layout = {"wide": second % 2, "energy": None if second % 3 else 900}
            sensor.notify(second, measurement(70, ticks[beats_s // 1 == second], **layout))
        events.until(lambda _: len(events.of_type("beat")) == len(ticks))
    analysed = list(analyze(recording(strap(np.r_[0, beats_s]))))
    assert [(beat["ibi_ms"], beat["valid"]) for beat in events.of_type("beat")] == [
        (pytest.approx(beat["ibi_ms"], abs=0.011), beat["valid"])
        for beat in of_type(analysed, "beat")
    ]

    sensor.notify(end_s, b"\x10")
    sensor.notify(end_s, measurement(70, contact=False))
    expect(page.locator("#coach h1")).to_have_text("No skin contact")
    expect(page.locator("#bpm")).to_have_text("–")  # noqa: RUF001
    sensor.leave()
    expect(page.locator("#coach h1")).to_have_text("Reconnecting")
    sensor.come_back()
    expect(page.locator("#coach h1")).to_have_text("Finding your pulse")
    for second in range(end_s + 2, end_s + 14):
        sensor.notify(second, measurement(96, contact=None))
    expect(page.locator("#bpm")).to_have_text("96")

    service.http.delete("/v1/participants/strapped").raise_for_status()
    expect(page.locator("#shut h1")).to_have_text("This code no longer works")


def test_a_browser_with_no_track_processor_reads_a_video_and_a_second_camera_waits(
    service, new_page, filming
):
    expect(filming[0].locator("#coach h1")).not_to_have_text(["", "Cover the lens"])
    page = new_page("delete window.MediaStreamTrackProcessor")
    page.goto(invitation(service, "filmed"))
    page.click("#camera")
    expect(page.locator("#coach h1")).to_have_text("Another sensor is in use")
    page.click("#stop")
    expect(page.locator("#camera")).to_be_visible()


def test_the_camera_gives_the_readings_that_its_colours_give_in_a_file(filming, fingertip):
    page, sent, events = filming
    expect(page.locator("#coach h1")).to_have_text("Measuring")
    events.until(type="heart_rate", valid=True)
    expect(page.locator("#bpm")).not_to_have_text("–")  # noqa: RUF001
    shown_bpm = int(page.inner_text("#bpm"))
    page.click("#stop")
    assert page.evaluate("!document.querySelector('video').srcObject.active")

    contacts = [frame["contact"] for frame in sent if frame["type"] == "device"]
    assert contacts[:2] == [False, True]
    samples = [frame for frame in sent if frame["type"] == "samples"]
    assert {frame["type"] for frame in sent} == {"device", "stream", "samples"}
    times_s, colours = (
        np.array([s["t"] for s in samples]),
        np.vstack([s["values"] for s in samples]),
    )
    # Each is the mean of some frame of the fingertip, and none is of the room before it.
    assert np.abs(colours[:, None] - fingertip[0]).max(axis=2).min(axis=1).max() < 2

    live = [rate["bpm"] for rate in events.of_type("heart_rate")]
    of_sent = of_type(analyze(recording(camera(times_s - times_s[0], colours))), "heart_rate")
    assert live[-1] == pytest.approx(of_sent[len(live) - 1]["bpm"], abs=0.3)
    of_video = analyze(recording(camera(np.arange(N_FRAMES) / 30, fingertip[0])))
    expected = [rate["bpm"] for rate in of_type(of_video, "heart_rate") if rate["valid"]]
    assert (
        min(expected) - 2 < min(live[-1], shown_bpm) <= max(live[-1], shown_bpm) < max(expected) + 2
    )
