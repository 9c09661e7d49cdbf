"""Opens the port, warms the pipeline, and serves until told to stop."""

import gc
import logging
import shlex
import signal
import socket
import sys
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

import uvicorn

from insula.dsp.errors import InputError
from insula.service.features.outputs import osc
from insula.service.limits import MAX_FRAME_BYTES
from insula.service.live.service import Service, Settings
from insula.service.logs import Public
from insula.service.pipeline.warm import warm
from insula.service.web.app import create_app

log = logging.getLogger(__name__)

# A client that vanishes without closing is let go after one unanswered ping.
PING_S = 15.0


def serve(
    settings: Settings,
    port: int,
    on_ready: Callable[[str], None],
    tls: tuple[Path, Path | None] | None = None,
) -> None:
    """`on_ready` is given the service's URL once it answers. `tls` is a certificate and its key."""
    for stop_signal in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop_signal, lambda *_: sys.exit(0))
    listener = _bind(settings.host, port)
    for destination in settings.config.outputs.osc:
        osc.resolve(destination)
    service = _service(settings)
    if settings.needs_tokens and not service.store.tokens():
        log.warning(
            "Nobody can connect on %s without a token. Make one: "
            "insula token create --role clinician --data %s",
            Public(settings.host),
            Public(shlex.quote(str(settings.data))),
        )
    config = uvicorn.Config(
        create_app(service),
        lifespan="on",
        ws="websockets-sansio",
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
    warm()
    # Start-up's objects live for ever. Scanning them would pause every participant.
    gc.freeze()
    # A thread that holds the GIL gives way to the loop this soon; the default is 5 ms.
    sys.setswitchinterval(0.001)
    host = f"[{settings.host}]" if ":" in settings.host else settings.host
    url = f"http{'s' if tls else ''}://{host}:{listener.getsockname()[1]}"

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            if self.started:
                on_ready(url)

    Server(config).run([listener])


def _service(settings: Settings) -> Service:
    if not settings.bus:
        return Service(settings)
    if not find_spec("nats"):
        raise InputError("--bus needs the NATS client: install Insula with its extra [nats].")
    from insula.service.cluster.node import Node

    return Node(settings, settings.bus)


def _bind(host: str, port: int) -> socket.socket:
    """Claim the port at once, so that a clash is told at once. It is listened on later."""
    listener = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET)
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
