"""Signing in, the theme, and what the dashboard says when the service or a signal fails."""

from contextlib import closing

import httpx
from playwright.sync_api import expect

from insula.service.store import Store
from insula.service.web.access.tokens import digest_of
from support.devices import send_heart_rate
from support.service import running_service

ODD_ID = "<b> 50% #1?"


def sign_in(page, token):
    page.get_by_label("Access token").fill(token)
    page.keyboard.press("Enter")


def test_sign_in_reconnection_and_revocation(page, tmp_path):
    with closing(Store(tmp_path)) as store:
        store.add_token(digest_of("of a game"), "game", None, "")
        store.add_token(digest_of("device"), "device", None, "")
        limited = store.add_token(digest_of("of a clinician"), "clinician", ODD_ID, "")
        store.name_participant("other", "Somebody else")
    heart_rate = page.get_by_role("group", name="Heart rate")

    with running_service(tmp_path, "--require-tokens") as service:
        page.goto(service.url)
        sign_in(page, "a guess")
        expect(page.get_by_role("alert")).to_contain_text("not known")
        sign_in(page, "of a game")
        expect(page.get_by_text("needs a clinician's")).to_be_visible()
        sign_in(page, "of a clinician")
        expect(page.get_by_text("Nobody is connected yet")).to_be_visible()
        expect(page.get_by_text("Somebody else")).to_have_count(0)
        with service.ingest(ODD_ID, token="device") as device:
            device.send(type="stream", stream=1, kind="temp")
            page.get_by_role("link", name=ODD_ID, exact=True).click()
            expect(page.get_by_role("heading", level=1)).to_have_text(ODD_ID)
            send_heart_rate(device, 71)
            expect(heart_rate).to_contain_text("71")
            service.process.kill()
            expect(page.get_by_text("Reconnecting by itself")).to_be_visible()
            expect(heart_rate).to_contain_text("Not live")

    port = httpx.URL(service.url).port
    with running_service(tmp_path, "--require-tokens", "--port", port) as service:
        expect(page.get_by_text("Reconnecting by itself")).to_have_count(0)
        with service.ingest(ODD_ID, token="device") as device:
            send_heart_rate(device, 83)
            expect(heart_rate).to_contain_text("83")
            with closing(Store(tmp_path)) as store:
                store.delete_token(limited.id)
            expect(page.get_by_role("heading", level=1)).to_have_text("Sign in")


def test_the_theme_follows_the_system_until_it_is_chosen(page, service):
    page.emulate_media(color_scheme="dark")
    page.goto(service.url)
    expect(page.locator("html")).to_have_css("color-scheme", "dark")
    page.get_by_role("button", name="Switch between light and dark").click()
    page.reload()
    expect(page.get_by_role("heading", level=1)).to_have_text("Participants")
    expect(page.locator("html")).to_have_css("color-scheme", "light")


def test_a_refused_signal_says_why(page, service):
    page.goto(f"{service.url}/#/participant/mislabelled")
    expect(page.get_by_text("This participant is not here")).to_be_visible()
    with service.ingest("mislabelled") as device:
        device.send(type="stream", stream=0, kind="ppg", rate=2)
        device.send(type="samples", stream=0, t=0, values=[[70 + n % 3] for n in range(40)])
        expect(page.get_by_text("look like a heart rate")).to_be_visible()
        expect(page.get_by_role("group", name="Heart rate")).to_contain_text("cannot be used")


REASONS_AS_OLD_RATES_COME = """async () => {
    const main = document.querySelector("script[type=module]").src;
    const { Person } = await import(new URL("live/person.js", main));
    const person = new Person("nobody", { isUp: true });
    person.take({ type: "state", t: 70 });
    return [10, 11].map((t) => {
        person.take({ type: "heart_rate", t, valid: true });
        return person.reading("heart_rate").reason;
    });
}"""


def test_a_backlog_that_is_being_read_is_not_called_a_lost_signal(page, service):
    page.goto(service.url)
    expect(page.get_by_role("heading", level=1)).to_have_text("Participants")
    assert page.evaluate(REASONS_AS_OLD_RATES_COME) == ["stale", "behind"]
