import asyncio
import socket

import uvicorn
from websockets.client import ClientProtocol
from websockets.uri import parse_uri

from insula.service.web.keepalive import PatientProtocol
from support.live import until

PING_S = 0.05


def test_a_sender_whose_pong_is_late_is_heard_out_and_then_a_silent_one_is_let_go():
    """The client never answers a ping, and the service reads for many times their time-out."""
    heard = []

    async def app(scope, receive, send):
        await receive()
        await send({"type": "websocket.accept"})
        while heard[-1:] != ["websocket.disconnect"]:
            heard.append((await receive())["type"])
            await asyncio.sleep(PING_S / 10)

    async def scenario(listener):
        pings = {"ws_ping_interval": PING_S, "ws_ping_timeout": PING_S}
        config = uvicorn.Config(app, ws=PatientProtocol, lifespan="off", log_config=None, **pings)
        serving = asyncio.create_task((server := uvicorn.Server(config)).serve([listener]))
        reader, writer = await asyncio.open_connection(*listener.getsockname())
        client = ClientProtocol(parse_uri("ws://127.0.0.1/"))
        client.send_request(client.connect())
        writer.writelines(client.data_to_send())
        client.receive_data(await reader.readuntil(b"\r\n\r\n"))
        for _ in range(100):
            client.send_binary(bytes(50_000))
        writer.writelines(client.data_to_send())
        await until(lambda: "websocket.disconnect" in heard)
        writer.close()
        server.should_exit = True
        await serving

    with socket.create_server(("127.0.0.1", 0)) as listener:
        asyncio.run(scenario(listener))
    assert heard.count("websocket.receive") == 100
