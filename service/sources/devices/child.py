"""The process in which a service runs a driver, so that a vendor's library cannot take it down.

Its argument is an `Address` in JSON. It writes packets as firmware would on a serial line, reads
readings as JSON lines, and ends when its input does.
"""

import asyncio
import json
import os
import sys
import threading
import time
from contextlib import suppress
from typing import BinaryIO

import msgspec

from insula.dsp.errors import InputError
from insula.service.sources.devices import Address, driver_module, keep_streaming, slip
from insula.service.sources.devices.bridge import Bridge, Frame, News

# An empty packet goes out this often, to show that the process is not stuck.
HEARTBEAT_S = 1.0
# A driver has this long to let its device go.
GRACE_S = 5.0


class Pipe(Bridge):
    def __init__(self, output: BinaryIO) -> None:
        super().__init__()
        self._output = output

    def write(self, message: msgspec.Struct | bytes) -> None:
        data = message if isinstance(message, bytes) else msgspec.json.encode(message)
        with suppress(BrokenPipeError):  # The service is gone, and the input has ended too.
            self._output.write(slip.pack(data))
            self._output.flush()

    def _forward(self, frame: Frame) -> None:
        self.write(frame)

    def _show(self, news: News) -> None:
        self.write(news)


async def stream(address: Address, pipe: Pipe) -> None:
    try:
        driver = driver_module(address.driver).Driver(address)
        await keep_streaming(driver, pipe, is_patient=True)
    except InputError as error:
        pipe.tell(News("failed", str(error)))


async def run(pipe: Pipe, address: Address) -> None:
    work = asyncio.create_task(stream(address, pipe))
    loop = asyncio.get_running_loop()

    def listen() -> None:
        with suppress(RuntimeError), open(0, "rb", closefd=False) as lines:  # The loop may close.
            for line in lines:
                loop.call_soon_threadsafe(pipe.on_reading, json.loads(line))
            loop.call_soon_threadsafe(work.cancel)
        time.sleep(GRACE_S)
        os._exit(1)

    threading.Thread(target=listen, daemon=True).start()
    while not work.done():
        pipe.write(b"")
        await asyncio.wait([work], timeout=HEARTBEAT_S)
    if not work.cancelled():
        work.result()


def main() -> None:
    # Whatever a library prints must not come among the packets.
    output = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    address = msgspec.json.decode(sys.argv[1], type=Address)
    asyncio.run(run(Pipe(output), address))


if __name__ == "__main__":
    main()
