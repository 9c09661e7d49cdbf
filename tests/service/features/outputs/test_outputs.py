import json
import socket
import sys

import pytest
from pythonosc.osc_bundle import OscBundle

from insula.dsp.errors import InputError
from insula.service.config import load_config
from insula.service.config.outputs import host_and_port
from insula.service.events.core import Marker
from insula.service.events.decoding import Prediction, Probability
from insula.service.features.outputs.osc import bundle_of
from insula.service.lsl import confined
from support.clients import ROOT, Program, examples, wearing
from support.service import PATIENCE_S, running_service, wait_for

LATER_DEVICE = """
from insula.service.lsl import confined
info = confined().StreamInfo("later", "Markers", 1, 0, "string", "later")
info.desc().append_child_value("participant", "outputs-later")
outlet = confined().StreamOutlet(info)
input()
"""


@pytest.fixture(scope="module")
def receiver():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as listening:
        listening.bind(("127.0.0.1", 0))
        listening.settimeout(PATIENCE_S)
        yield listening


@pytest.fixture(scope="module")
def sender(tmp_path_factory, receiver):
    """A service with both outputs on, and a participant called `ann b`."""
    arguments = ("--osc", f"127.0.0.1:{receiver.getsockname()[1]}", "--lsl-out")
    service = running_service(tmp_path_factory.mktemp("outputs"), *arguments)
    with service as running, wearing(running, "ann b"):
        yield running


def values_of(datagram):
    return {message.address: message.params[0] for message in OscBundle(datagram)}


def receive_until(receiver, address, value):
    def match():
        values = values_of(receiver.recv(1 << 16))
        return values.get(address) == value and values

    return wait_for(match)


def inlet_of(source_id):
    (info,) = confined().resolve_byprop("source_id", source_id, timeout=PATIENCE_S)
    inlet = confined().StreamInlet(info)
    inlet.open_stream(PATIENCE_S)
    return inlet


def test_osc_carries_state_with_flags_first(sender, receiver):
    state = receive_until(receiver, "/insula/ann%20b/state/bpm_valid", 1)
    assert 55 < state["/insula/ann%20b/state/bpm"] < 85
    assert next(iter(state)) == "/insula/ann%20b/state/bpm_valid"


def test_osc_leaves_out_times_and_lists_and_mends_what_it_cannot_carry():
    fields = {"t": 1e6, "valid": True, "quality": 1e300, "reason": "", "model": "m", "label": "a"}
    odd = Prediction(participant="*", **fields, confidence=float("nan"), probabilities=[])
    odd.probabilities.append(Probability("a", 1.0))
    values = {
        a.removeprefix("/insula/%2A/prediction/"): v for a, v in values_of(bundle_of(odd)).items()
    }
    assert set(values) == {
        "seq",
        "valid",
        "quality",
        "reason",
        "model",
        "kind",
        "label",
        "confidence",
    }
    assert (values["valid"], values["confidence"]) == (0, 0)
    marker = Marker(participant="p", t=0, label="é\0!")
    assert values_of(bundle_of(marker))["/insula/p/marker/label"] == "é!"


def test_lsl_carries_state_as_the_manual_reads_it(sender):
    confined()
    example = examples(ROOT / "docs/clients.md", "python")[0].replace("demo", "ann b")
    exec(example, names := {})
    assert (names["state"]["bpm_valid"], names["state"]["simulated"]) == (1, 1)
    assert 55 < names["state"]["bpm"] < 85


def test_lsl_carries_events_at_their_own_time(sender):
    events = inlet_of("insula:ann b:events")
    t = sender.http.get("/v1/clock").json()["t"] - 0.5
    sender.http.post("/v1/participants/ann b/markers", json={"label": "game:é", "t": t})

    def marker():
        (text,), stamp = events.pull_sample(PATIENCE_S)
        return json.loads(text).get("label") == "game:é" and stamp

    assert wait_for(marker) == pytest.approx(t, abs=1e-3)


def test_the_service_does_not_take_its_own_outlets_in(sender):
    assert confined().resolve_byprop("source_id", "insula:ann b:events", timeout=PATIENCE_S)
    # In its own process: liblsl can crash one whose outlet goes while an inlet is connecting.
    with Program(sys.executable, "-c", LATER_DEVICE):
        listed = wait_for(lambda: "later" in (text := sender.http.get("/v1/streams").text) and text)
    assert "Insula" not in listed


def test_receivers_are_left_with_nothing_valid_when_a_participant_goes(sender, receiver):
    sender.http.post("/v1/participants/leaver/markers", json={"label": "game:hello"})
    inlet = inlet_of("insula:leaver:events")
    receiver.setblocking(False)
    with pytest.raises(BlockingIOError):
        while True:
            receiver.recv(1 << 16)
    receiver.settimeout(PATIENCE_S)
    sender.http.delete("/v1/participants/leaver").raise_for_status()
    assert (
        receive_until(receiver, "/insula/leaver/state/seq", 0)["/insula/leaver/state/bpm_valid"]
        == 0
    )
    wait_for(lambda: json.loads(inlet.pull_sample(PATIENCE_S)[0][0])["seq"] == 0)


def test_destinations_are_read():
    assert host_and_port("[::1]:9000") == ("::1", 9000)
    assert host_and_port("localhost:65535") == ("localhost", 65535)


@pytest.mark.parametrize("destination", ["9000", "localhost", "localhost:0", "localhost:70000"])
def test_a_bad_destination_is_named_with_its_file(destination, tmp_path):
    (tmp_path / "insula.toml").write_text(f'[outputs]\nosc = ["{destination}"]')
    with pytest.raises(InputError, match=r"insula\.toml.*write HOST:PORT"):
        load_config(tmp_path / "insula.toml")
