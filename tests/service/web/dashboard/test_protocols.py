"""Making and running a protocol in Chromium, and the person's own screen beside it."""

from contextlib import closing

import pytest
from playwright.sync_api import expect

from insula.service.store import Store
from insula.service.web.access.tokens import digest_of
from support.browser import press
from support.protocols import Watch, block
from support.service import running_service

NAME, INSTRUCTION = "<b>Mine</b>", "<i>Breathe</i> out"
GAMES_NAME = "Feedback in a game"
# It is drawn a frame after the words beside it change.
PICTURE = """async () => {
    for (const _ of [1, 2]) await new Promise(requestAnimationFrame);
    return document.getElementById("scene").toDataURL();
}"""


@pytest.fixture(scope="module")
def clinic(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clinic")
    with closing(Store(folder)) as store:
        store.add_token(digest_of("secret"), "clinician", None, "")
    with running_service(folder, "--require-tokens") as service:
        service.http.headers["Authorization"] = "Bearer secret"
        yield service


def signed_in(page, clinic, route):
    page.context.request.post(f"{clinic.url}/v1/session", data={"token": "secret"})
    page.goto(f"{clinic.url}/#/{route}")


def test_a_protocol_is_made_in_the_editor_and_a_mistake_loses_nothing(page, clinic):
    signed_in(page, clinic, "protocols/new")
    page.get_by_label("Name").first.fill(NAME)
    press(page, "Add band")
    for label, text in (("Band", "mu"), ("From (Hz)", "11"), ("To (Hz)", "9")):
        page.get_by_label(label, exact=True).fill(text)
    press(page, "Add block")
    added = page.locator(".blocks > li").last
    added.get_by_label("Name").fill("Train")
    added.get_by_label("Give feedback").check()
    added.get_by_label("Measure").select_option("mu")
    added.get_by_label("Divided by").select_option("beta")
    added.get_by_label("Electrodes").fill("C3, C4,")
    added.get_by_label("Success").fill("65")
    added.get_by_role("group", name="Hold down").get_by_label("theta").check()
    press(added, "Earlier")
    press(page, "Save")
    expect(page.get_by_role("alert").last).to_contain_text("band 'mu' must be [low, high]")
    page.get_by_label("To (Hz)").fill("13")
    press(page, "Save")
    expect(page.get_by_role("heading", name=NAME)).to_be_visible()
    feedback = {"measure": "mu/beta", "direction": "down", "success": 0.65}
    feedback |= {"channels": ["C3", "C4"], "hold_down": ["theta"]}
    assert clinic.http.get("/v1/protocols").json()[0]["protocol"] == {
        "version": 1,
        "name": NAME,
        "bands": {"mu": [11, 13]},
        "block": [block("Train", 180, feedback=feedback), block("Rest", 60, baseline=True)],
    }
    spoilt = {"name": "mine.toml", "mimeType": "text/plain", "buffer": b"version = 9"}
    page.locator("input[type=file]").set_input_files(spoilt)
    expect(page.get_by_role("status")).to_contain_text("mine.toml: version = 9")


def test_one_press_runs_it_and_the_person_sees_it_grow_and_can_stop_it(page, open_page, clinic):
    feedback = {"measure": "bpm", "direction": "down", "threshold": 75}
    blocks = [block("Train", 600, instruction=INSTRUCTION, feedback=feedback), block("After", 600)]
    # A clinician's protocol is one by any name.
    clinic.http.post("/v1/protocols", json={"name": GAMES_NAME, "block": blocks})
    with Watch(clinic, "ada", token="secret") as watch:
        link = clinic.http.post("/v1/participants/ada/screens", json={"url": clinic.url})
        tablet = open_page(viewport={"width": 640, "height": 480}, reduced_motion="reduce")
        with closing(tablet):
            tablet.goto(link.json()["link"])
            clinic.http.put("/v1/participants/ada/feedback", json=feedback)
            signed_in(page, clinic, "participant/ada/protocol")
            expect(page.locator(".badge", has_text=GAMES_NAME)).to_be_visible()
            expect(tablet.get_by_role("heading")).to_have_text("Hello.")
            page.get_by_role("combobox", name="Protocol").select_option(label=GAMES_NAME)
            press(page, "Start and record")
            expect(tablet.get_by_role("heading")).to_have_text(INSTRUCTION)
            expect(tablet.get_by_text("Next: After")).to_be_visible()
            bare = tablet.evaluate(PICTURE)
            watch.wear(30, bpm=90)
            expect(page.locator(".figures")).to_contain_text("Lately in the zone0%Points0")
            assert tablet.evaluate(PICTURE) == bare

            watch.wear(30, bpm=70)
            press(page, "Pause")
            expect(tablet.get_by_role("heading")).to_have_text("We are having a pause.")
            assert tablet.evaluate(PICTURE) != bare
            press(page, "Skip block")
            expect(tablet.get_by_role("heading")).to_have_text("After")
            page.reload()
            press(tablet, "Stop")
            watch.wear(3)
            expect(tablet.get_by_role("heading")).to_have_text("We have stopped.")
    expect(page.get_by_text("The person stopped it from their screen.")).to_be_visible()
    expect(page.get_by_role("row", name="Train")).to_contain_text("skipped")

    token = {"Authorization": f"Bearer {link.json()['link'].partition('token=')[2]}"}
    assert clinic.http.get("/v1/participants/ada/protocol", headers=token).status_code == 403
    assert clinic.http.post("/v1/participants/bob/protocol/stop", headers=token).status_code == 403
    press(page, "Close screens")
    expect(page.get_by_role("status")).to_contain_text("no longer work")
    assert clinic.http.get("/v1/clock", headers=token).status_code == 401
