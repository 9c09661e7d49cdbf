"""The `insula` command and its service, driven from outside."""

import json
import os
import subprocess
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import httpx
from websockets.sync.client import ClientConnection, connect

_INSULA = (sys.executable, "-m", "insula.service.cli")
# It matters only when something is broken, or while a model is trained on a busy machine.
PATIENCE_S = 120


def insula(folder: Path, *arguments: str) -> str:
    """Run a command in a folder, so that it is given no absolute path, and return its output."""
    line = (*_INSULA, *arguments)
    done = subprocess.run(line, cwd=folder, env=_environment(), capture_output=True, check=False)
    if done.returncode:
        raise RuntimeError(f"insula {' '.join(arguments)}: {done.stderr.decode()}")
    return done.stdout.decode()


@dataclass(frozen=True)
class Service:
    http: httpx.Client
    token: str

    def ask(self, method: str, path: str, body: Any = None) -> httpx.Response:
        response = self.http.request(method, path, json=body)
        if not response.is_success:
            raise RuntimeError(f"{method} {path}: {response.status_code} {response.text}")
        return response

    def get(self, path: str) -> Any:
        return self.ask("GET", path).json()

    @contextmanager
    def socket(self, path: str, **query: str) -> Iterator[ClientConnection]:
        params = query | {"token": self.token}
        url = self.http.base_url.copy_with(scheme="ws", path=path, params=params)
        with connect(str(url), max_queue=None, proxy=None, open_timeout=PATIENCE_S) as socket:
            yield socket


@contextmanager
def serving(folder: Path, token: str) -> Iterator[Service]:
    """Serve the folder's `data`, with its `config.toml`, on a free loopback port."""
    line = (*_INSULA, "serve", "--port=0", "--data=data", "--config=config.toml")
    with subprocess.Popen(
        (*line, "--require-tokens"), cwd=folder, env=_environment(), stdout=subprocess.PIPE
    ) as process:
        try:
            greeting = process.stdout.readline().decode() if process.stdout else ""
            if "://" not in greeting:
                raise RuntimeError("the service did not start: see its standard error")
            with httpx.Client(
                base_url=greeting.split()[-1],
                headers={"Authorization": f"Bearer {token}"},
                timeout=PATIENCE_S,
                trust_env=False,
            ) as http:
                yield Service(http, token)
        finally:
            process.terminate()


def until(socket: ClientConnection, **fields: Any) -> dict[str, Any]:
    """Return the next frame that has these fields."""
    deadline = time.monotonic() + PATIENCE_S
    while True:
        try:
            frame: dict[str, Any] = json.loads(socket.recv(max(deadline - time.monotonic(), 0)))
        except TimeoutError as error:
            raise RuntimeError(f"no frame with {fields} came") from error
        if fields.items() <= frame.items():
            return frame
        if frame["type"] == "error":
            raise RuntimeError(f"a frame was refused: {frame['message']}")


def _environment() -> dict[str, str]:
    """Reports show UTC, and the service sees no LSL stream and joins no cluster."""
    inherited = {k: v for k, v in os.environ.items() if k not in ("LSLAPICFG", "INSULA_BUS")}
    return inherited | {"TZ": "UTC", "INSULA_LSL_SESSION": uuid.uuid4().hex}
