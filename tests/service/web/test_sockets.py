"""The events socket and the ingest socket of a running service."""

import json
import socket as tcp
import struct

import numpy as np
import psutil
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from websockets.exceptions import ConnectionClosed

from insula.dsp.errors import InputError
from insula.service.limits import MAX_FRAME_BYTES, MAX_STREAMS_PER_PARTICIPANT
from insula.service.sources.frames import decode_binary, decode_text
from insula.service.sources.simulator import simulate
from support.devices import streams_of, unique
from support.service import wait_for

PPG = simulate(20, resting_bpm=75).recording.get("ppg")
DECLARATION = {"type": "stream", "stream": 0, "kind": "ppg", "rate": 64, "channels": ["green"]}


def packet(counter, values, format_=1, t=None):
    values = np.asarray(values, {1: "<i2", 2: "<i4", 3: "<f4"}[format_])
    t = counter / 64 if t is None else t
    header = struct.pack(
        "<BBHHHId", 1, format_, 0, values.shape[1], len(values), counter % 2**32, t
    )
    return header + values.tobytes()


def stream_ppg(device):
    device.send(**DECLARATION)
    device.send(type="samples", stream=0, t=12.5, values=PPG.values.tolist())
    return device.until(type="heart_rate", valid=True)


def test_a_device_gets_its_rate_and_beats_back_and_a_late_subscriber_the_latest(service):
    who = unique()
    with service.ingest(who) as device:
        assert stream_ppg(device)["bpm"] == pytest.approx(75, abs=5)
        device.until(type="beat", valid=True)
        assert {frame["type"] for frame in device.seen} == {"heart_rate", "beat"}
        with service.events(participant=who, types="heart_rate,stream") as late:
            assert [event["type"] for event in late.seen][:2] == ["stream", "heart_rate"]
        assert service.http.get(f"/v1/participants/{who}/state").json()["type"] == "state"
    assert service.http.get(f"/v1/participants/{unique()}/state").status_code == 404


@pytest.mark.parametrize("format_", [1, 2, 3])
def test_binary_frames_show_lost_packets_by_their_counter(service, format_):
    who, first = unique(), 2**32 - 500
    with service.events(participant=who) as events, service.ingest(who) as device:
        device.send(**DECLARATION)
        for start in [*range(0, 200, 8), 192, *range(208, len(PPG), 8)]:
            values = PPG.values[start : start + 8].round()
            device.raw.send(packet(first + start, values, format_, t=start / 64))
        rates = [device.until(type="heart_rate") for _ in range(13)]
        assert rates[-1]["valid"] and rates[-1]["bpm"] == pytest.approx(75, abs=5)
        assert "8 samples were lost" in events.until(status="gap")["message"]


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        ("{", "truncated"),
        ("[]", "Expected `object`"),
        ('{"type":"sample"}', "'sample'"),
        ('{"type":"stream","stream":1,"kind":"gyro"}', "not one of ppg, acc"),
        ('{"type":"stream","stream":1,"kind":"eeg","rate":1e9}', "<= 20000.0 - at `rate`"),
        (json.dumps({**DECLARATION, "channels": ["c"] * 300}), "length <= 256"),
        ('{"type":"samples","stream":7,"t":0,"values":[[1]]}', "stream 7 is not declared"),
        ('{"type":"samples","stream":0,"values":[[1]]}', "`t`"),
        ('{"type":"samples","stream":0,"t":NaN,"values":[[1]]}', "malformed"),
        ('{"type":"samples","stream":0,"t":0,"values":[1,2]}', "Expected `array`"),
        ('{"type":"samples","stream":0,"t":0,"values":[[1,2]]}', "2 values a sample"),
        ('{"type":"samples","stream":0,"t":0,"values":[[1],[]]}', "rows of 1 numbers"),
        ('{"type":"samples","stream":0,"t":0,"values":[["high"]]}', "rows of 1 numbers"),
        pytest.param('{"type":"samples","x":' + "[" * 100_000, "nested too deeply", id="deep"),
        (b"\x01\x01", "header alone has 20"),
        (packet(0, [[1]])[:-1], "make 22 bytes, but it has 21"),
        (packet(0, [[1]], t=np.nan), "its time is nan"),
        (json.dumps(DECLARATION).encode(), "send JSON as a text frame"),
    ],
)
def test_a_bad_frame_is_named_and_the_stream_goes_on(service, frame, cause):
    with service.ingest(unique()) as device:
        device.send(**DECLARATION)
        device.raw.send(frame)
        assert cause in device.until(type="error")["message"]
        assert stream_ppg(device)["valid"]


JSON = st.recursive(
    st.none() | st.floats() | st.integers() | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=3),
    max_leaves=8,
)
FRAMES = st.fixed_dictionaries(
    {"type": st.sampled_from(["stream", "samples"]), "stream": st.just(0) | JSON},
    optional=dict.fromkeys(("kind", "rate", "channels", "t", "values", "times"), JSON),
)


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(FRAMES, st.binary(max_size=40), st.integers(0, 25))
def test_any_frame_is_decoded_or_refused(frame, noise, keep):
    for decode, data in (
        (decode_text, json.dumps(frame)),
        (decode_binary, packet(0, [[1], [2]])[:keep] + noise),
    ):
        try:
            assert decode(data).stream >= 0
        except InputError as error:
            assert str(error).startswith("bad ") and "\n" not in str(error)


def test_frames_and_streams_past_their_limits_are_refused(service):
    with service.ingest(unique()) as device:
        for number in range(MAX_STREAMS_PER_PARTICIPANT + 1):
            device.send(type="stream", stream=number, kind="markers")
        assert "limit of 32 streams" in device.until(type="error")["message"]
        with pytest.raises(ConnectionClosed) as closed:
            device.raw.send(" " * (MAX_FRAME_BYTES + 1))
            device.until(type="never")
        assert closed.value.rcvd is None or closed.value.rcvd.code == 1009
    answer = service.http.post("/v1/participants/p/markers", content=b" " * (MAX_FRAME_BYTES + 1))
    assert answer.status_code == 413


@pytest.mark.parametrize(
    ("query", "cause"),
    [({"types": "heartrate"}, "choose from alert, "), ({"participant": "a/b"}, "part of a URL")],
)
def test_a_bad_subscription_is_told_why(service, query, cause):
    with service.socket("/v1/events", **query) as events:
        assert cause in events.until(type="error")["message"]


def test_markers_come_by_socket_or_route_on_the_services_clock(service):
    who = unique()
    with service.events(participant=who, types="marker") as events:
        before = service.http.get("/v1/clock").json()["t"]
        events.send(type="marker", label="game:pump")
        assert before < events.until(label="game:pump")["t"] < before + 30
        service.http.post(f"/v1/participants/{who}/markers", json={"label": "<i>", "t": before})
        assert events.until(label="<i>")["t"] == before


def test_a_second_device_waits_and_hears_nothing_of_the_first_person(service):
    who = unique()
    with service.ingest(who) as first, service.ingest(who) as second:
        first.send(**DECLARATION)
        wait_for(lambda: streams_of(service, who))
        second.send(**DECLARATION)
        assert "waits to be assigned" in second.until(type="error")["message"]
        stream_ppg(first)
        second.raw.send("{")
        second.until(type="error")
        assert not second.of_type("heart_rate")


def test_a_device_that_reconnects_takes_over_from_its_dead_link(service):
    who = unique()
    with service.ingest(who) as dead:
        stream_ppg(dead)
        with service.ingest(who) as again:
            again.send(**DECLARATION)
            wait_for(lambda: [s["waiting"] for s in streams_of(service, who)] == [True, False])
            assert stream_ppg(again)["valid"]


def test_clients_that_vanish_leave_nothing_behind(service):
    process, who = psutil.Process(service.process.pid), unique()
    files_before = process.num_fds()
    for _ in range(30):
        clients = [service.ingest(who), service.events()]
        clients[0].send(**DECLARATION)
        for client in clients:
            client.raw.socket.setsockopt(tcp.SOL_SOCKET, tcp.SO_LINGER, struct.pack("ii", 1, 0))
            client.raw.socket.shutdown(tcp.SHUT_RDWR)
    wait_for(lambda: not streams_of(service, who) and process.num_fds() <= files_before + 2)


def test_an_alert_rule_is_set_raised_acknowledged_and_removed_by_route(service):
    who = unique()
    base, rule = f"/v1/participants/{who}", {"name": "a/b <i>", "field": "bpm", "above": 60}
    assert (
        "`field`" in service.http.post(f"{base}/rules", json=rule | {"field": "x"}).json()["detail"]
    )
    rules = service.http.post(f"{base}/rules", json=rule).json()
    assert [(each["name"], each["own"]) for each in rules] == [
        ("overload", False),
        ("a/b <i>", True),
    ]
    with service.events(participant=who, types="alert") as events, service.ingest(who) as device:
        stream_ppg(device)
        events.until(name=rule["name"], status="raised")
        service.http.post(f"{base}/alerts/acknowledge", json={"name": rule["name"]})
        events.until(name=rule["name"], status="acknowledged")
        assert service.http.get(f"{base}/alerts").json()[0]["status"] == "acknowledged"
        assert service.http.delete(f"{base}/rules/{rule['name']}").status_code == 204
        events.until(name=rule["name"], status="cleared")
