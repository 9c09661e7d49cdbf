"""The game in Chromium, with a simulated participant."""

from contextlib import closing

import pytest
from playwright.sync_api import expect

from insula.service.offline.training.ratings import RATING_PREFIX
from insula.service.store import Store
from insula.service.web.access.tokens import digest_of, new_token
from support.clients import CLIENTS, RESTED_S, wearing
from support.service import running_service, wait_for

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
RECOVER = """async (states) => {
    const recovery = new (await import("./recovery.js")).Recovery();
    return states.map((state) => [state.t, recovery.take(state)]).filter(([, what]) => what);
}"""
VIEWPORT = {"width": 640, "height": 560}
SLOWED = "import('./adaptation.js').then(({ slowed }) => slowed(1000))"


@pytest.fixture
def visit(open_page, service):
    """A function that opens the game. Any error in the page fails the test."""
    errors = []

    def open_game(query="", reduced_motion="reduce"):
        page = open_page(LUCK, viewport=VIEWPORT, reduced_motion=reduced_motion)
        page.on("console", lambda message: message.type == "error" and errors.append(message))
        page.goto(f"{service.url}/game{query}")
        page.wait_for_selector("#welcome")
        return page

    yield open_game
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


def test_own_pictures_are_needed_to_play_for_them_and_must_be_drawable(visit, service):
    def choose(*files):
        with page.expect_file_chooser() as chooser:
            page.click("#prizes >> text=My pictures")
        chooser.value.set_files(list(files))

    text = {"name": "<b>.png", "mimeType": "image/png", "buffer": b"not a picture"}
    with service.events(participant="game-own", types="marker") as events:
        page = visit("/?participant=game-own")
        expect(page.locator("#trouble")).to_contain_text("No sensor for “game-own”")
        choose()
        expect(page.locator("#welcome button")).to_be_disabled()
        choose(text)
        expect(page.locator("#chosen")).to_contain_text("Cannot be shown: <b>.png")
        expect(page.locator("#welcome button")).to_be_disabled()
        choose(text, {"name": "sky.png", "mimeType": "image/png", "buffer": page.screenshot()})
        expect(page.locator("#chosen")).to_contain_text("1 picture is ready")
        page.click("#welcome button")
        assert events.until(type="marker")["label"] == "game:reward=interest"


def test_only_calm_that_is_seen_and_lasts_is_a_recovery(visit):
    page = visit()

    def happenings(*stretches):
        usual = {"bpm": 70, "bpm_valid": True, "surge": 0, "surge_valid": True}
        states = [usual | change for seconds, change in stretches for _ in range(seconds)]
        return page.evaluate(RECOVER, [state | {"t": t} for t, state in enumerate(states)])

    startled = (10, {}), (2, {"bpm": 90, "surge": 0.9})
    assert happenings(*startled, (9, {})) == [[10, "surge"], [17, "recovery"]]
    assert happenings((9, {"overload": True}), (9, {})) == [[0, "surge"], [14, "recovery"]]
    assert happenings(*startled, (4, {}), startled[1], (4, {})) == [[10, "surge"]]
    for no_calm in (
        {"bpm": 90, "feedback_valid": True, "in_zone": True},
        {"feedback_valid": True, "in_zone": False},
        {"bpm_valid": False, "surge_valid": False},
        {"bpm_valid": False},
        {"overload": True},
    ):
        assert happenings(*startled, (30, no_calm)) == [[10, "surge"]]
    assert happenings(*startled, (200, {"bpm": 90}), (9, {})) == [[10, "surge"]]


def test_it_says_what_is_wrong_with_a_token(open_page, tmp_path):
    anyone, only_ann, device = new_token(), new_token(), new_token()
    with closing(Store(tmp_path)) as store:
        store.add_token(digest_of(anyone), "game", None, "")
        store.add_token(digest_of(only_ann), "game", "ann", "")
        store.add_token(digest_of(device), "device", None, "")
    with running_service(tmp_path, "--require-tokens") as guarded:
        page = open_page(reduced_motion="reduce")
        for address, words in [
            ("?participant=a", "Not signed in"),
            ("?participant=b#token=mistyped", "token is not known"),
            (f"?participant=c#token={device}", "not for games"),
            (f"?participant=d#token={only_ann}", "for another player"),
            (f"#token={only_ann}", "No sensor for “ann”"),
        ]:
            page.goto(f"{guarded.url}/game/{address}")
            page.wait_for_selector(f"#status:has-text('{words}')")
        page.goto(f"{guarded.url}/game/?#token={anyone}")
        page.fill("#typed", "ben")
        page.click("#welcome button")
        page.wait_for_selector("#status:has-text('No sensor for “ben”')")


def test_nothing_moves_under_reduced_motion(visit):
    endless = "document.getAnimations().filter(a => a.effect.getTiming().iterations > 1).length"
    assert visit(reduced_motion="reduce").evaluate(endless) == 0
    assert visit(reduced_motion="no-preference").evaluate(endless) > 0


def test_the_one_real_client_is_served_and_no_other_file(service):
    served = service.http.get("/game/insula.js")
    assert served.content == (CLIENTS / "js/insula.js").read_bytes()
    assert served.headers["content-type"].startswith("text/javascript")
    assert service.http.get("/game/__init__.py").status_code == 404
