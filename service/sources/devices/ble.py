"""Bluetooth heart-rate sensors and Nordic UART boards, through bleak."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from bleak import BleakClient, BleakScanner
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData
from bleak.exc import (
    BleakBluetoothNotAvailableError,
    BleakBluetoothNotAvailableReason,
    BleakDBusError,
    BleakError,
)
from bleak.uuids import normalize_uuid_16

from insula.dsp.errors import InputError
from insula.service.names import printable
from insula.service.sources.devices import Address, Nearby, heart_rate
from insula.service.sources.devices.bridge import Bridge, UnavailableError
from insula.service.sources.devices.uart import UartReader
from insula.service.sources.files.choices import Choices
from insula.service.sources.frames import Report

HEART_RATE_SERVICE, MEASUREMENT, BATTERY_LEVEL = map(normalize_uuid_16, (0x180D, 0x2A37, 0x2A19))
UART_SERVICE, TO_BOARD, FROM_BOARD = (f"6e40000{n}-b5a3-f393-e0a9-e50e24dcca9e" for n in "123")
_SERVICES = {HEART_RATE_SERVICE: "a heart-rate sensor", UART_SERVICE: "a Nordic UART board"}
# Headbands speak protocols of their own, which BrainFlow knows. The first match wins.
_BOARDS = {"MuseS": "muse-s", "Muse": "muse-2", "Ganglion": "ganglion"}

# Sensors advertise about once a second. A shorter scan may miss a second one of the same name.
SCAN_S = 3.0
BATTERY_EVERY_S = 60.0
TICK_S = 0.1
MOST_UNSENT_REPLIES = 32
# The most that every Bluetooth link takes in one write.
WRITE_BYTES = 20

_WAKE_IT = "Put it on or switch it on, and disconnect any phone or app that is using it."
_NO_ADAPTER = (
    "This machine has no Bluetooth LE adapter, or its Bluetooth service is not running. Plug an "
    "adapter in. On Linux, also run `sudo systemctl start bluetooth`."
)
_NO_PERMISSION = (
    "No permission to use Bluetooth. Allow it for this terminal in the system's privacy settings; "
    "on Linux, join the group `bluetooth` and log in again."
)

# It warns of what it cannot check, such as BlueZ's version, on top of the live line.
logging.getLogger("bleak").setLevel(logging.ERROR)


class Driver:
    def __init__(self, address: Address) -> None:
        Choices(address.columns)  # A mistyped option is refused before the scan.
        self._address = address
        # Once found, a device is known by its address, so that a namesake never takes its place.
        self._wanted = self._label = address.target

    async def stream(self, bridge: Bridge) -> None:
        device, name = await self._find(bridge)
        self._wanted, self._label = device.address, name
        try:
            async with BleakClient(device) as client:
                await self._listen(client, bridge)
        except (BleakError, OSError, EOFError) as error:
            raise UnavailableError(f"The link to {name} failed. {_WAKE_IT}") from error
        raise UnavailableError(self._absence())

    async def _find(self, bridge: Bridge) -> tuple[BLEDevice, str]:
        seen = await _scan(until=self._wanted)
        named = [(device, _name(device, data), _service(data)) for device, data in seen]
        matches = _matches(named, self._wanted)
        if len(matches) == 1:
            return matches[0]
        if matches:
            choices = ", ".join(f"{name} ({device.address})" for device, name in matches)
            raise InputError(f"Several sensors are near: {choices}. Give one's name or address.")
        others = "; ".join(map(_hint, filter(None, (_nearby(*each) for each in seen))))
        is_choosing = others and not bridge.has_found
        raise UnavailableError(self._absence() + (f" Near: {others}." if is_choosing else ""))

    def _absence(self) -> str:
        return f"Looking for {self._label or 'a heart-rate sensor or a UART board'}. {_WAKE_IT}"

    async def _listen(self, client: BleakClient, bridge: Bridge) -> None:
        offered = [text for uuid, text in _SERVICES.items() if client.services.get_service(uuid)]
        if not offered:
            raise UnavailableError(
                f"{self._label} offers neither heart rate nor a UART. On a watch, turn on "
                "heart-rate broadcast; for a headband, use `insula connect brainflow`.",
                needs_remedy=True,
            )
        bridge.find(self._label, f"{' and '.join(offered)}, at {client.address}")
        if client.services.get_service(HEART_RATE_SERVICE):
            await client.start_notify(
                MEASUREMENT,
                lambda _, packet: heart_rate.forward(bytes(packet), time.monotonic(), bridge),
            )
        uart = None
        if client.services.get_service(UART_SERVICE):
            uart = _Uart(client, bridge, self._address)
            await client.start_notify(FROM_BOARD, uart.hear)
        battery_due = 0.0
        while client.is_connected:
            if time.monotonic() >= battery_due:
                battery_due = time.monotonic() + BATTERY_EVERY_S
                await _report_battery(client, bridge)
            if uart:
                await uart.tick()
            await asyncio.sleep(TICK_S)


class _Uart:
    """bleak calls `hear`, and would only log what that raises, so `tick` raises it instead."""

    def __init__(self, client: BleakClient, bridge: Bridge, address: Address) -> None:
        self._client = client
        self._unsent: deque[bytes] = deque(maxlen=MOST_UNSENT_REPLIES)
        self._error: InputError | None = None
        self._reader = UartReader(bridge, address, self._unsent.append)
        bridge.on_reading = self._reader.reply

    def hear(self, _: object, data: bytearray) -> None:
        try:
            self._reader.process(bytes(data), time.monotonic())
        except InputError as error:
            self._error = error

    async def tick(self) -> None:
        self.hear(None, bytearray())
        if self._error:
            raise self._error
        data = b"".join(self._unsent)
        self._unsent.clear()
        for at in range(0, len(data), WRITE_BYTES):
            with suppress(BleakError):  # A board need not take replies.
                await self._client.write_gatt_char(TO_BOARD, data[at : at + WRITE_BYTES])


async def nearby() -> list[Nearby]:
    return list(filter(None, (_nearby(device, data) for device, data in await _scan())))


async def _scan(until: str = "") -> list[tuple[BLEDevice, AdvertisementData]]:
    """Return what is near, the nearest first. Stop early on seeing the address `until`."""
    is_there = asyncio.Event()

    def on_seen(device: BLEDevice, _: AdvertisementData) -> None:
        if device.address.casefold() == until.casefold():
            is_there.set()

    with _naming_remedies():
        async with BleakScanner(on_seen) as scanner:
            with suppress(TimeoutError):
                await asyncio.wait_for(is_there.wait(), SCAN_S)
    seen = scanner.discovered_devices_and_advertisement_data.values()
    return sorted(seen, key=lambda each: -each[1].rssi)


@contextmanager
def _naming_remedies() -> Iterator[None]:
    try:
        yield
    except (BleakError, OSError, EOFError) as error:
        raise UnavailableError(_remedy(error), needs_remedy=True) from error


def _remedy(error: Exception) -> str:
    if isinstance(error, BleakBluetoothNotAvailableError):
        if error.reason is BleakBluetoothNotAvailableReason.POWERED_OFF:
            return "Bluetooth is switched off. Turn it on in the system's settings."
        return _NO_PERMISSION if error.reason.name.startswith("DENIED") else _NO_ADAPTER
    name = error.dbus_error if isinstance(error, BleakDBusError) else ""
    if isinstance(error, PermissionError) or name.endswith(("AccessDenied", "NotAuthorized")):
        return _NO_PERMISSION
    if isinstance(error, OSError) or name.startswith("org.freedesktop."):
        return _NO_ADAPTER
    return f"Bluetooth could not scan ({error}). Turn it off and on again."


def _matches(seen: list[tuple[BLEDevice, str, str]], wanted: str) -> list[tuple[BLEDevice, str]]:
    """Go by address or whole name, then by part of a name, first among the known services."""
    wanted = wanted.casefold()
    whole = [(d, n) for d, n, _ in seen if wanted in (d.address.casefold(), n.casefold())]
    part = [(d, n, service) for d, n, service in seen if wanted in n.casefold()]
    known = [(d, n) for d, n, service in part if service]
    return whole or known or [(d, n) for d, n, _ in part if wanted]


def _name(device: BLEDevice, data: AdvertisementData) -> str:
    """Anyone can advertise any name, so it is not let near a terminal as it is."""
    name = printable(data.local_name or device.name or "").strip()
    return name or device.address


def _service(data: AdvertisementData) -> str:
    return next((text for uuid, text in _SERVICES.items() if uuid in data.service_uuids), "")


def _nearby(device: BLEDevice, data: AdvertisementData) -> Nearby | None:
    name = _name(device, data)
    if board := next((board for start, board in _BOARDS.items() if name.startswith(start)), ""):
        return Nearby(name, "an EEG device", Address("brainflow", board, via=device.address))
    service = _service(data)
    return Nearby(name, service, Address("ble", device.address)) if service else None


def _hint(found: Nearby) -> str:
    is_board = found.address.driver == "brainflow"
    how = f"use `insula connect brainflow {found.address.target}`"
    return f"{found.name} ({how if is_board else found.description})"


async def _report_battery(client: BleakClient, bridge: Bridge) -> None:
    with suppress(BleakError):  # Many have no battery service, and some keep it for paired hosts.
        level = await client.read_gatt_char(BATTERY_LEVEL)
        if level and level[0] <= 100:
            bridge.report(Report(battery=level[0]))
