"""A real `insula` service in its own process, and small clients for it."""

import json
import subprocess
import sys
import textwrap
import time
from contextlib import contextmanager

import httpx
from websockets.sync.client import connect

INSULA = [sys.executable, "-m", "insula.service.cli"]
# Generous, because it only matters when a test is failing or kernels are still compiling.
# Training and reports yield to every other process, so beside other tests they can take long.
PATIENCE_S = 150


def insula(*arguments, background=False, **options):
    """Run a command to its end, or only start it."""
    command = [*INSULA, *map(str, arguments)]
    if background:
        return subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options)
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)


def run_python(source):
    """Run code in a fresh interpreter, and return what it prints."""
    line = [sys.executable, "-c", textwrap.dedent(source)]
    return subprocess.run(line, stdout=subprocess.PIPE, text=True, check=True).stdout.strip()


def wait_for(condition, timeout_s=PATIENCE_S):
    """Return the first true value of `condition()`."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
    return value


class Socket:
    """A WebSocket of JSON frames that remembers all that it has read."""

    def __init__(self, url, **options):
        connecting = connect(url, max_queue=None, proxy=None, open_timeout=PATIENCE_S, **options)
        self.raw = connecting.__enter__()
        self.seen = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.raw.close()

    def send(self, **frame):
        self.raw.send(json.dumps(frame))

    def until(self, condition=lambda event: True, **fields):
        """Read up to the first frame that has these fields and meets the condition."""
        deadline = time.monotonic() + PATIENCE_S
        while True:
            event = json.loads(self.raw.recv(max(deadline - time.monotonic(), 0)))
            self.seen.append(event)
            if fields.items() <= event.items() and condition(event):
                return event

    def of_type(self, type_):
        return [event for event in self.seen if event["type"] == type_]


class RunningService:
    def __init__(self, process, url):
        self.process, self.url = process, url
        self.http = httpx.Client(base_url=url, timeout=PATIENCE_S, trust_env=False)

    def socket(self, path, **query):
        url = httpx.URL(self.url.replace("http", "ws", 1) + path, params=query or None)
        return Socket(str(url))

    def events(self, **query):
        """Subscribe. Once this returns, no event can be missed."""
        socket = self.socket("/v1/events", **query)
        socket.send(type="clock")
        socket.until(type="clock")
        socket.seen.pop()
        return socket

    def ingest(self, participant, **query):
        return self.socket("/v1/ingest", participant=participant, **query)


@contextmanager
def running_service(data_folder, *arguments, command="serve", **popen_options):
    """Start `insula serve` on a free port, unless the arguments name one."""
    line = [*INSULA, command, "--port", "0", "--data", str(data_folder), *map(str, arguments)]
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True, **popen_options) as process:
        try:
            greeting = process.stdout.readline()
            assert "://" in greeting, "the service did not start"
            service = RunningService(process, greeting.split()[-1])
            with service.http:
                yield service
        finally:
            process.terminate()
            try:
                process.wait(10)
            finally:
                process.kill()
