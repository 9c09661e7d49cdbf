"""A real NATS broker, nodes on it, and a wristband that finds whichever node answers."""

import itertools
import socket
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress

from websockets.exceptions import WebSocketException

from insula.service.sources.simulator import simulate
from support.clients import tool
from support.service import running_service, wait_for

PASSWORD = "not-for-the-log"
RESTING_BPM = 68


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def metric(service, name):
    lines = service.http.get("/metrics").raise_for_status().text.splitlines()
    return next(float(line.split()[-1]) for line in lines if line.startswith(f"insula_{name} "))


class Broker:
    """Runs for as long as its `with` block lasts. With no folder, it has no JetStream."""

    def __init__(self, folder):
        self.folder, self.port = folder, free_port()
        self.url = f"nats://insula:{PASSWORD}%2F@127.0.0.1:{self.port}"

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self):
        options = f"--addr 127.0.0.1 --port {self.port} --user insula --pass {PASSWORD}/".split()
        options += ["--jetstream", "--store_dir", self.folder] if self.folder else []
        self.process = subprocess.Popen([tool("nats-server"), *options], stderr=subprocess.DEVNULL)
        wait_for(lambda: is_listening(self.port))

    def kill(self):
        self.process.kill()
        self.process.wait()


@contextmanager
def running_nodes(broker, folders, *arguments):
    """Start a node for each data folder, all at once. Each logs to `log` in its folder."""

    def start(folder):
        folder.mkdir(exist_ok=True)
        log = stack.enter_context((folder / "log").open("a"))
        node = running_service(folder, "--bus", broker.url, *arguments, stderr=log)
        node = stack.enter_context(node)
        node.folder = folder
        return node

    with ExitStack() as stack:
        with ThreadPoolExecutor() as pool:
            nodes = list(pool.map(start, folders))
        yield nodes


class Wristband:
    """Sends simulated PPG in real time. When its socket fails, it tries the next `connect`."""

    PACKET_S = 0.25

    def __init__(self, *connects, head_start_s=0):
        (self._ppg,) = simulate(180, kinds=["ppg"], resting_bpm=RESTING_BPM).recording.chunks
        self._connects, self._head_start_s = connects, head_start_s
        self._is_off = threading.Event()
        self._thread = threading.Thread(target=self._run)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._is_off.set()
        self._thread.join()

    def _run(self):
        rate_hz = self._ppg.stream.rate_hz
        size, sent = round(self.PACKET_S * rate_hz), 0
        due = round(self._head_start_s * rate_hz)
        for connect in itertools.cycle(self._connects):
            with suppress(OSError, WebSocketException), connect() as link:
                link.send(type="stream", stream=0, kind="ppg", rate=rate_hz, simulated=True)
                while not self._is_off.wait(self.PACKET_S):
                    due += size
                    values = self._ppg.values[sent:due, :1].tolist()
                    t, sent = sent / rate_hz, due
                    link.send(type="samples", stream=0, t=t, values=values)
            if self._is_off.wait(self.PACKET_S):
                return
