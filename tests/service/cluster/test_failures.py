"""A broker that is wrong, absent or restarted, and a node that dies."""

import asyncio
import shutil
from itertools import pairwise

import pytest

from insula.dsp.errors import InputError
from insula.service.cluster.bus import Bus
from support.cluster import PASSWORD, Broker, Wristband, free_port, metric, running_nodes
from support.service import insula, run_python, wait_for

RESUME_S = 15


def test_an_unreachable_bus_is_one_line_without_the_password(tmp_path):
    url = f"nats://insula:{PASSWORD}@127.0.0.1:{free_port()}"
    result = insula("serve", "--port", 0, "--data", tmp_path, "--bus", url)
    (line,) = result.stderr.splitlines()
    assert result.returncode == 2 and line.startswith("--bus: ")
    assert "Connection refused" in line and PASSWORD not in line


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("", "", "no JetStream"),
        ("%2F", "2", "Authorization"),
        ("%2F", "/", "percent-encoded"),
        ("nats:", "http:", "give the URL as nats:"),
    ],
)
def test_so_is_a_bad_url_or_a_broker_that_cannot_be_used(old, new, cause):
    with Broker(None) as broker, pytest.raises(InputError, match=cause) as refusal:
        asyncio.run(Bus(broker.url.replace(old, new)).check())
    assert PASSWORD not in str(refusal.value)


def test_with_no_bus_nothing_of_nats_is_imported(tmp_path):
    imported = run_python(f"""
        import sys
        from pathlib import Path
        from insula.service.cli._wiring import Settings, serve

        def on_ready(url):
            print(*sys.modules, flush=True)
            __import__("os")._exit(0)

        serve(Settings(Path({str(tmp_path)!r})), 0, on_ready)
    """).split()
    assert "insula.service.web.routes.events" in imported
    assert not [name for name in imported if name.startswith(("nats", "insula.service.cluster"))]


def test_the_broker_is_restarted_and_then_a_node_is_killed(tmp_path):
    with (
        Broker(tmp_path / "broker") as broker,
        running_nodes(broker, [tmp_path / "a", tmp_path / "b"]) as (a, b),
        a.events(participant="ann") as local,
        b.events(participant="ann") as remote,
        Wristband(lambda: a.ingest("ann"), lambda: b.ingest("ann"), head_start_s=10),
    ):
        remote.until(type="heart_rate", valid=True)
        b.http.patch("/v1/participants/ann", json={"name": "Ann"}).raise_for_status()
        b.http.post("/v1/participants/ann/recording").raise_for_status()
        lose_the_broker(broker, a, b, local, remote)
        lose_a_node(a, b, remote)
    assert "Traceback" not in (a.folder / "log").read_text() + (b.folder / "log").read_text()


def lose_the_broker(broker, a, b, local, remote):
    """It comes back with an empty store, which is the worse case."""
    marker = {"url": "/v1/participants/ann/markers", "json": {"label": "alone"}}
    broker.kill()
    shutil.rmtree(broker.folder)
    wait_for(lambda: metric(a, "bus_up") == metric(b, "bus_up") == 0)
    assert b.http.post(**marker).status_code == 503
    assert a.http.post(**marker).status_code == 204
    local.until(label="alone")
    local.until(type="heart_rate", valid=True)
    remote.until(type="state", bpm_valid=False, bpm=0)

    broker.start()
    back = remote.until(type="heart_rate", valid=True)
    marker["json"] = {"label": "together"}
    wait_for(lambda: b.http.post(**marker).status_code == 204)
    local.until(label="together")
    assert back in local.seen or local.until(seq=back["seq"]) == back
    assert {later["seq"] - earlier["seq"] for earlier, later in pairwise(local.seen)} == {1}


def lose_a_node(a, b, remote):
    def latest():
        answer = b.http.get("/v1/participants/ann/state")
        return answer.json() if answer.is_success else {}

    killed_at = b.http.get("/v1/clock").json()["t"]
    a.process.kill()
    # A heart rate needs 8 s of signal, so one as late as this was not made by the dead node.
    wait_for(lambda: (s := latest()).get("bpm_valid") and s["t"] > killed_at + 8, RESUME_S)
    remote.until(lambda event: event["t"] > killed_at + 7, type="heart_rate", valid=True)
    numbers = [event["seq"] for event in remote.seen]
    assert numbers == sorted(set(numbers))
    (ann,) = b.http.get("/v1/participants").json()
    assert ann["name"] == "Ann" and ann["live"] and ann["recording"]
    # The other node has her recording, and from here a partition looks just like its death.
    refusal = b.http.delete("/v1/participants/ann")
    assert refusal.status_code == 503 and "1 node(s) cannot be reached" in refusal.text
    assert b.http.get("/v1/participants").json() == []
