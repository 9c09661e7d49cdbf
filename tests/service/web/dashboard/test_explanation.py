"""A clinician asks why a live prediction was made."""

import pytest
from playwright.sync_api import expect

from support import decoders
from support.service import insula, running_service

BASE = "/v1/participants/ada/predictions"
SITES = {"happy": ("P8", 0.2), "sad": ("F3", 0.45)}
# The high-pass gives each response a rebound, which is evidence too.
REBOUND_S = 0.2


@pytest.fixture(scope="module")
def serving(tmp_path_factory):
    folder = tmp_path_factory.mktemp("explanation")
    takes = [decoders.take(decoders.trials(30, seed)) for seed in (0, 1)]
    model = decoders.trained("erp", takes, folder / "faces")
    with running_service(folder / "data", "--model", model.folder) as service:
        yield service


def replay(service, tmp_path):
    file = decoders.write_csv(decoders.trials(12, 2), tmp_path / "run.csv")
    options = ("--speed", 100, "--participant", "ada", "--to", service.url)
    assert insula("replay", file, *options).returncode == 0


def test_a_prediction_is_explained_by_its_planted_response(serving, page, tmp_path):
    serving.http.post("/v1/participants", json={"id": "ada", "name": "Ada"})
    page.goto(f"{serving.url}/#/participant/ada")
    expect(page.get_by_role("heading", name="Ada")).to_be_visible()
    with serving.events(participant="ada", types="prediction") as events:
        replay(serving, tmp_path)
        prediction = events.until(valid=True)

    answer = serving.http.get(f"{BASE}/{prediction['seq']}/explanation").json()
    site, latency_s = SITES[prediction["label"]]
    assert (answer["label"], answer["valid"]) == (prediction["label"], True)
    assert max(answer["channels"], key=lambda each: each["evidence"])["name"] == site
    span = max(answer["spans"], key=lambda each: each["evidence"])
    assert latency_s - 0.1 < span["start_s"] < latency_s + REBOUND_S
    assert serving.http.get(f"{BASE}/999999/explanation").status_code == 404

    page.get_by_role("button", name="Why").first.click()
    dialog = page.get_by_role("dialog")
    expect(dialog.get_by_role("listitem")).to_have_count(len(decoders.CHANNELS) + 12)
    dialog.get_by_role("button", name="Close").click()
    expect(dialog).to_have_count(0)

    newest = page.get_by_role("region", name="Predictions").get_by_role("listitem").first
    newest.evaluate("row => row.classList.add('seen')")
    replay(serving, tmp_path)
    expect(page.locator(".predictions .seen")).to_have_count(0)
    expect(page.get_by_role("group", name="Expression seen")).to_be_visible()
    assert serving.http.get("/v1/participants/ada/state").json()["emotion_kind"] == "seen"
