"""Opens the port and serves until told to stop."""

import gc
import socket
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, cast

import uvicorn
from fastapi import FastAPI
from uvicorn.lifespan.on import LifespanOn

from insula.dsp.errors import InputError
from insula.service.limits import MAX_FRAME_BYTES
from insula.service.web.gathering import Bursts, GatheringProtocol
from insula.service.web.starting import Starting, Step

# A client that vanishes without closing is let go when nothing comes for this long after a ping.
PING_S = 15.0
# Enough for every socket, a recording for each participant, and LSL.
OPEN_FILES = 10_000
# The exit status that uvicorn gives an application that fails to start.
STARTUP_FAILURE = 3


def serve(
    app: FastAPI,
    listener: socket.socket,
    host: str,
    warming: Sequence[Step],
    on_ready: Callable[[str], None],
    tls: tuple[Path, Path | None] | None,
) -> None:
    """Listen, warm up, and give `on_ready` the URL. `tls` is a certificate and its key."""
    starting = Starting(app, warming)
    config = uvicorn.Config(
        starting,
        # The application starts after the port opens, and not before as uvicorn would have it.
        lifespan="off",
        ws=cast(Any, partial(GatheringProtocol, Bursts())),
        ws_max_size=MAX_FRAME_BYTES,
        ws_per_message_deflate=False,
        ws_ping_interval=PING_S,
        ws_ping_timeout=PING_S,
        timeout_graceful_shutdown=1,
        # At the INFO level uvicorn logs each URL, and a URL may hold a token.
        log_level="warning",
        log_config=None,
        access_log=False,
        server_header=False,
        ssl_certfile=tls and tls[0],
        ssl_keyfile=tls and tls[1],
    )
    try:
        config.load()
    except OSError as error:
        raise InputError(
            f"--tls-cert, --tls-key: not a PEM certificate and key: {error}"
        ) from error
    _allow_many_sockets()
    # A thread that holds the GIL gives way to the loop this soon; the default is 5 ms.
    sys.setswitchinterval(0.001)
    host = f"[{host}]" if ":" in host else host
    url = f"http{'s' if tls else ''}://{host}:{listener.getsockname()[1]}"

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            await starting.warm(url, lambda: self.should_exit)
            if self.should_exit:
                return
            # Start-up's objects live for ever. Scanning them would pause every participant.
            gc.freeze()
            self.lifespan = LifespanOn(config)
            await self.lifespan.startup()
            if self.lifespan.should_exit:
                sys.exit(STARTUP_FAILURE)
            starting.ready.set()
            on_ready(url)

    Server(config).run([listener])


def _allow_many_sockets() -> None:
    """Many systems start a process with room for 1,024 files or fewer, and give more on request."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = OPEN_FILES if hard == resource.RLIM_INFINITY else min(OPEN_FILES, hard)
        if 0 <= soft < wanted:
            with suppress(OSError, ValueError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def bind(host: str, port: int) -> socket.socket:
    """Claim the port at once, so that a clash is told at once. It is listened on later."""
    listener = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET)
    # Accepted sockets inherit this. asyncio's own loop would leave a second frame waiting 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    if sys.platform != "win32":
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        listener.bind((host, port))
    except OSError as error:
        listener.close()
        cause = error.strerror or error
        raise InputError(
            f"cannot listen on {host}, port {port}: {cause}. Choose another --port or --host."
        ) from error
    return listener
