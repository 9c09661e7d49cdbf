"""One WebSocket route on a real server, with a protocol class of our own."""

import asyncio
import socket
from contextlib import asynccontextmanager

import uvicorn
from websockets.asyncio.client import connect


@asynccontextmanager
async def linked(route, protocol):
    """Yield the server's protocol object for one client, and that client."""
    server = uvicorn.Server(uvicorn.Config(route, ws=protocol, lifespan="off", log_config=None))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        serving = asyncio.create_task(server.serve([listener]))
        url = f"ws://127.0.0.1:{listener.getsockname()[1]}"
        async with connect(url, proxy=None, compression=None) as client:
            (link,) = server.server_state.connections
            yield link, client
        server.should_exit = True
        await serving
