import asyncio
import signal
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from insula.dsp.errors import InputError
from insula.service.cli._options import DEFAULT_PORT, ColumnsOption
from insula.service.limits import MAX_RATE_HZ
from insula.service.sources.devices import (
    DEFAULT_BAUD,
    FASTEST_BAUD,
    Address,
    Driver,
    driver_module,
)

command = typer.Typer(help="Stream a sensor on this machine to a service.", no_args_is_help=True)

DEFAULT_URL = f"http://127.0.0.1:{DEFAULT_PORT}"
Participant = Annotated[str | None, typer.Option(metavar="ID", help="Who wears it.")]
To = Annotated[str, typer.Option(metavar="URL", help="The service.")]
Token = Annotated[
    str | None,
    typer.Option(envvar="INSULA_TOKEN", help="A device token, if the service needs one."),
]
Rate = Annotated[
    float | None,
    typer.Option(metavar="HZ", help="How many lines a board prints a second; else it is measured."),
]


@command.command()
def ble(
    name: Annotated[
        str, typer.Argument(help="Part of its name, or its address; else the only one near.")
    ] = "",
    rate: Rate = None,
    column: ColumnsOption = None,
    participant: Participant = None,
    to: To = DEFAULT_URL,
    token: Token = None,
) -> None:
    """A Bluetooth heart-rate sensor, or a board with the Nordic UART service."""
    address = Address("ble", name, rate_hz=_checked(rate), columns=tuple(column or ()))
    _stream(driver_module("ble").Driver(address), to, participant, token)


@command.command()
def brainflow(
    board: Annotated[
        str, typer.Argument(help="Such as muse-2, cyton or synthetic. Leave it out for the list.")
    ] = "",
    via: Annotated[
        str,
        typer.Option(metavar="WHERE", help="Its serial port, MAC or IP address, or serial number."),
    ] = "",
    electrodes: Annotated[
        str, typer.Option(metavar="Fp1,Fp2,...", help="Where each EEG channel is.")
    ] = "",
    play: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Play BrainFlow's recording of it: one for each preset."),
    ] = None,
    participant: Participant = None,
    to: To = DEFAULT_URL,
    token: Token = None,
) -> None:
    """A Muse, an OpenBCI board, an EmotiBit, a Unicorn, or any other BrainFlow board."""
    module = driver_module("brainflow")
    if not board:
        print("\n".join(sorted(module.BOARDS)))
        return
    names = tuple(name.strip() for name in electrodes.split(",")) if electrodes else ()
    address = Address("brainflow", board, via, electrodes=names)
    _stream(module.Driver(address, play or ()), to, participant, token)


@command.command()
def serial(
    port: Annotated[str, typer.Argument(help="Such as /dev/ttyUSB0 or COM3.")] = "",
    baud: Annotated[
        int, typer.Option(metavar="N", min=1, max=FASTEST_BAUD, help="As in Serial.begin().")
    ] = DEFAULT_BAUD,
    rate: Rate = None,
    column: ColumnsOption = None,
    participant: Participant = None,
    to: To = DEFAULT_URL,
    token: Token = None,
) -> None:
    """A board that prints lines of numbers, or sends Insula's frames."""
    module = driver_module("serial")
    if not port:
        raise InputError(f"Name the board's serial port. {module.ports_here()}")
    address = Address("serial", port, "", baud, _checked(rate), tuple(column or ()))
    _stream(module.Driver(address), to, participant, token)


def _checked(rate_hz: float | None) -> float:
    if rate_hz is not None and not 0 < rate_hz <= MAX_RATE_HZ:
        raise InputError(f"--rate {rate_hz:g}: give a rate above 0 and up to {MAX_RATE_HZ:g} Hz.")
    return rate_hz or 0.0


def _stream(driver: Driver, to: str, participant: str | None, token: str | None) -> None:
    from insula.service.sources.devices.console import Console

    async def until_stopped() -> None:
        # A sensor that is not let go stays connected to this machine, and hidden from all others.
        task, loop = asyncio.current_task(), asyncio.get_running_loop()
        assert task
        signal.signal(signal.SIGTERM, lambda *_: loop.call_soon_threadsafe(task.cancel))
        await Console(to, participant, token).run(driver)

    with suppress(asyncio.CancelledError):
        asyncio.run(until_stopped())
