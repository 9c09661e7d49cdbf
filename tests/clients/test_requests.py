"""Steering, the baseline, the pacer and feedback, for a second player, from each client."""

import asyncio
from contextlib import ExitStack
from urllib.parse import quote

from insula.client import AsyncClient, Client
from support.clients import Program
from support.service import wait_for


def test_each_client_steers_and_trains_a_second_player(demo, python_probe, js_probe, unity_probe):
    probes = {"py é&": python_probe, "js é&": js_probe, "cs e&": unity_probe}
    with ExitStack() as stack:
        clients = {
            f"{who} too": stack.enter_context(Program(*probe, demo.url, who, ""))
            for who, probe in probes.items()
        }
        for client in clients.values():
            client.until(type="link", connected=True)
            client.say("start")
        for who, client in clients.items():
            steered = {"participant": who, "bpm": 99.5, "emotion": 'a "é"', "overload": True}
            client.until(type="friend", pacer_per_min=6.5, in_zone=True, **steered)
            assert not [each for each in client.seen if each["type"] == "error"]
            client.say("stop")
        for who, client in clients.items():
            assert "bad steering" in client.until(type="error")["message"]
            assert demo.http.get(f"/v1/participants/{quote(who)}/state").json()["bpm"] == 99.5
            client.until(type="friend", pacer_per_min=0, in_zone=False, block="")
            client.say("remove")
        wait_for(lambda: clients.keys().isdisjoint(demo.http.get("/v1/simulated").json()))


def test_a_python_callback_may_ask_and_hears_of_a_refusal(demo):
    errors = []
    with Client("calling back", url=demo.url) as insula:
        insula.on("error", errors.append)
        insula.on("marker", lambda _: insula.set_pacer(1000))
        insula.mark("game:start")
        assert "bad pacer" in wait_for(lambda: errors)[0]


def test_a_player_who_was_closed_can_be_followed_again(demo):
    with Client("host", url=demo.url) as insula:
        insula.follow("guest").close()
        assert list(insula.states) == ["host"]
        assert insula.follow("guest").connected


def test_those_that_an_async_client_follows_close_with_it(demo):
    async def play():
        async with AsyncClient("first", url=demo.url) as insula:
            second = await insula.follow("second")
            assert second.connected and second is await insula.follow("second")
            await second.steer({"arousal": 0.75})
            await anext(s async for s in second.events("state") if s.arousal_valid)
            assert [state.arousal for state in insula.states.values()] == [0, 0.75]
        assert not second.connected

    asyncio.run(play())
