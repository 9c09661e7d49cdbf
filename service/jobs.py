"""Work that is done in another process, so that it takes nothing from the live path.

The child reads one order on its standard input. On its standard output it writes messages, each
after its length: any number that report progress, and then one that ends the job.
"""

import asyncio
import logging
import os
import struct
import sys
import traceback
from collections.abc import Callable
from typing import TypeVar

import msgspec

from insula.dsp.errors import InputError
from insula.service.logs import Public

log = logging.getLogger(__name__)

NICENESS = 10
_LENGTH = struct.Struct("<Q")

_Order = TypeVar("_Order")
_Result = TypeVar("_Result")
OnProgress = Callable[[int, int], None]
"""Takes the steps that are done, and how many there are."""


class JobError(Exception):
    """A job ended for a cause that is not its input's. The log has the cause."""


class _Progress(msgspec.Struct, tag=True):
    done: int
    total: int


class _Done(msgspec.Struct, tag=True):
    result: msgspec.Raw


class _Refused(msgspec.Struct, tag=True):
    cause: str


class _Crashed(msgspec.Struct, tag=True):
    cause: str


_Ending = _Done | _Refused | _Crashed
_decoder: msgspec.msgpack.Decoder[_Progress | _Ending]
_decoder = msgspec.msgpack.Decoder(_Progress | _Ending)


async def run_job(
    module: str, order: object, result_type: type[_Result], on_progress: OnProgress | None = None
) -> _Result:
    """Give an order to a module that calls `do_job`. Cancelling this ends the process."""
    # -P keeps the working folder off the child's import path.
    child = await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", module),
        stdin=asyncio.subprocess.PIPE,
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.DEVNULL,
        env={**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
    )
    try:
        assert child.stdin and child.stdout
        child.stdin.write(msgspec.msgpack.encode(order))
        child.stdin.close()
        ending = await _follow(child.stdout, on_progress)
        status = await child.wait()
    finally:
        if child.returncode is None:
            child.kill()
    if isinstance(ending, _Done):
        return msgspec.msgpack.decode(ending.result, type=result_type)
    if isinstance(ending, _Refused):
        raise InputError(ending.cause)
    log.error("%s ended with status %d: %s", Public(module), status, ending.cause)
    raise JobError(f"status {status}")


async def _follow(pipe: asyncio.StreamReader, on_progress: OnProgress | None) -> _Ending:
    while True:
        try:
            (length,) = _LENGTH.unpack(await pipe.readexactly(_LENGTH.size))
            message = _decoder.decode(await pipe.readexactly(length))
        except asyncio.IncompleteReadError:
            return _Crashed("it gave no answer")
        if not isinstance(message, _Progress):
            return message
        if on_progress:
            on_progress(message.done, message.total)


def do_job(order_type: type[_Order], work: Callable[[_Order, OnProgress], object]) -> None:
    """Be the child: do the work that is ordered, and send back its progress and its result."""
    if sys.platform != "win32":
        os.nice(NICENESS)
    # What a library prints must not come between the messages.
    pipe = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())

    def send(message: msgspec.Struct) -> None:
        body = msgspec.msgpack.encode(message)
        pipe.write(_LENGTH.pack(len(body)) + body)
        pipe.flush()

    try:
        order = msgspec.msgpack.decode(sys.stdin.buffer.read(), type=order_type)
        result = work(order, lambda done, total: send(_Progress(int(done), int(total))))
        send(_Done(msgspec.Raw(msgspec.msgpack.encode(result))))
    except InputError as error:
        send(_Refused(_printable(str(error))))
    except OSError as error:
        send(_Refused(_printable(f"{error.filename or 'the disk'}: {error.strerror}.")))
    except Exception:
        send(_Crashed(_printable(traceback.format_exc())))
        sys.exit(1)


def _printable(text: str) -> str:
    return text.encode(errors="replace").decode()
