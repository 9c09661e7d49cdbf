import asyncio
import os
import re
import ssl
from contextlib import ExitStack

import httpx
import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus

from insula.service.cli._wiring import Settings
from insula.service.limits import MAX_SOCKETS_PER_LIMITED_TOKEN
from insula.service.store import Store
from insula.service.web.access.tokens import Keyring, digest_of, new_token
from support.service import Socket, insula, running_service
from support.tls import certify

GAME = "http://localhost:5173"
SOCKETS = ["/v1/events", "/v1/ingest", "/v1/participants/{participant}/waveforms"]
# Written out here, and not taken from the policy, so that a change to either must be meant.
OPEN_TO_ALL = {"GET /healthz", "GET /", "GET /v1/session", "POST /v1/session", "DELETE /v1/session"}
OPEN_TO_ALL |= {"POST /v1/invitations/accept"}
ALLOWED = {
    None: OPEN_TO_ALL,
    "device": OPEN_TO_ALL | {"WS /v1/ingest", "GET /v1/clock"},
    "monitor": OPEN_TO_ALL | {"GET /metrics", "GET /v1/clock"},
    "game": OPEN_TO_ALL
    | {"WS /v1/events", "GET /v1/clock"}
    | {f"GET /v1/participants/{{participant}}/{what}" for what in ("state", "pacer")}
    | {"POST /v1/participants/{participant}/markers"},
}
ALLOWED["screen"] = ALLOWED["game"] | {"POST /v1/participants/{participant}/protocol/stop"}
ALLOWED["game"] |= {"POST /v1/participants/{participant}/baseline"} | {
    f"{method} /v1/{what}"
    for method in ("PUT", "DELETE")
    for what in (
        "participants/{participant}/pacer",
        "participants/{participant}/feedback",
        "simulated/{participant}",
    )
}
ALLOWED["game"] |= {"PUT /v1/participants/{participant}/feedback/lease"}


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("guarded")
    store, tokens = Store(folder), {}
    for role in ("device", "game", "screen", "monitor", "clinician"):
        for only in (None, "ann"):
            tokens[role, only] = new_token()
            store.add_token(digest_of(tokens[role, only]), role, only, "")
    store.close()
    with (folder / "log").open("w") as log:
        options = ("--require-tokens", "--allow-origin", GAME)
        with running_service(folder, *options, stderr=log) as service:
            service.tokens, service.folder = tokens, folder
            yield service
    stored = b"".join(path.read_bytes() for path in folder.rglob("*") if path.is_file())
    assert not any(token.encode() in stored for token in tokens.values())


def bearer(token):
    return {"Authorization": f"Bearer {token}"} if token else {}


def routes(service):
    headers = bearer(service.tokens["clinician", None])
    paths = service.http.get("/openapi.json", headers=headers).json()["paths"]
    listed = {f"{method.upper()} {path}" for path, methods in paths.items() for method in methods}
    # It would scan this machine's real radio, so test_local_devices.py checks its roles instead.
    listed.remove("POST /v1/local-devices/search")
    return listed | {"GET /", "GET /docs", "GET /openapi.json"} | {f"WS {path}" for path in SOCKETS}


def status_of(service, route, participant="bob", **headers):
    method, path = route.split()
    path = re.sub(r"\{\w+\}", "1", path.replace("{participant}", participant))
    if method != "WS":
        return service.http.request(method, path, headers=headers).status_code
    url = f"{service.url.replace('http', 'ws')}{path}?participant={participant}"
    try:
        with Socket(url, additional_headers=headers):
            return 101
    except InvalidStatus as refusal:
        return refusal.response.status_code


def reachable(service, token, participant="bob"):
    statuses = {r: status_of(service, r, participant, **bearer(token)) for r in routes(service)}
    assert max(statuses.values()) < 500
    return {r for r, status in statuses.items() if status not in (401, 403) and "/game" not in r}


@pytest.mark.parametrize("role", [None, "device", "game", "monitor"])
def test_every_route_with_every_role(guarded, role):
    token = guarded.tokens.get((role, None))
    assert reachable(guarded, token) == ALLOWED[role]


@pytest.mark.parametrize(
    "origin", ["file://", "https://github.com/gilmaimon/TinyWebsockets", "http://127.0.0.1"]
)
def test_a_stated_token_needs_no_known_origin_but_a_cookie_does(guarded, origin):
    token, route = guarded.tokens["device", None], "WS /v1/ingest"
    assert status_of(guarded, route, Origin=origin, **bearer(token)) == 101
    with Socket(f"{guarded.url.replace('http', 'ws')}/v1/ingest?token={token}", origin=origin):
        pass
    assert status_of(guarded, route, Origin=origin, Cookie=f"insula_token={token}") == 403
    assert status_of(guarded, route, Origin=origin, **bearer("insula_wrong")) == 403


def test_a_limited_token_has_a_limit_of_sockets_and_is_told_so_in_the_close(guarded):
    token = guarded.tokens["game", "ann"]
    with ExitStack() as held:
        for _ in range(MAX_SOCKETS_PER_LIMITED_TOKEN):
            held.enter_context(guarded.events(token=token))
        with guarded.socket("/v1/events", token=token) as extra:
            message = extra.until(type="error")["message"]
            with pytest.raises(ConnectionClosed) as closing:
                extra.until()
        assert "all the open sockets" in message and closing.value.rcvd.reason == message
        held.enter_context(guarded.events(token=guarded.tokens["game", None]))


def test_no_token_takes_more_sockets_than_it_leaves_free(tmp_path):
    async def taken_by_each():
        keyring, counts = Keyring(Store(tmp_path)), dict.fromkeys("abc", 0)
        with ExitStack() as held:
            for digest in counts:
                while keyring.has_room(digest):
                    held.enter_context(keyring.held(digest))
                    counts[digest] += 1
        return list(counts.values()), keyring.has_room("c")

    assert asyncio.run(taken_by_each()) == ([2000, 1000, 500], True)


def test_a_clinician_reaches_every_route(guarded):
    everything = {route for route in routes(guarded) if "/game" not in route}
    assert len(everything) > 40
    assert reachable(guarded, guarded.tokens["clinician", None]) == everything


@pytest.mark.parametrize("role", ["device", "game", "screen", "clinician"])
def test_a_limited_token_reaches_nothing_of_anyone_else(guarded, role):
    about_others = reachable(guarded, guarded.tokens[role, "ann"], "bob")
    assert not [r for r in about_others if "{participant}" in r or r.startswith(("WS", "PUT"))]
    socket = "WS /v1/ingest" if role == "device" else "WS /v1/events"
    assert status_of(guarded, socket, "ann", **bearer(guarded.tokens[role, "ann"])) == 101


def test_a_limited_token_sees_only_its_own_participant_in_lists_and_events(guarded):
    everyone, ann = (bearer(guarded.tokens["clinician", only]) for only in (None, "ann"))
    with guarded.events(token=guarded.tokens["clinician", "ann"]) as events:
        for who in ("bob", "ann"):
            path = f"/v1/participants/{who}/markers"
            guarded.http.post(path, json={"label": who}, headers=everyone).raise_for_status()
        events.until(label="ann")
        assert {event["participant"] for event in events.seen} == {"ann"}
    assert [p["id"] for p in guarded.http.get("/v1/participants", headers=ann).json()] == ["ann"]
    with guarded.ingest("bob", token=guarded.tokens["device", None]) as device:
        device.send(type="stream", stream=0, kind="ppg")
        device.raw.send("{")
        device.until(type="error")
        assert guarded.http.get("/v1/streams", headers=everyone).json()
        assert guarded.http.get("/v1/streams", headers=ann).json() == []


def test_a_token_is_made_listed_and_revoked_and_its_socket_closes(guarded):
    data = ("--data", guarded.folder)
    token = insula("token", "create", "--role", "game", "--name", "Unity", *data).stdout.strip()
    (row,) = [
        line for line in insula("token", "list", *data).stdout.splitlines() if "Unity" in line
    ]
    with guarded.events(token=token) as events, pytest.raises(ConnectionClosed) as closed:
        assert insula("token", "revoke", row.split()[0], *data).returncode == 0
        events.until(type="never")
    assert closed.value.rcvd.code == 1008
    refusal = guarded.http.get("/v1/clock", headers=bearer(token))
    assert refusal.status_code == 401 and "insula token create" in refusal.text


def test_signing_in_sets_a_cookie_that_an_admitted_game_cannot_borrow(guarded):
    with httpx.Client(base_url=guarded.url, trust_env=False) as browser:
        assert browser.post("/v1/session", json={"token": "guess"}).status_code == 401
        answer = browser.post("/v1/session", json={"token": guarded.tokens["clinician", None]})
        assert "httponly" in answer.headers["set-cookie"].lower()
        assert browser.get("/v1/participants").status_code == 200
        assert browser.get("/v1/participants", headers={"Origin": GAME}).status_code == 401
        browser.delete("/v1/session")
        assert browser.get("/v1/participants").status_code == 401
    game = {"Origin": GAME, **bearer(guarded.tokens["game", None])}
    assert (
        guarded.http.get("/v1/clock", headers=game).headers["access-control-allow-origin"] == GAME
    )


@pytest.mark.parametrize("route", ["GET /v1/participants", "WS /v1/events"])
def test_loopback_needs_no_token_but_refuses_other_sites(service, route):
    assert status_of(service, route) in (101, 200)
    assert status_of(service, route, Origin=service.url) in (101, 200)
    for origin in ("https://example.org", GAME, "null"):
        assert status_of(service, route, Origin=origin) == 403
    assert status_of(service, "GET /v1/participants", Host="example.org") == 403


@pytest.mark.parametrize(
    ("host", "needed"), [("127.0.0.1", False), ("::1", False), ("0.0.0.0", True), ("clinic", True)]
)
def test_any_address_but_loopback_needs_tokens(tmp_path, host, needed):
    assert Settings(tmp_path, host=host).needs_tokens == needed


def test_tls(tmp_path):
    cert, key = certify(tmp_path)
    with running_service(tmp_path, "--tls-cert", cert, "--tls-key", key) as service:
        trust = ssl.create_default_context(cafile=cert)
        assert service.url.startswith("https://")
        assert httpx.get(f"{service.url}/healthz", verify=trust, trust_env=False).status_code == 200
        (tmp_path / "strap.csv").write_text("time,hr\n" + "".join(f"{t},70\n" for t in range(12)))
        replay = ["replay", tmp_path / "strap.csv", "--speed", 100, "--to", service.url]
        assert "certificate verify failed" in insula(*replay).stderr
        assert insula(*replay, env=os.environ | {"SSL_CERT_FILE": str(cert)}).returncode == 0
        people = httpx.get(f"{service.url}/v1/participants", verify=trust, trust_env=False).json()
        assert len(people) == 1
