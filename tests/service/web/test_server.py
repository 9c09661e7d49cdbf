import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import httpx

from insula.service.web.server import bind
from support.service import PATIENCE_S


def test_accepted_sockets_send_small_frames_at_once():
    with bind("127.0.0.1", 0) as listener:
        listener.listen()
        with socket.create_connection(listener.getsockname()), listener.accept()[0] as accepted:
            assert accepted.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


SLOW_TO_START = """
import os
from fastapi import FastAPI
from insula.service.web.server import bind, serve

app, listener = FastAPI(), bind("127.0.0.1", 0)
app.get("/")(lambda: "the dashboard")
app.get("/healthz")(lambda: "ok")
port = listener.getsockname()[1]
steps = [("beats", lambda: print(port, flush=True)), ("EEG", lambda: os.read(0, 1))]
serve(app, listener, "127.0.0.1", steps, print, None)
"""


@contextmanager
def slow_to_start():
    line = [sys.executable, "-c", SLOW_TO_START]
    with subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            url = f"http://127.0.0.1:{int(process.stdout.readline())}"
            with httpx.Client(base_url=url, timeout=PATIENCE_S, trust_env=False) as http:
                yield process, http
        finally:
            process.kill()


def test_while_it_compiles_the_dashboard_says_so_and_other_requests_wait():
    with slow_to_start() as (process, http), ThreadPoolExecutor() as pool:
        health = pool.submit(http.get, "/healthz")
        assert "code for EEG: step 2 of 2" in http.get("/").text
        assert not health.done()
        process.stdin.close()
        assert (health.result().json(), http.get("/").json()) == ("ok", "the dashboard")


def test_it_can_be_stopped_while_it_compiles():
    with slow_to_start() as (process, _):
        process.terminate()
        assert process.wait(PATIENCE_S) == -signal.SIGTERM
