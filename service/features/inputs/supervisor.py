"""Devices on the service's own machine: it finds them, remembers them and keeps them running."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import replace
from importlib.util import find_spec

import msgspec

from insula.dsp.errors import InputError
from insula.service.features.inputs.local_device import LocalDevice
from insula.service.jobs import JobError, run_job
from insula.service.limits import MAX_LOCAL_DEVICES
from insula.service.live.feature import Feature
from insula.service.live.service import Service
from insula.service.sources.devices import NEEDS_EXTRA, Address, Findings
from insula.service.store import Store
from insula.service.store.rows import DeviceRow

# A search takes a few seconds. This is less than a page waits for it.
LONGEST_SEARCH_S = 25.0
ON_A_NODE = (
    "A node of a cluster runs no devices of its own: use `insula connect` where the device is."
)


class Supervisor(Feature):
    def __init__(self, service: Service, store: Store, is_node: bool) -> None:
        self.devices: dict[int, LocalDevice] = {}
        has_extra = all(map(find_spec, ("bleak", "brainflow", "serial")))
        self.hindrance = ON_A_NODE if is_node else "" if has_extra else NEEDS_EXTRA
        """Why no device can be run here, or empty."""
        self._service, self._store = service, store
        self._changing = asyncio.Lock()
        self._search: asyncio.Task[Findings] | None = None

    @asynccontextmanager
    async def streaming(self) -> AsyncIterator[None]:
        for row in () if self.hindrance else await asyncio.to_thread(self._store.devices):
            self._start(row)
        try:
            yield
        finally:
            searches = [self._search] if self._search else []
            await _stop(*(device.task for device in self.devices.values()), *searches)

    async def find(self) -> Findings:
        """Look for devices. Those who ask meanwhile share the one search."""
        self._check_possible()
        if self._search is None or self._search.done():
            self._search = asyncio.create_task(_search())
        return await asyncio.shield(self._search)

    async def add(self, participant: str, name: str, address: Address) -> LocalDevice:
        self._check_possible()
        async with self._changing:
            for other in self.devices.values():
                if _identity(other.address) == _identity(address):
                    raise InputError(f"{other.row.name} is already remembered: forget it first.")
            if len(self.devices) >= MAX_LOCAL_DEVICES:
                raise InputError(f"The limit is {MAX_LOCAL_DEVICES} devices: forget one first.")
            stored = msgspec.json.encode(address).decode()
            row = await asyncio.to_thread(self._store.add_device, participant, name, stored)
            return self._start(row)

    async def give(self, device: LocalDevice, participant: str) -> LocalDevice:
        """Start a device afresh, for this wearer."""
        async with self._changing:
            if device.row.id not in self.devices:
                raise InputError(f"{device.row.name} has just been forgotten.")
            await _stop(self.devices[device.row.id].task)
            await asyncio.to_thread(self._store.move_device, device.row.id, participant)
            return self._start(replace(device.row, participant=participant))

    async def forget(self, device: LocalDevice) -> None:
        async with self._changing:
            await asyncio.to_thread(self._store.delete_device, device.row.id)
            await _stop(self.devices.pop(device.row.id, device).task)

    async def erase(self, participant: str) -> None:
        """A participant who is deleted must not be brought back by their device."""
        theirs = [each for each in self.devices.values() if each.row.participant == participant]
        for device in theirs:
            device.row = replace(device.row, participant=None)
        await _stop(*(device.task for device in theirs))

    def _start(self, row: DeviceRow) -> LocalDevice:
        self.devices[row.id] = LocalDevice(row, self._service, self._store)
        return self.devices[row.id]

    def _check_possible(self) -> None:
        if self.hindrance:
            raise InputError(self.hindrance)


async def _search() -> Findings:
    with suppress(TimeoutError, JobError):
        async with asyncio.timeout(LONGEST_SEARCH_S):
            return await run_job("insula.service.sources.devices.search", None, Findings)
    return Findings(problems=["The search did not finish. Try again."])


def _identity(address: Address) -> tuple[str, str, str]:
    return address.driver, address.target.casefold(), address.via.casefold()


async def _stop(*tasks: "asyncio.Task[object]") -> None:
    for task in tasks:
        task.cancel()
    await asyncio.gather(*tasks, return_exceptions=True)
