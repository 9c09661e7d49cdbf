"""A service, or a peer, in a process of its own, and what it costs there."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import psutil


@dataclass
class Server:
    process: psutil.Process
    address: str
    """Host and port."""

    def cpu_s(self) -> float:
        times = self.process.cpu_times()
        return float(times.user + times.system)

    def memory_mb(self) -> float:
        return float(self.process.memory_info().rss / 1e6)


class Meter:
    """The share of a core that a server has used since this was made."""

    def __init__(self, server: Server) -> None:
        self._server, self._cpu_s, self._started = server, server.cpu_s(), time.monotonic()
        self._stolen_s = _stolen_s()

    def cores(self) -> float:
        return (self._server.cpu_s() - self._cpu_s) / (time.monotonic() - self._started)

    def stolen_cores(self) -> float:
        """What a virtual machine's host gave to others meanwhile. It shows up as delay."""
        return (_stolen_s() - self._stolen_s) / (time.monotonic() - self._started)


def _stolen_s() -> float:
    return float(getattr(psutil.cpu_times(), "steal", 0.0))


@contextmanager
def server(module: str, *arguments: object) -> Iterator[Server]:
    """Run a module whose first line of output ends with its address, once it is ready."""
    line = [sys.executable, "-m", module, *map(str, arguments)]
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout
            address = process.stdout.readline().split()[-1].removeprefix("http://")
            yield Server(psutil.Process(process.pid), address)
        finally:
            process.kill()


@contextmanager
def service(*arguments: object, data: Path | None = None) -> Iterator[Server]:
    with tempfile.TemporaryDirectory() as empty:
        options = ("--port", 0, "--data", data or empty, *arguments)
        with server("insula.service.cli", "serve", *options) as running:
            yield running
