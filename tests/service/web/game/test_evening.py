"""A game developer's evening with `insula demo`: the manual's page, and the game on a phone."""

import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from playwright.sync_api import expect

from support.browser import chromium, pages_of
from support.clients import ROOT, examples
from support.fingertip import colours_at, fake_camera, write_video
from support.service import wait_for

FINGERTIP_BPM = 66
# With this luck every balloon pops at the fifth pump, and the robot stops at three.
LUCK = "Math.random = () => 0"
TAP = """async (times) => {
    while (times--) {
        document.querySelector("#pump").click();
        await new Promise((resolve) => setTimeout(resolve));
    }
}"""
OWN_BPM = "() => document.querySelector('h1').textContent.match(/^([0-9]+) BPM$/)?.[1]"
# The rest, and each result, lasts as long as this wait does.
WAIT = "import('./play.js').then(({ sleep }) => void sleep(100).then(() => (window.waited = true)))"


@pytest.fixture(scope="module")
def new_page(tmp_path_factory):
    """A function that opens a phone's page."""
    colours = colours_at(np.arange(900) / 30, np.arange(0, 32, 60 / FINGERTIP_BPM))
    video = write_video(tmp_path_factory.mktemp("video") / "finger.y4m", colours)
    with chromium(*fake_camera(video)) as browser, pages_of(browser) as open_page:

        def open_at(url):
            page = open_page(LUCK, viewport={"width": 360, "height": 640}, reduced_motion="reduce")
            page.goto(url)
            return page

        yield open_at


@pytest.fixture
def manual_page(demo, tmp_path):
    """The address of the manual's page, served from another origin as the manual says."""
    [page] = examples(ROOT / "docs/games.md", "html")
    assert len(page.splitlines()) <= 10
    (tmp_path / "index.html").write_text(page.replace("http://127.0.0.1:8400", demo.url))
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://localhost:{server.server_port}"
        server.shutdown()


def test_the_manuals_page_follows_a_steered_player_and_then_a_fingertip(
    demo, new_page, manual_page
):
    page, dashboard = new_page(manual_page), new_page(demo.url)
    dashboard.get_by_role("button", name=f"Allow {manual_page}").click()
    withdraw = dashboard.get_by_role("button", name=f"Withdraw {manual_page}")
    expect(withdraw).to_be_visible()
    page.reload()
    with dashboard.expect_popup() as opened:
        dashboard.click("text=Steer a player")
    steering = opened.value
    expect(steering.locator("#bpm")).to_have_text("72")
    steering.get_by_label("Heart rate").fill("123")
    expect(page.locator("h1")).to_have_text("123 BPM, simulated")
    card = dashboard.locator(".card", has=dashboard.get_by_role("link", name="player", exact=True))
    for words in ("Simulated", "123", "Steered"):
        expect(card).to_contain_text(words)
    steering.close()
    dashboard.goto(f"{demo.url}/#/participant/player")
    dashboard.click("text=Start recording")
    expect(dashboard.locator("#toasts")).to_contain_text("A steered player has no signals")
    dashboard.goto("about:blank")

    page.click("button")
    assert int(page.wait_for_function(OWN_BPM).json_value()) == pytest.approx(FINGERTIP_BPM, abs=3)
    page.close()

    dashboard.goto(demo.url)
    withdraw.click()
    expect(withdraw).to_be_hidden()
    assert demo.http.get("/v1/clock", headers={"Origin": manual_page}).status_code == 403
    dashboard.close()


def test_calming_down_earns_a_prize_and_nothing_gets_in_a_childs_way(demo, new_page):
    def steer(**change):
        demo.http.put("/v1/simulated/child", json=change).raise_for_status()

    steer(arousal=0.5)
    with demo.events(participant="child", types="marker,feedback") as events:
        page = new_page(f"{demo.url}/game/?participant=child")
        expect(page.locator("#welcome button")).to_be_in_viewport(ratio=1)
        with page.expect_response("**/child/feedback/lease") as leased:
            page.click("#welcome button")
        assert leased.value.ok
        events.until(type="feedback", measure="bpm")
        steer(arousal=1, bpm=110, overload=True)
        page.click("#accept")
        steer(arousal=0.3, bpm=72, overload=False)
        page.evaluate(WAIT)
        expect(page.locator("#breathing .calming")).to_contain_text("A star for you")
        events.until(label="game:recovery")
        assert events.of_type("feedback")[-1]["in_zone"]
    assert not page.evaluate("window.waited")
    page.click("text=Back to the game")
    page.wait_for_function("() => window.waited")
    expect(page.locator("#next")).to_be_focused()
    page.keyboard.press("Space")

    steer(arousal=1)
    page.wait_for_selector("#pump")
    page.wait_for_function("() => document.documentElement.style.getPropertyValue('--ease') == 1")
    page.evaluate(TAP, 3)
    expect(page.locator("#mine text")).to_have_text("3")
    steer(arousal=0.3)
    page.click("#keep")
    page.click("#next")
    page.wait_for_selector("#pump")
    page.evaluate(TAP, 3)
    page.click("#keep")
    page.route("**/*", lambda route: route.abort())
    page.click("#next")
    for title in ("You reached level 2!", "For calming down!"):
        expect(page.locator("#reward h2:visible")).to_have_text(title)
        assert page.locator("#prize use").evaluate("(drawn) => drawn.getBBox().width") > 100
        page.click("#reward button")
    page.unroute("**/*")

    # Another alert stands throughout.
    steer(sensor="off")
    for width, height in [(360, 640), (640, 360)]:
        page.set_viewport_size({"width": width, "height": height})
        steer(overload=True)
        expect(page.locator("#offer")).to_be_in_viewport(ratio=1)
        expect(page.locator("#rating .quiet")).to_be_in_viewport(ratio=1)
        offer, card = (page.locator(name).bounding_box() for name in ("#offer", "#rating"))
        assert offer["y"] + offer["height"] <= card["y"]
        steer(overload=False)
        expect(page.locator("#offer")).to_be_hidden()

    page.reload()
    wait_for(lambda: demo.http.get("/v1/participants/child/protocol").json()["closed"])
    expect(page.locator("#welcome button")).to_be_in_viewport(ratio=1)
    page.click("#welcome button")
    expect(page.locator("#score")).to_have_text("Level 2★ 1")
    assert page.locator("#mine use").bounding_box()["width"] > 40
    page.close()
