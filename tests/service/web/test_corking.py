import asyncio

from insula.service.web.corking import MORE, MOST_CORKED, CorkingProtocol
from support.sockets import linked

TEXTS = [f"é{number}" for number in range(2 * MOST_CORKED + 5)]


async def route(scope, receive, send):
    await receive()
    await send({"type": "websocket.accept"})
    await receive()
    for text in TEXTS:
        await send({"type": "websocket.send", "text": text, MORE: text != TEXTS[-1]})
    await receive()


def test_frames_in_a_row_arrive_whole_and_in_order_in_a_few_writes():
    writes = []

    async def scenario():
        async with linked(route, CorkingProtocol) as (link, client):
            write = link.transport.write
            link.transport.write = lambda data: (writes.append(data), write(data))
            await client.send("go")
            return [await client.recv() for _ in TEXTS], len(writes)

    assert asyncio.run(scenario()) == (TEXTS, 3)
