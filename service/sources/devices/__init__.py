"""Sensors that are wired or paired to this machine: Bluetooth, BrainFlow boards and serial ports.

A driver reads one device and hands ingest frames to a `Bridge`, which leads to the service. Each
driver needs a library from the extra `[devices]`, and is imported only when it is asked for.
"""

import asyncio
import importlib
from types import ModuleType
from typing import Annotated, Literal, Protocol

import msgspec
from msgspec import Meta

from insula.dsp.errors import InputError
from insula.service.limits import MAX_CHANNELS, MAX_NAME_CHARS, MAX_RATE_HZ
from insula.service.sources.devices.bridge import Bridge, UnavailableError

DriverName = Literal["ble", "brainflow", "serial"]
_Text = Annotated[str, Meta(max_length=MAX_NAME_CHARS)]
_Texts = Annotated[tuple[_Text, ...], Meta(max_length=MAX_CHANNELS)]

DEFAULT_BAUD = 115_200
FASTEST_BAUD = 12_000_000
# Between attempts to reach a device. Shorter finds it sooner, and keeps the radio busier.
RETRY_S = 0.5
NEEDS_EXTRA = (
    "Connecting devices needs Insula's extra [devices]: in Insula's folder, run "
    "pip install '.[devices]'."
)


class Address(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """Which device to read, and how. Each driver uses some of the fields."""

    driver: DriverName
    target: _Text = ""
    """A Bluetooth name or address, a board's name, or a serial port."""
    via: _Text = ""
    """Where a BrainFlow board is: its serial port, MAC address, IP address or serial number."""
    baud: Annotated[int, Meta(ge=1, le=FASTEST_BAUD)] = DEFAULT_BAUD
    rate_hz: Annotated[float, Meta(ge=0, le=MAX_RATE_HZ)] = 0.0
    columns: _Texts = ()
    electrodes: _Texts = ()


class Nearby(msgspec.Struct, frozen=True):
    """A device that was found."""

    name: str
    description: str
    address: Address


class Findings(msgspec.Struct):
    """The result of a search."""

    nearby: list[Nearby] = []
    problems: list[str] = []
    """Why some kinds of device could not be looked for, each with its remedy."""
    boards: list[str] = []
    """The names of BrainFlow's boards, most of which cannot be looked for."""


class Driver(Protocol):
    async def stream(self, bridge: Bridge) -> None:
        """Return if the device has no more to give; raise `UnavailableError` if it is lost."""


def driver_module(name: DriverName) -> ModuleType:
    try:
        return importlib.import_module(f"{__name__}.{name}")
    except ModuleNotFoundError as error:
        raise InputError(f"{error.name} is not installed. {NEEDS_EXTRA}") from error


async def keep_streaming(driver: Driver, bridge: Bridge, *, is_patient: bool = False) -> None:
    """Stream, and reconnect for ever. Unless patient, give up on a set-up that never worked."""
    while True:
        try:
            return await driver.stream(bridge)
        except UnavailableError as error:
            if error.needs_remedy and not (is_patient or bridge.has_found):
                raise
            bridge.lose(str(error))
        await asyncio.sleep(RETRY_S)
