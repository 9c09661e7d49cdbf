import html

import pytest

from support import decoders
from support.service import insula, running_service, wait_for

BASE = "/v1/participants/ada"


@pytest.fixture
def play(tmp_path):
    """Send simulated trials to a service's ingest socket, as a device would."""

    def send(service, n_trials, seed, participant="ada"):
        file = decoders.write_csv(decoders.trials(n_trials, seed), tmp_path / f"{seed}.csv")
        options = ("--speed", 100, "--participant", participant, "--to", service.url)
        assert insula("replay", file, *options).returncode == 0

    return send


def outcome(service, base=BASE):
    def ended():
        progress = service.http.get(f"{base}/calibration").json()
        return progress["status"] in ("done", "failed") and progress

    return wait_for(ended)


def counted(service, n_trials):
    progress = service.http.get(f"{BASE}/calibration").json()
    return sum(each["count"] for each in progress["counts"]) == n_trials and progress


def active(service):
    return {row["name"]: row["active"] for row in service.http.get(f"{BASE}/models").json()}


def test_a_calibration_is_trained_switched_in_and_kept(tmp_path, play):
    folder = tmp_path / "data"
    with running_service(folder) as service:
        plan = {"recipe": "erp", "classes": ["1=happy", "2=sad"]}
        assert service.http.post(f"{BASE}/calibration", json=plan).status_code == 201
        assert service.http.post(f"{BASE}/calibration", json=plan).status_code == 409
        play(service, 30, 0)
        paused = wait_for(lambda: counted(service, 30))

    with running_service(folder) as service:
        assert service.http.get(f"{BASE}/calibration").json() == paused
        play(service, 30, 2)
        stopped = service.http.post(f"{BASE}/calibration/stop").json()
        assert stopped["status"] == "training"
        assert stopped["counts"] == [{"label": "1", "count": 30}, {"label": "2", "count": 30}]
        done = outcome(service)
        assert (done["status"], done["model"], done["progress"]) == ("done", "erp-1", 1)
        (model,) = service.http.get(f"{BASE}/models").json()
        assert model["card"]["n_examples"] >= 55
        report = service.http.get(f"{BASE}/models/erp-1/report").text
        assert done["message"] in html.unescape(report)
        with service.events(participant="ada", types="prediction") as events:
            play(service, 4, 1)
            assert events.until(model="erp-1", valid=True)["label"] in ("happy", "sad")

    with running_service(folder) as service:
        assert active(service) == {"erp-1": True}
        assert service.http.put(f"{BASE}/models/erp-1", json={"active": False}).is_success
        assert active(service) == {"erp-1": False}

        (graph,) = folder.rglob("model.onnx")
        flipped = bytearray(graph.read_bytes())
        flipped[len(flipped) // 2] ^= 1
        graph.write_bytes(flipped)
        refusal = service.http.put(f"{BASE}/models/erp-1", json={"active": True})
        assert refusal.status_code == 400 and "model.onnx is damaged" in refusal.text
        assert service.http.delete(f"{BASE}/models/erp-1").status_code == 204
        assert active(service) == {} and not list(folder.rglob("*.xdf"))


def test_too_few_trials_fail_with_the_cause(service, play):
    base = "/v1/participants/calibration-short"
    service.http.post(f"{base}/calibration")
    play(service, 4, 0, "calibration-short")
    service.http.post(f"{base}/calibration/stop")
    failed = outcome(service, base)
    assert failed["status"] == "failed"
    assert failed["message"].startswith("calibration.xdf: too few trials")
    assert "--" not in failed["message"]
    assert service.http.get(f"{base}/models").json() == []


def test_a_calibration_can_be_refused_cancelled_or_empty(service):
    base = "/v1/participants/calibration-idle"
    url = f"{base}/calibration"
    assert "Choose from" in service.http.post(url, json={"recipe": "magic"}).json()["detail"]
    assert service.http.post(f"{url}/stop").status_code == 409
    service.http.post(url)
    assert service.http.delete(url).status_code == 204
    assert service.http.get(url).json()["status"] == "idle"
    service.http.post(url)
    service.http.post(f"{url}/stop")
    assert "no signal arrived" in outcome(service, base)["message"]
    assert service.http.get(f"{base}/models/none/report").status_code == 404
