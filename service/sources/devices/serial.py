"""A board on a serial port, through pyserial."""

import asyncio
import errno
import sys
import time
from contextlib import suppress
from pathlib import Path

import serial
from serial.tools.list_ports import comports
from serial.tools.list_ports_common import ListPortInfo

from insula.service.sources.devices import Address, Nearby
from insula.service.sources.devices.bridge import Bridge, UnavailableError
from insula.service.sources.devices.uart import UartReader
from insula.service.sources.files.choices import Choices

# Between looks at the port. Shorter stamps lines more exactly, and wakes the process more.
POLL_S = 0.005
READ_BYTES = 1 << 16


class Driver:
    def __init__(self, address: Address) -> None:
        Choices(address.columns)  # A mistyped option is refused before the port is opened.
        self._address = address

    async def stream(self, bridge: Bridge) -> None:
        name = self._address.target
        with open_port(name, self._address.baud) as port:

            def write(data: bytes) -> None:
                with suppress(OSError):  # A port that is gone is noticed by the next read.
                    port.write(data)

            bridge.find(name, f"a serial port, at {port.baudrate} baud")
            reader = UartReader(bridge, self._address, write)
            bridge.on_reading = reader.reply
            while True:
                try:
                    data = port.read(READ_BYTES)
                except OSError as error:
                    raise UnavailableError(f"{name} is gone. Plug it in again.") from error
                reader.process(data, time.monotonic())
                await asyncio.sleep(POLL_S)


async def nearby() -> list[Nearby]:
    """List the USB serial ports. Most computers also have built-in ones, with nothing on them."""
    # Linux numbers ports as they are plugged in. These links stay with their boards.
    lasting = {str(link.resolve()): str(link) for link in Path("/dev/serial/by-id").glob("*")}
    return [
        Nearby(
            port.description,
            f"a serial port, {port.device}",
            Address("serial", lasting.get(port.device, port.device)),
        )
        for port in _usb_ports()
    ]


def ports_here() -> str:
    names = ", ".join(port.device for port in _usb_ports())
    return f"The USB ports here: {names}." if names else "No USB serial port is plugged in."


def open_port(name: str, baud: int) -> serial.Serial:
    try:
        return serial.Serial(name, baud, timeout=0, write_timeout=0, exclusive=True)
    except (OSError, ValueError) as error:
        raise UnavailableError(f"{name}: {_remedy(error)}", needs_remedy=True) from error


def _usb_ports() -> list[ListPortInfo]:
    return sorted(port for port in comports() if port.vid is not None)


def _remedy(error: Exception) -> str:
    code = getattr(error, "errno", None)
    # On Windows pyserial gives only text, and a port that is in use is denied.
    is_denied_by_windows = sys.platform == "win32" and "PermissionError" in str(error)
    if code in (errno.EBUSY, errno.EAGAIN) or is_denied_by_windows:
        return "the port is busy. Close the program that has it, such as Arduino's Serial Monitor."
    if code in (errno.EACCES, errno.EPERM):
        return (
            "no permission to open it. Join the group that owns it, as with "
            "`sudo usermod -aG dialout $USER`, and log in again."
        )
    if code == errno.ENOENT or "FileNotFoundError" in str(error):
        return f"there is no such port. Plug the board in. {ports_here()}"
    return f"it cannot be opened as a serial port at that speed ({error}). {ports_here()}"
