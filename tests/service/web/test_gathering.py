import asyncio
import fcntl
import sys
import termios
from contextlib import asynccontextmanager
from functools import partial

import pytest

from insula.service.web import gathering, low_water
from insula.service.web.gathering import (
    FULL_BURST,
    GATHER,
    MOST_HELD_BYTES,
    Bursts,
    GatheringProtocol,
)
from support.live import until
from support.sockets import linked


def unread(link):
    """How many bytes the system holds for a socket."""
    number = link.transport.get_extra_info("socket").fileno()
    return int.from_bytes(fcntl.ioctl(number, termios.FIONREAD, bytes(4)), sys.byteorder)


class Route:
    def __init__(self):
        self.heard = []

    async def __call__(self, scope, receive, send):
        await receive()
        self.gather = scope["extensions"][GATHER]["gather"]
        await send({"type": "websocket.accept"})
        while (message := await receive())["type"] == "websocket.receive":
            self.heard.append(message["text"])
        self.heard.append("closed")


@asynccontextmanager
async def holding_a_frame():
    """Yield a route that gathers for an hour, and its client, whose frame "first" has come."""
    route = Route()
    async with linked(route, partial(GatheringProtocol, Bursts())) as (link, client):
        route.link = link
        await client.send("at once")
        await until(lambda: route.heard)
        route.heard.clear()
        route.gather(3600)
        await client.send("first")
        await until(lambda: link._held or route.heard or unread(link))
        yield route, client
        route.gather(-3600)


async def more_follows_when_due(route, client):
    route.gather(0)
    await client.send("second")
    return ["first", "second"]


async def much_follows(route, client):
    await client.send("x" * MOST_HELD_BYTES)
    return ["first", "x" * MOST_HELD_BYTES]


async def the_link_ends(route, client):
    client.transport.close()
    return ["first", "closed"]


@pytest.mark.parametrize("release", [more_follows_when_due, much_follows, the_link_ends])
@pytest.mark.parametrize("sure_share", [0, 0.85], ids=["by the protocol", "by the system"])
def test_what_is_held_is_read_in_order_when(release, sure_share, monkeypatch):
    monkeypatch.setattr(low_water, "SURE_SHARE", sure_share)
    monkeypatch.setattr(gathering, "LONGEST_HOLD_S", 60)

    async def scenario():
        async with holding_a_frame() as (route, client):
            for _ in range(5):
                await asyncio.sleep(0)
            assert route.heard == []
            assert bool(unread(route.link)) == (sure_share > 0 and sys.platform == "linux")
            expected = await release(route, client)
            await until(lambda: len(route.heard) == 2)
            assert route.heard == expected

    asyncio.run(scenario())


def test_a_frame_that_nothing_follows_is_read_all_the_same():
    async def scenario():
        async with holding_a_frame() as (route, _):
            assert await until(lambda: route.heard) == ["first"]

    asyncio.run(scenario())


def test_a_burst_waits_until_it_is_full_and_reads_each_socket_once(monkeypatch):
    monkeypatch.setattr(gathering, "BURST_S", 3600)
    bursts, read = Bursts(), []
    reads = [partial(read.append, number) for number in range(FULL_BURST)]

    async def scenario():
        loop = asyncio.get_running_loop()
        bursts._burst(loop)
        for each in 2 * reads[:-1]:
            bursts.join(each, loop)
            await asyncio.sleep(0)
        assert not read
        bursts.join(reads[-1], loop)
        await until(lambda: read)

    asyncio.run(scenario())
    assert read == list(range(FULL_BURST))
