import asyncio
import subprocess
import sys

from insula.service.features.inputs import lsl
from insula.service.sources.lsl import reader
from insula.service.store import Store
from support.live import Heard, bare_service
from support.service import PATIENCE_S

# With no file descriptor to spare, it answers a search but can accept no connection.
WALLED_OUTLET = """
import os, resource, sys
from insula.service.lsl import confined
outlet = confined().StreamOutlet(confined().StreamInfo("Walled", "PPG", 1, 64, "float32", "w"))
os.nice(19)
resource.setrlimit(resource.RLIMIT_NOFILE, (3, 3))
print("ready", flush=True)
sys.stdin.read()
"""


def test_an_outlet_that_is_listed_but_cannot_be_read_is_reported(tmp_path, monkeypatch):
    monkeypatch.setattr(reader, "CONNECT_TIMEOUT_S", 0.2)

    async def first_event():
        service = bare_service(Store(tmp_path))
        heard = Heard(service)
        async with lsl.LslSource(service, (), lambda _: False).running():
            async with asyncio.timeout(PATIENCE_S):
                while not heard.events:
                    await asyncio.sleep(0.02)
        return heard.events[0]

    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", WALLED_OUTLET], **pipes) as outlet:
        try:
            outlet.stdout.readline()
            told = asyncio.run(first_event())
        finally:
            outlet.kill()
    assert (told.status, told.name) == ("refused", "Walled") and "firewall" in told.message
