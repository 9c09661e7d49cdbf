"""Runs `insula train` in another process, so that it takes nothing from the live path."""

import asyncio
import logging
import os
import re
import subprocess
import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress

from insula.dsp.errors import InputError

log = logging.getLogger(__name__)

NICENESS = 10
BAD_INPUT_STATUS = 2
_PROGRESS = re.compile(r"Training \[.*\] (\d+)%.*")


async def run_train(arguments: Sequence[str], progress: Callable[[float], None]) -> None:
    """Raise InputError with the command's own message if it fails. Cancelling ends the process."""
    with subprocess.Popen(
        [sys.executable, "-m", "insula.service.cli", "train", *arguments],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        errors="replace",
        env={**os.environ, "OMP_NUM_THREADS": "1", "PYTHONUTF8": "1"},
    ) as process:
        try:
            if sys.platform != "win32":
                with suppress(OSError):
                    os.setpriority(os.PRIO_PROCESS, process.pid, NICENESS)
            last_line = await asyncio.to_thread(_follow, process.stderr or (), progress)
            status = await asyncio.to_thread(process.wait)
        finally:
            process.kill()
    if status == BAD_INPUT_STATUS:
        raise InputError(last_line)
    if status:
        log.error("insula train ended with status %d: %s", status, last_line)
        raise InputError(f"training stopped with status {status}: see the service's log.")


def _follow(lines: Iterable[str], progress: Callable[[float], None]) -> str:
    """Pass on the progress that is printed, and return the last line that is something else."""
    last_line = ""
    for line in filter(None, map(str.strip, lines)):
        if match := _PROGRESS.fullmatch(line):
            progress(int(match[1]) / 100)
        else:
            last_line = line
    return last_line
