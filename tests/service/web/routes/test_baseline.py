import numpy as np

from insula.dsp.simulate.body import eda

CONDUCTANCE = eda(np.zeros(200), np.random.default_rng(0)).conductance_us


def send(device, start_s, end_s):
    for t in range(start_s, end_s):
        device.send(type="samples", stream=0, t=t, values=CONDUCTANCE[4 * t : 4 * t + 4].tolist())


def test_a_baseline_is_taken_from_a_past_span_and_again_on_request(service):
    route = "/v1/participants/resting/baseline"
    with service.events(participant="resting") as events, service.ingest("resting") as device:
        device.send(type="stream", stream=0, kind="eda", rate=4, channels=["eda"], unit="uS")
        send(device, 0, 30)
        now = events.until(lambda event: event["progress"] > 0.4, type="baseline")["t"]
        span = {"start_t": now - 20, "end_t": now}
        assert service.http.post(route, json=span).json() == span
        send(device, 30, 40)
        assert span.items() <= events.until(type="baseline", progress=1).items()
        events.until(type="arousal", valid=True)

        assert service.http.post(route).status_code == 202
        send(device, 40, 110)
        assert events.until(type="baseline")["progress"] < 0.1
        again = events.until(type="baseline", progress=1)
        assert again["start_t"] > now

        for bad in ({"start_t": now - 5000}, {"start_t": now, "end_t": now + 1}, {"from": 1}):
            assert service.http.post(route, json=bad).status_code in (400, 422)
