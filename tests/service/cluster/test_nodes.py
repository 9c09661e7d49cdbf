"""Two nodes and a broker that stay up: whatever is done on one holds on the other."""

import io
import json
import re
import ssl
from contextlib import ExitStack, closing
from datetime import UTC, datetime

import httpx
import pytest
import pyxdf
from playwright.sync_api import expect
from websockets.exceptions import ConnectionClosed

from insula.service.clock import now
from insula.service.cluster.broker_clock import EPOCH
from insula.service.store import Store
from insula.service.web.access.tokens import digest_of
from support.cluster import PASSWORD, Broker, Wristband, running_nodes
from support.deploy import running_proxy
from support.devices import outlet, send_heart_rate, streams_of, unique
from support.service import Socket, wait_for
from support.visits import beats_of, stored_visit, worn

CLOCK_ERROR_S = 0.05
RULE = {"name": "racing", "field": "bpm", "above": 140}


@pytest.fixture(scope="module")
def nodes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("nodes")
    with Broker(folder / "broker") as broker:
        with running_nodes(broker, [folder / "a", folder / "b"]) as running:
            yield running
        for node in running:
            log = (node.folder / "log").read_text()
            assert "Traceback" not in log and PASSWORD not in log, log


def listed(node):
    return {person["id"]: person for person in node.http.get("/v1/participants").json()}


def test_a_subscriber_on_either_node_gets_the_same_events_of_everyone(nodes):
    a, b = nodes
    people = {unique("a.> *"): 61, unique(): 92}
    with a.events() as on_a, b.events() as on_b:
        for node, (who, bpm) in zip(nodes, people.items(), strict=True):
            with node.ingest(who) as device:
                send_heart_rate(device, bpm)
                for events in (on_a, on_b):
                    events.until(type="heart_rate", participant=who, bpm=bpm, valid=True)
                here, there = ([e for e in s.seen if e["participant"] == who] for s in (on_a, on_b))
                assert here == there
                assert listed(a)[who]["live"] and listed(b)[who]["live"]
                assert [len(streams_of(node, who)) for node in nodes] == [1, 1]


def test_a_protocol_is_run_from_the_other_node_and_none_is_saved(nodes):
    a, b = nodes
    who, plan = unique(), {"name": "Rest", "block": [{"name": "rest", "seconds": 60}]}
    url = f"/v1/participants/{who}/protocol"
    assert "do not share protocols" in b.http.post("/v1/protocols", json=plan).json()["detail"]
    with a.ingest(who), b.events(participant=who) as on_b:
        b.http.post(url, json={"protocol": plan}).raise_for_status()
        on_b.until(type="state", block="rest")
        b.http.post(f"{url}/stop").raise_for_status()
        on_b.until(type="block", outcome="stopped")
        assert a.http.get(url).json()["closed"]


def test_markers_and_commands_reach_a_participant_from_the_other_node(nodes):
    a, b = nodes
    who = unique()
    path = f"/v1/participants/{who}"
    with a.ingest(who), a.events(participant=who) as on_a, b.events(participant=who) as on_b:
        recording = b.http.post(f"{path}/recording").raise_for_status().json()
        on_b.send(type="marker", label="by socket")
        on_a.until(label="by socket")
        b.http.post(f"{path}/markers", json={"label": "by route"}).raise_for_status()
        on_b.until(label="by route")
        b.http.put(f"{path}/pacer", json={"per_min": 6}).raise_for_status()
        assert a.http.get(f"{path}/pacer").json()["mode"] == "fixed"
        b.http.post(f"{path}/rules", json=RULE).raise_for_status()
        assert "racing" in [rule["name"] for rule in a.http.get(f"{path}/rules").json()]
        assert b.http.post(f"{path}/rules", json={"name": "x"}).status_code == 400
        b.http.delete(f"{path}/recording").raise_for_status()
    xdf = b.http.get(f"{path}/recordings/{recording['id']}/xdf").content
    assert [file.read_bytes() for file in a.folder.rglob(f"{recording['id']}.xdf")] == [xdf]
    assert not list(b.folder.rglob(f"{recording['id']}.xdf"))
    streams, _ = pyxdf.load_xdf(io.BytesIO(xdf))
    assert [["by socket"], ["by route"]] in [list(stream["time_series"]) for stream in streams]


def test_times_are_on_one_clock(nodes):
    """Without the bus, one machine's nodes would agree anyway. So it must also be the broker's."""
    for first, second in (nodes, nodes[::-1]):
        before, between, after = (
            n.http.get("/v1/clock").json()["t"] for n in (first, second, first)
        )
        assert before - CLOCK_ERROR_S < between < after + CLOCK_ERROR_S
    before = (datetime.now(UTC) - EPOCH).total_seconds()
    t = nodes[0].http.get("/v1/clock").json()["t"]
    assert before - CLOCK_ERROR_S < t < (datetime.now(UTC) - EPOCH).total_seconds() + CLOCK_ERROR_S


def test_an_lsl_stream_that_both_nodes_see_is_read_once_and_keeps_its_stamps(nodes):
    a, b = nodes
    who = unique()
    with a.events(participant=who) as on_a, b.events(participant=who) as on_b:
        game = outlet("game", "Markers", 0, 1, participant=who, format_="string")
        wait_for(lambda: [stream["waiting"] for stream in streams_of(b, who)] == [False])
        before = a.http.get("/v1/clock").json()["t"]
        game.push_sample(["late"], now() - 2)
        after = a.http.get("/v1/clock").json()["t"]
        game.push_sample(["last"])
        for events in (on_a, on_b):
            events.until(label="last")
            late, _ = events.of_type("marker")
            assert before - CLOCK_ERROR_S < late["t"] + 2 < after + CLOCK_ERROR_S


def test_a_second_device_on_the_other_node_waits_to_be_assigned(nodes):
    a, b = nodes
    who, other = unique(), unique()
    with a.ingest(who) as first, a.events() as events:
        send_heart_rate(first, 60)
        events.until(type="heart_rate", participant=who)
        with b.ingest(who) as second:
            second.send(type="stream", stream=0, kind="hr", name="another strap")
            events.until(type="stream", participant=who, status="waiting")
            (waiting,) = [stream for stream in streams_of(a, who) if stream["waiting"]]
            a.http.put(f"/v1/streams/{waiting['key']}", json={"participant": other})
            for second_s in range(12):
                second.send(type="samples", stream=0, t=second_s, values=[[99]])
            events.until(type="heart_rate", participant=other, bpm=99)
        assert {e["bpm"] for e in events.of_type("heart_rate") if e["participant"] == who} == {60}


def test_a_visit_is_ended_from_the_other_node_and_its_device_waits_once(nodes):
    a, b = nodes
    room, who = unique(), unique()
    path = f"/v1/participants/{who}"

    def shown(node):
        streams = node.http.get("/v1/streams").json()
        return [(s["participant"], s["waiting"]) for s in streams if s["name"] == room]

    band = [outlet(room, kind, 32, 1, participant=room) for kind in ("PPG", "EDA")]
    wait_for(lambda: shown(a) == shown(b) == [(room, False)] * len(band))
    key = streams_of(a, room)[0]["key"]
    for node in nodes:  # One of them is not the node that reads the band.
        node.http.put(f"/v1/streams/{key}", json={"participant": who}).raise_for_status()
        node.http.post(f"{path}/recording").raise_for_status()
        assert shown(a) == shown(b) == [(who, False)] * 2
        ended = node.http.delete(f"{path}/visit").json()
        assert (ended["devices"], ended["recording"]["status"]) == (1, "complete")
        assert shown(a) == shown(b) == [("", True)] * 2
        assert node.http.get(f"{path}/alerts").json() == []


def test_notes_of_one_number_on_two_nodes_are_corrected_apart(nodes):
    who = unique()
    path = f"/v1/participants/{who}/notes"
    for number, node in enumerate(nodes):
        with closing(Store(node.folder)) as store:
            store.add_note(who, f"on node {number}")
    first, second = nodes[0].http.get(path).json()
    assert nodes[0].http.delete(f"{path}/{second['id']}").status_code == 400
    for note, node, method in ((second, nodes[0], "PATCH"), (first, nodes[1], "DELETE")):
        query, body = {"created_at": note["created_at"]}, {"text": "right"}
        node.http.request(method, f"{path}/{note['id']}", params=query, json=body)
    assert nodes[0].http.get(path).json() == [second | {"text": "right"}]


def test_an_id_deleted_on_one_node_is_not_made_up_on_the_other(nodes):
    ids = []
    for node in 2 * nodes:
        ids.append(node.http.post("/v1/participants", json={}).json()["id"])
        node.http.delete(f"/v1/participants/{ids[-1]}").raise_for_status()
    assert len(set(ids)) == 4


def test_a_name_and_rules_follow_the_device_and_a_deletion_is_everywhere(nodes):
    a, b = nodes
    who = unique()
    path = f"/v1/participants/{who}"
    a.http.post("/v1/participants", json={"id": who, "name": "Ann Other"}).raise_for_status()
    assert b.http.post("/v1/participants", json={"id": who}).status_code == 409
    a.http.post(f"{path}/rules", json=RULE | {"duration_s": 0}).raise_for_status()
    a.http.post(f"{path}/notes", json={"text": "on a"}).raise_for_status()
    with a.events(participant=who) as events, b.ingest(who) as device:
        send_heart_rate(device, 150)
        events.until(type="alert", name="racing")
    a.http.post(f"{path}/notes", json={"text": "on b"}).raise_for_status()
    assert a.http.get(path).json()["name"] == "Ann Other"
    assert [note["text"] for note in a.http.get(f"{path}/notes").json()] == ["on a", "on b"]
    assert a.http.delete(path).status_code == 204
    for node in nodes:
        assert node.http.get(path).status_code == 404
        assert b"Ann Other" not in (node.folder / "insula.sqlite").read_bytes()


def test_a_change_just_before_a_deletion_does_not_bring_anyone_back(nodes):
    a, b = nodes
    people = [unique() for _ in range(12)]
    for number, who in enumerate(people):
        path = f"/v1/participants/{who}"
        a.http.post(f"{path}/rules", json=RULE).raise_for_status()
        b.http.patch(path, json={"name": "Bea"}).raise_for_status()
        assert nodes[number % 2].http.delete(path).status_code == 204
    assert listed(a).keys().isdisjoint(people)


def test_a_token_made_on_one_node_is_good_on_the_other_until_either_revokes_it(nodes):
    a, b = nodes
    who, token = unique(), unique("token")

    def status(node, participant):
        headers = {"Authorization": f"Bearer {token}"}
        path = f"/v1/participants/{participant}/markers"
        return node.http.post(path, json={"label": "x"}, headers=headers).status_code

    with closing(Store(a.folder)) as store:
        row = store.add_token(digest_of(token), "game", who, "")
    wait_for(lambda: status(b, who) == 204)
    assert status(b, "somebody else") == 403
    with a.events(token=token) as events, pytest.raises(ConnectionClosed) as closed:
        with closing(Store(b.folder)) as store:
            assert store.delete_token(row.id)
        events.until(type="never")
    assert closed.value.rcvd.code == 1008
    assert status(a, who) == status(b, who) == 401


def test_the_dashboard_shows_a_participant_of_the_other_node(nodes, open_page):
    a, b = nodes
    who = unique()
    with Wristband(lambda: a.ingest(who), head_start_s=12), open_page() as page:
        page.goto(b.url)
        page.get_by_role("link", name=who, exact=True).click()
        heart_rate = page.get_by_role("group", name="Heart rate", exact=True)
        expect(heart_rate).to_contain_text(re.compile(r"[67]\d"))
        with b.socket(f"/v1/participants/{who}/waveforms") as waveforms:
            waveforms.until(type="waveform", kind="ppg")


def test_both_nodes_serve_through_the_tls_proxy(nodes, tmp_path):
    people, token = [unique() for _ in range(24)], unique("token")
    with closing(Store(nodes[0].folder)) as store:
        store.add_token(digest_of(token), "clinician", None, "")
    wait_for(lambda: nodes[1].http.post("/v1/session", json={"token": token}).is_success)
    with running_proxy(tmp_path, [node.url for node in nodes]) as (url, trust), ExitStack() as held:
        # The threaded test client can stall if a TLS 1.3 ticket arrives while it writes.
        trust.maximum_version = ssl.TLSVersion.TLSv1_2

        def socket(path):
            address = f"{url.replace('http', 'ws', 1)}{path}&token={token}"
            return held.enter_context(Socket(address, ssl=trust, origin=url))

        events = socket("/v1/events?types=heart_rate")
        for who in people:
            send_heart_rate(socket(f"/v1/ingest?participant={who}"), 77)
            events.until(participant=who, bpm=77)
        browser = held.enter_context(httpx.Client(base_url=url, verify=trust, trust_env=False))
        assert "Secure" in browser.post("/v1/session", json={"token": token}).headers["set-cookie"]
        assert browser.get("/metrics").status_code == 404
    log = (tmp_path / "log").read_text()
    sockets = [line for line in map(json.loads, log.splitlines()) if line["status"] == 101]
    assert {f"http://{line['node']}" for line in sockets} == {node.url for node in nodes}
    assert not any(secret in log for secret in [token, *people])


def test_a_recording_is_reviewed_from_any_node_and_an_export_says_that_it_is_partial(nodes):
    here, there = nodes
    with closing(Store(here.folder)) as store:
        stored_visit(store, "reviewed", 1, worn(beats_of((10, 800, 20))), events=[])
    url = "/v1/participants/reviewed/recordings/reviewed-1"
    assert there.http.post(f"{url}/edits", json={"kind": "beat", "start_s": 0}).status_code == 201
    assert len(here.http.get(f"{url}/edits").json()) == 1
    assert there.http.get(f"{url}/signals/0", params={"start_s": 0, "end_s": 9}).content
    assert here.http.get("/v1/export/backup").status_code == 409
    assert here.http.get("/v1/export/backup", params={"this_node": True}).content[:2] == b"PK"
