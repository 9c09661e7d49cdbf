"""The commands as a user runs them."""

import json
import signal
import socket
import time

import numpy as np
import pytest

from insula.dsp.simulate.eeg import EMOTIONS
from insula.service.cli.demo import command as demo_command
from support.devices import unique
from support.service import insula, run_python, running_service


@pytest.fixture(scope="module")
def treadmill(data):
    path = data / "heart-rate/spc-train/DATA_01_TYPE01.csv.gz"
    events = map(json.loads, insula("analyze", path).stdout.splitlines())
    return path, [event for event in events if event["type"] == "heart_rate"]


@pytest.mark.parametrize("way", ["lsl", "ingest"])
def test_a_replay_gives_a_client_the_heart_rates_that_analyze_gives(service, treadmill, way):
    (path, expected), who = treadmill, unique()
    to = ["--to", service.url] if way == "ingest" else []
    with service.events(participant=who, types="heart_rate") as events:
        assert insula("replay", path, "--speed", 100, "--participant", who, *to).returncode == 0
        live = [events.until() for _ in expected]
    assert len(expected) > 290 and expected[0]["t"] == pytest.approx(8, abs=0.01)
    assert [(e["bpm"], e["valid"]) for e in live] == [(e["bpm"], e["valid"]) for e in expected]
    np.testing.assert_allclose(np.diff([event["t"] for event in live]), 1, atol=1e-3)


def test_the_demo_shows_simulated_people_and_stops_cleanly(tmp_path):
    with (
        running_service(tmp_path, command="demo") as demo,
        demo.events(participant="demo") as events,
    ):
        assert events.until(type="state", bpm_valid=True)["simulated"]
        assert events.until(type="prediction", valid=True)["label"] in EMOTIONS
        assert {"eeg_bands", "marker", "beat", "eda"} <= {event["type"] for event in events.seen}
        demo.process.send_signal(signal.SIGINT)
        assert demo.process.wait(10) == 0


def test_a_demo_that_is_stopped_at_once_does_not_exit_in_mid_simulation(monkeypatch):
    made = []

    def slow_people():
        time.sleep(0.2)
        made.append("everyone")
        return []

    def serve_for_an_instant(settings, port, greet):
        greet("http://127.0.0.1:1")
        raise SystemExit(0)

    monkeypatch.setattr("insula.service.sources.demo._people", slow_people)
    monkeypatch.setattr("insula.service.cli._wiring.serve", serve_for_an_instant)
    with pytest.raises(SystemExit):
        demo_command()
    assert made == ["everyone"]


def test_serving_imports_nothing_heavy(tmp_path):
    loaded = run_python(f"""
        import sys
        from pathlib import Path
        from insula.service.cli._wiring import Settings, wire
        from insula.service.pipeline.warm import warm
        wire(Settings(Path({str(tmp_path)!r})))
        warm()
        heavy = "torch sklearn mne matplotlib pandas statsmodels pyriemann onnx pyxdf".split()
        heavy += ["scipy.signal", "scipy.interpolate"]
        print([name for name in heavy if name in sys.modules])
    """)
    assert loaded == "[]"


def test_bad_input_is_one_line_and_status_2(tmp_path):
    (tmp_path / "file").write_text("")
    (tmp_path / "walk.csv").write_text("ppg,ax,ay,az\n1,2,3,4\n")
    (tmp_path / "ok.csv").write_text("time,ppg\n0,1\n0.02,2\n")
    with socket.create_server(("127.0.0.1", 0)) as taken, socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        port, closed_port = taken.getsockname()[1], closed.getsockname()[1]
        for arguments, named in [
            (["analyze", "walk.csv"], "walk.csv: no sampling rate"),
            (["analyze", "walk.csv", "--hr-method", "guess"], "'guess' is not one of"),
            (["serve", "--port", port, "--data", "."], f"port {port}: Address already in use"),
            (["serve", "--port", 0, "--data", "file/data"], "Choose another folder with --data"),
            (["replay", "ok.csv", "--to", f"127.0.0.1:{closed_port}"], "service is running"),
        ]:
            run = insula(*arguments, cwd=tmp_path)
            assert (run.returncode, run.stderr.count("\n")) == (2, 1) and named in run.stderr
