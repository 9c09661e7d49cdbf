"""A child practises on their own screen, with its token, and the clinician sees the result."""

from playwright.sync_api import expect

BASE = "/v1/participants/naming-faces"
PROTOCOL = {"name": "Faces", "block": [{"name": "Faces", "seconds": 600, "practice": True}]}


def test_a_block_of_practice_is_played_stopped_and_summed_up(service, page):
    service.http.post(f"{BASE}/protocol", json={"protocol": PROTOCOL}).raise_for_status()
    page.goto(service.http.post(f"{BASE}/screens", json={"url": service.url}).json()["link"])
    practice = page.frame_locator("iframe")
    with page.expect_response("**/practice/trials") as asked:
        practice.get_by_role("button", name="Start").click()
    label = asked.value.json()["label"]
    practice.get_by_role("button", name="Sad" if label == "happy" else "Happy").click()
    word = "scared" if label == "fear" else label
    expect(practice.get_by_role("heading")).to_have_text(f"This face is {word}.")
    expect(practice.locator("#points")).to_have_text("★ 1 point")
    page.keyboard.press("Escape")
    expect(page.locator("iframe")).to_have_count(0)

    page.goto(f"{service.url}/#/participant/naming-faces/practice")
    expect(page.get_by_role("region", name="Progress")).to_contain_text("0 of 1")
    expect(page.get_by_role("region", name="Latest faces")).to_contain_text(label.capitalize())
    assert service.http.get(f"{BASE}/protocol").json()["status"]["stopped_by"] == "person"
