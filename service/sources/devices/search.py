"""The job that looks for devices on the service's machine."""

import asyncio
from contextlib import suppress

from insula.dsp.errors import InputError
from insula.service.jobs import do_job
from insula.service.sources.devices import Findings, driver_module


async def search() -> Findings:
    findings = Findings()
    for name in ("ble", "serial"):
        try:
            findings.nearby += await driver_module(name).nearby()
        except InputError as error:
            findings.problems.append(str(error))
    with suppress(InputError):
        findings.boards = sorted(driver_module("brainflow").BOARDS)
    return findings


if __name__ == "__main__":
    do_job(type(None), lambda *_: asyncio.run(search()))
