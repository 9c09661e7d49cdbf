"""The game in Chromium, with a simulated participant."""

import pytest
from playwright.sync_api import expect

from insula.service.offline.training.body import RATING_PREFIX
from support.clients import CLIENTS, RESTED_S, wearing
from support.service import PATIENCE_S, wait_for

EASE = "Number(document.documentElement.style.getPropertyValue('--ease'))"
# With this luck every balloon pops at the fifth pump, and the robot stops at three.
LUCK = "Math.random = () => 0"
PUMP = """async (times) => {
    const [button, count] = ["#pump", "#mine text"].map((name) => document.querySelector(name));
    while (!button.hidden && Number(count.textContent) < times) {
        button.click();
        await new Promise((resolve) => setTimeout(resolve, 20));
    }
}"""
SLOWED = "import('./adaptation.js').then(({ slowed }) => slowed(1000))"


@pytest.fixture
def visit(browser, service):
    """A function that opens the game. Any error in the page fails the test."""
    errors, pages = [], []

    def open_game(query="", reduced_motion="reduce"):
        page = browser.new_page(
            viewport={"width": 640, "height": 560}, reduced_motion=reduced_motion
        )
        pages.append(page)
        page.set_default_timeout(1000 * PATIENCE_S)
        page.on("pageerror", errors.append)
        page.on("console", lambda message: message.type == "error" and errors.append(message))
        page.add_init_script(LUCK)
        page.goto(f"{service.url}/game{query}")
        page.wait_for_selector("#welcome")
        return page

    yield open_game
    for page in pages:
        page.close()
    assert not errors


def start(page):
    page.click("#welcome button")
    page.click("#next")


def pump(page, times):
    """Press as fast as an eager child, until the pump has made this many strokes."""
    page.wait_for_selector("#pump")
    page.evaluate(PUMP, times)


def play_round(page, pumps):
    pump(page, pumps)
    if pumps < 5:
        page.click("#keep")
    page.click("#next")


def wait_for_ease(page, condition):
    wait_for(lambda: condition(page.evaluate(EASE)))


def test_a_match_is_marked_rewarded_and_rated(visit, service):
    with service.events(participant="game-player", types="marker") as events:
        page = visit("?participant=game-player")
        page.click("text=Sea")
        start(page)
        for pumps in (3, 5, 4):
            play_round(page, pumps)
        expect(page.locator("#reward")).to_contain_text("whale")
        page.click("#reward button")
        page.click("#rating:has-text('Very good') [value='7']")
        page.click("#rating:has-text('Very calm') [value='3']")
        events.until(label=f"{RATING_PREFIX}valence=7,arousal=3")
        expect(page.locator("#level")).to_have_text("Level 2")

    def round_of(pumps, end, result):
        return ["balloon", *["pump"] * pumps, end, f"round={result}"]

    assert [event["label"].removeprefix("game:") for event in events.seen[:-1]] == [
        *("reward=interest", "rest"),
        *round_of(3, "keep", "won"),
        *round_of(5, "pop", "lost"),
        *round_of(4, "keep", "won"),
        "win",
    ]


def test_two_lost_rounds_lose_the_match_and_ratings_can_be_skipped(visit, service):
    with service.events(participant="game-loser", types="marker") as events:
        page = visit("/?participant=game-loser")
        start(page)
        for _ in range(2):
            play_round(page, 1)
        events.until(label="game:loss")
        page.click("text=Okay")
        page.click("#rating:has-text('Very good') >> text=Skip")
        page.click("#rating:has-text('Very calm') [value='9']")
        events.until(label="rating:arousal=9")
        expect(page.locator("#level")).to_have_text("Level 1")


def test_it_eases_with_arousal_offers_breathing_and_plays_on_without_a_signal(visit, service):
    stress = [0.0] * (RESTED_S + 60) + [1.0] * 400
    with wearing(service, "game-tense", stress) as wearer:
        page = visit("/?participant=game-tense")
        expect(page.locator("#status")).to_have_text("Following your body (simulated)")
        start(page)
        assert page.evaluate(EASE) < 0.5
        calm_ms = page.evaluate(SLOWED)

        wearer.hurry(200)
        wait_for_ease(page, lambda ease: ease >= 0.8)
        assert page.evaluate(SLOWED) > 1.3 * calm_ms
        page.click("#accept")
        expect(page.locator("#breath")).to_have_text("Breathe in…")
        page.click("text=Back to the game")
        pump(page, 5)
        expect(page.locator("#prompt")).to_contain_text("The air slipped out")

    wait_for_ease(page, lambda ease: ease == 0)
    expect(page.locator("#status")).to_have_text("No signal: playing as usual")
    page.click("#next")
    pump(page, 5)
    expect(page.locator("#prompt")).to_contain_text("Pop!")


def test_nothing_moves_under_reduced_motion(visit):
    endless = "document.getAnimations().filter(a => a.effect.getTiming().iterations > 1).length"
    assert visit(reduced_motion="reduce").evaluate(endless) == 0
    assert visit(reduced_motion="no-preference").evaluate(endless) > 0


def test_the_one_real_client_is_served_and_no_other_file(service):
    served = service.http.get("/game/insula.js")
    assert served.content == (CLIENTS / "js/insula.js").read_bytes()
    assert served.headers["content-type"].startswith("text/javascript")
    assert service.http.get("/game/__init__.py").status_code == 404
