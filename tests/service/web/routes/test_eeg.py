import numpy as np

from insula.dsp.simulate.eeg import CAP_30, eeg

ROUTE = "/v1/participants/{}/eeg/baseline"


def test_a_new_baseline_brings_back_a_mended_electrode(service):
    samples = eeg(70, np.random.default_rng(0), rate_hz=100).samples.round(2)
    samples[:3_500, CAP_30.index("Pz")] = 0

    def send(start_s, end_s):
        for t in range(start_s, end_s):
            device.send(type="samples", stream=0, t=t, values=samples[100 * t :][:100].tolist())

    def fitted():
        return events.until(lambda event: "is fitted" in event["message"])["message"]

    with (
        service.events(participant="cap", types="stream") as events,
        service.ingest("cap") as device,
    ):
        device.send(type="stream", stream=0, kind="eeg", rate=100, channels=CAP_30, unit="uV")
        send(0, 35)
        assert "Pz (flat)" in fitted()
        answer = service.http.post(ROUTE.format("cap"))
        assert (answer.status_code, answer.json()) == (202, {"duration_s": 30})
        send(35, 70)
        assert "Bad channels: none" in fitted()


def test_a_baseline_needs_eeg(service):
    answer = service.http.post(ROUTE.format("capless"))
    assert answer.status_code == 409
    assert "connect the device" in answer.text
