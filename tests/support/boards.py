"""A board on a pseudo-terminal, a bridge that keeps all it is given, and `insula connect`."""

import os
import subprocess
import threading
import tty
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from insula.service.signals import Chunk, Recording, Stream
from insula.service.sources.devices.bridge import Bridge
from insula.service.sources.frames import Samples
from support.clients import CLIENTS, examples, run, tool
from support.service import insula, wait_for


class SerialBoard:
    """`port` is a link, as under /dev/serial/by-id, so that it can be unplugged and return."""

    def __init__(self, port):
        self.port = port
        self.plug_in()

    def plug_in(self):
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        self.port.symlink_to(os.ttyname(self._far))

    def unplug(self):
        self.port.unlink()
        os.close(self._near)
        os.close(self._far)

    def write(self, data):
        while data:
            data = data[os.write(self._near, data) :]

    def read(self):
        os.set_blocking(self._near, False)
        try:
            with suppress(BlockingIOError):
                return os.read(self._near, 4096)
            return b""
        finally:
            os.set_blocking(self._near, True)


class KeptBridge(Bridge):
    def __init__(self):
        super().__init__()
        self.frames, self.news = [], []

    def _forward(self, frame):
        self.frames.append(frame)

    def _show(self, news):
        self.news.append(news.message)

    def recording(self):
        """What the service would have, with time 0 at the first sample."""
        sent = [frame for frame in self.frames if isinstance(frame, Samples)]
        start_s = min((frame.t for frame in sent), default=0)
        chunks = []
        for number, said in self.declarations.items():
            times = np.concatenate([each.times for each in sent if each.stream == number]) - start_s
            rows = [row for each in sent if each.stream == number for row in each.values]
            stream = Stream(said.kind, tuple(said.channels), said.rate, said.unit)
            if said.kind == "markers":
                chunks.append(Chunk.of_markers(stream, times, [label for (label,) in rows]))
            else:
                chunks.append(Chunk(stream, times, np.array(rows, float)))
        return Recording("kept", chunks)


class Command:
    def __init__(self, process):
        self.process, self.lines = process, []
        threading.Thread(target=lambda: self.lines.extend(process.stdout), daemon=True).start()

    def says(self, text, times=1):
        def has_said():
            is_over = self.process.poll() is not None
            assert not is_over or self._count(text) >= times, self.lines
            return self._count(text) >= times

        wait_for(has_said)

    def _count(self, text):
        return sum(text in line for line in self.lines)


@contextmanager
def connecting(*arguments, **environment):
    options = {"stderr": subprocess.STDOUT, "env": os.environ | environment}
    process = insula("connect", *arguments, background=True, **options)
    try:
        yield Command(process)
    finally:
        process.terminate()
        try:
            process.wait(20)
        finally:
            process.kill()


def serial_firmware(folder):
    """Compile the C README's serial example. Return a function of its arguments and its input."""
    (folder / "example.c").write_text("\n".join(examples(CLIENTS / "c/README.md", "c")))
    source, program = Path(__file__).parents[1] / "clients/probes/serial.c", folder / "firmware"
    flags = ["-std=c99", "-Wall", "-Wconversion", "-Werror", "-fsanitize=undefined"]
    run(tool("gcc"), *flags, f"-I{folder}", f"-I{CLIENTS / 'c'}", source, "-o", program, "-lm")

    def firmware(*arguments, given=b""):
        done = subprocess.run([program, *arguments], input=given, capture_output=True, check=True)
        assert not done.stderr
        return done.stdout

    return firmware
