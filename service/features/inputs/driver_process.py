"""Starts a driver in a process of its own, and reads what it writes."""

import asyncio
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from insula.service.sources.devices import slip

# A process that is silent this long is stuck. It covers the start of Python on a busy machine.
STUCK_S = 30.0
# One that is asked to end has this long to let its device go.
GRACE_S = 3.0

_CHILD = (sys.executable, "-P", "-m", "insula.service.sources.devices.child")


@asynccontextmanager
async def child(
    address: str,
) -> AsyncIterator[tuple[AsyncIterator[bytes], asyncio.StreamWriter]]:
    """Yield the frames that a new process writes until it ends or sticks, and its input."""
    pipe = asyncio.subprocess.PIPE
    # In a session of its own, it is not hit by the Ctrl-C that stops the service in good order.
    process = await asyncio.create_subprocess_exec(
        *_CHILD,
        address,
        stdin=pipe,
        stdout=pipe,
        stderr=asyncio.subprocess.DEVNULL,
        start_new_session=True,
    )
    assert process.stdin and process.stdout
    try:
        yield _frames(process.stdout), process.stdin
    finally:
        process.stdin.close()
        try:
            with suppress(TimeoutError):
                await asyncio.wait_for(process.stdout.read(), GRACE_S)
                await asyncio.wait_for(process.wait(), GRACE_S)
        finally:
            with suppress(ProcessLookupError):
                process.kill()


async def _frames(output: asyncio.StreamReader) -> AsyncIterator[bytes]:
    unpacker = slip.Unpacker()
    while True:
        try:
            async with asyncio.timeout(STUCK_S):
                data = await output.read(1 << 16)
        except TimeoutError:
            return
        if not data:
            return
        for frame in unpacker.process(data):
            yield frame
        await asyncio.sleep(0)
