"""Devices that save up, misdate or mislabel what they send, over real LSL and the ingest socket."""

import json
import threading
import time

import numpy as np
import pytest
import pyxdf

from insula.service.clock import now
from insula.service.lsl import confined
from insula.service.sources.files import read_recording
from insula.service.sources.lsl.reader import PULL_TIMEOUT_S, Reader
from insula.service.sources.simulator import simulate
from support.devices import IngestDevice, LslDevice, outlet, streams_of, unique
from support.service import PATIENCE_S, wait_for

PERSON = simulate(60, seed=4, resting_bpm=75)
PPG = PERSON.recording.get("ppg")
IBI_MS = (1000 * np.diff(PERSON.beats_s)).round()


@pytest.fixture(params=[LslDevice, IngestDevice])
def device(request, service):
    participant = unique()
    with service.events(participant=participant) as events:
        device = request.param(service, participant)
        device.events, device.participant = events, participant
        yield device
        device.close()


def told(events, *statuses):
    return [event["message"] for event in events.of_type("stream") if event["status"] in statuses]


def shows_true_rate(events):
    return events.until(type="heart_rate", valid=True)["bpm"] == pytest.approx(75, abs=6)


def connected(service, participant):
    streams = streams_of(service, participant)
    return sorted((s["kind"], len(s["channels"]), s["waiting"]) for s in streams)


def test_a_backlog_and_then_a_step_back_in_real_time(service, tmp_path):
    """Both kinds of link at once, since this takes as long as the clock on the wall says."""
    devices = {(who := unique()): kind(service, who) for kind in (LslDevice, IngestDevice)}
    heard = {who: service.events(participant=who) for who in devices}
    for who, device in devices.items():
        service.http.post("/v1/participants", json={"id": who})
        service.http.post(f"/v1/participants/{who}/recording").raise_for_status()
        device.declare("ppg", 64, ["green"])
        device.start()
        device.clock_s = -1000.0
    start_s = now() - 30

    def wear(first_s, last_s, step_s=0.0):
        for at in range(round(first_s * 64), round(last_s * 64), 8):
            time.sleep(max(start_s + PPG.times[at + 7] - now(), 0))
            for device in devices.values():
                device.send("ppg", PPG.times[at : at + 8] + step_s, PPG.values[at : at + 8])

    def are_current():
        states = [service.http.get(f"/v1/participants/{who}/state").json() for who in devices]
        return all(abs(state["t"] - now()) < 2 for state in states)

    wear(0, end_s := 33)
    while not are_current():
        assert end_s < 40
        wear(end_s, end_s := end_s + 0.5)
    wear(end_s, end_s + 1)
    wear(end_s + 1, end_s + 2, step_s=-2)
    for who, device in devices.items():
        events = heard[who]
        events.until(status="discontinuity")
        assert ["saved samples" in notice for notice in told(events, "notice")] == [True]
        device.close()
        events.until(status="closed")
        events.raw.close()
        stopped = service.http.delete(f"/v1/participants/{who}/recording").json()
        url = f"/v1/participants/{who}/recordings/{stopped['id']}/xdf"
        (path := tmp_path / "visit.xdf").write_bytes(service.http.get(url).content)
        streams = {
            s["info"]["type"][0]: s for s in pyxdf.load_xdf(path, dejitter_timestamps=False)[0]
        }
        stamps = streams["PPG"]["time_stamps"]
        errors_s = stamps - start_s - PPG.times[: len(stamps)]
        assert np.abs(np.r_[errors_s[: round(end_s * 64)], errors_s[-1]]).max() < 0.25
        logged = zip(*map(streams["InsulaEvents"].get, ["time_stamps", "time_series"]), strict=True)
        rates_s = [t - start_s for t, (text,) in logged if json.loads(text)["type"] == "heart_rate"]
        np.testing.assert_allclose(rates_s[:24], np.arange(8, 32), atol=0.3)
        assert read_recording(path).duration_s == pytest.approx(end_s + 2, abs=0.5)


def test_stamps_in_unix_milliseconds(device):
    device.declare("ppg", 64, ["green"])
    device.start()
    device.clock_s, start_s = 1000 * time.time(), now()
    for at in range(0, 20 * 64, 32):
        device.send("ppg", 1000 * PPG.times[at : at + 32], PPG.values[at : at + 32])
    assert shows_true_rate(device.events) and not told(device.events, "gap", "discontinuity")
    assert device.events.of_type("heart_rate")[0]["t"] == pytest.approx(start_s + 8, abs=0.1)


def test_intervals_five_at_a_time_with_impossible_ones_among_them(device):
    device.declare("ibi", 0, ["ppi"], "ms")
    device.start()
    for at in range(0, 30, 5):
        batch = [*IBI_MS[at : at + 5], *{10: [65535], 20: [14_679_420]}.get(at, [])]
        device.send("ibi", [PERSON.beats_s[at + 5] - PERSON.beats_s[5]] * len(batch), np.c_[batch])
    beats = [device.events.until(type="beat") for _ in range(30)]
    assert [beat["ibi_ms"] for beat in beats] == IBI_MS[:30].tolist()
    assert all(beat["valid"] for beat in beats[3:])
    np.testing.assert_allclose(
        np.diff([beat["t"] for beat in beats]), IBI_MS[1:30] / 1e3, atol=0.01
    )
    assert ["no heart gives" in notice for notice in told(device.events, "notice")] == [True]


def test_a_batch_of_12_s_is_used_whole_and_is_not_dated_in_the_future(device):
    device.declare("ppg", 64, ["green"])
    device.start()
    device.send("ppg", PPG.times[: 12 * 64] - 12, PPG.values[: 12 * 64])
    rates = [device.events.until(type="heart_rate") for _ in range(5)]
    assert rates[-1]["valid"] and now() - 40 < rates[-1]["t"] <= now()


def test_a_batch_that_follows_a_silence_is_not_taken_for_overload():
    name, pulls, stop = unique(), [], threading.Event()
    watch = outlet(name, "PPG", 25, 1)
    (info,) = confined().resolve_byprop("name", name, timeout=PATIENCE_S)
    asked = []

    def samples_needed():
        asked.append(now())
        if len(asked) > 1 and asked[-1] - asked[-2] < 2 * PULL_TIMEOUT_S and not pulls:
            watch.push_chunk([[0.0]] * 300)
            pulls.append((0, False))
        return 1

    def sink(stamps, values, at, is_busy):
        pulls.append((len(stamps), is_busy))
        if sum(count for count, _ in pulls) == 300:
            stop.set()

    Reader(info, []).run(sink, samples_needed, lambda _: None, stop)
    assert (25, False) in pulls and not any(is_busy for _, is_busy in pulls)


def test_stamps_that_stand_still_or_leap_to_nanoseconds_hang_nobody(service, device):
    device.declare("ppg", 64, ["green"])
    device.declare("hr", 0, ["hr"])
    device.start()
    for t in [*range(10), 1.8e18, 10, 11]:
        device.send("hr", [t], [[70]])
    for value in PPG.values[:128]:
        device.send("ppg", [0.0], [value])
    wait_for(lambda: sum(s["samples"] for s in streams_of(service, device.participant)) == 141)
    device.close()
    device.events.until(status="closed", kind="ppg")
    assert service.http.get("/healthz").is_success
    assert max(event["t"] for event in device.events.seen) < now() + 30


@pytest.mark.parametrize("type_", ["Markers", "EEG"])
def test_openbcis_sampled_markers_give_one_at_each_change(service, type_):
    codes = np.zeros((500, 1))
    codes[100], codes[200:230], codes[230:240] = 1, 2, 3
    over_lsl, over_socket = unique(), unique()
    with service.events() as events, service.ingest(over_socket) as socket:
        gui = outlet("obci_eeg2", type_, 250, 1, participant=over_lsl, source_id="openbcigui")
        socket.send(type="stream", stream=0, kind=type_, rate=250, name="obci_eeg2")
        assert gui.wait_for_consumers(PATIENCE_S)
        start_s = now()
        for at in [0, *range(1, 500, 10)]:
            part = codes[at : at + (10 if at else 1)].tolist()
            gui.push_chunk(part, start_s + (at + len(part) - 1) / 250)
            socket.send(type="samples", stream=0, t=start_s + at / 250, values=part)
        markers = [events.until(type="marker") for _ in range(6)]
        for who in (over_lsl, over_socket):
            theirs = [marker for marker in markers if marker["participant"] == who]
            assert [marker["label"] for marker in theirs] == ["1", "2", "3"]
            assert [m["t"] - start_s for m in theirs] == pytest.approx([0.4, 0.8, 0.92], abs=1e-3)
            assert connected(service, who) == [("markers", 0, False)]


def test_openbcis_spectrum_and_bluemuses_extras_are_left_out(service):
    who, name = unique(), "Muse-41D2 (00:55:da:b3:41:d2)"
    extras = ["Secondary Timestamp (Base)", "Secondary Timestamp (Remainder)"]
    declared = [
        ("obci_eeg2", "EEG", 250, 125),
        (f"{name} Telemetry", "Telemetry", 0.1, ["Battery", "ADC Voltage", "Temperature", *extras]),
        (f"{name} EEG", "EEG", 256, ["TP9", "AF7", "AF8", "TP10", *extras]),
        (f"{name} PPG", "PPG", 64, ["PPG1", "PPG2", "PPG3", *extras]),
    ]
    outlets = [
        outlet(
            *about,
            n if n == 125 else [{"label": label} for label in n],
            participant=who,
            source_id="LSLBridge",
        )
        for *about, n in declared
    ]
    assert all(each.wait_for_consumers(PATIENCE_S) for each in outlets[2:])
    wait_for(lambda: connected(service, who) == [("eeg", 4, False), ("ppg", 2, False)])
    with service.ingest(who := unique()) as socket:
        socket.send(type="stream", stream=0, kind="ppg", name=name, channels=declared[3][3])
        socket.send(type="stream", stream=1, kind="eeg", name="obci_eeg2", channels=[""] * 125)
        assert "not EEG" in socket.until(type="error")["message"]
        assert connected(service, who) == [("ppg", 2, False)]


def test_the_optics_of_a_muse_s_athena_give_heart_rate(device):
    """Its usual preset leaves half of the 16 channels at 0."""
    values = np.zeros((20 * 64, 16))
    values[:, :8] = 10 + np.random.default_rng(0).normal(0, 0.002, (len(values), 8))
    values[:, 4:8] -= 0.02 * PPG.values[: len(values)] / PPG.values.std()
    device.declare("OPTICS", 64, [f"OPT{n}" for n in range(16)], "a.u.")
    device.start()
    for at in range(0, len(values), 32):
        device.send("OPTICS", PPG.times[at : at + 32], values[at : at + 32])
    assert shows_true_rate(device.events) and device.events.until(type="beat", valid=True)


def test_an_emotibits_two_thermometers_give_one_temperature(service):
    thermometers = [("THERM", "Thermopile", 31.0), ("TEMP1", "Temperature", 33.5)]
    with service.events(participant=(who := unique())) as events:
        outlets = [outlet(*t[:2], 7.5, 1, participant=who, source_id="MD-1") for t in thermometers]
        wait_for(lambda: connected(service, who) == [("temp", 2, False)])
        assert all(each.wait_for_consumers(PATIENCE_S) for each in outlets)
        start_s = now()
        for t in np.arange(30) / 7.5:
            for each, (*_, celsius) in zip(outlets, thermometers, strict=True):
                each.push_sample([celsius], start_s + t)
        assert {events.until(type="temperature")["celsius"] for _ in range(4)} == {33.5}
        assert not told(events, "waiting")
    with service.events(participant=(who := unique())) as events, service.ingest(who) as socket:
        for number, (name, type_, _) in enumerate(reversed(thermometers)):
            socket.send(type="stream", stream=number, kind=type_, name=name, rate=7.5)
        for number, (*_, celsius) in enumerate(reversed(thermometers)):
            socket.send(type="samples", stream=number, t=0, values=[[celsius]] * 30)
        assert {events.until(type="temperature")["celsius"] for _ in range(4)} == {33.5}
        socket.send(type="samples", stream=9, t=0, values=[[0]])
        assert "stream 9" in socket.until(type="error")["message"]
        assert connected(service, who) == [("temp", 1, False)]
