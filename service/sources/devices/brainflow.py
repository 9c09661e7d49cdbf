"""Headbands and other boards, through BrainFlow."""

import asyncio
import difflib
import re
import time
import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from brainflow.board_shim import BoardIds, BoardShim, BrainFlowInputParams
from brainflow.exit_codes import BrainFlowError, BrainFlowExitCodes

from insula.dsp.errors import InputError
from insula.service.sources.devices import DEFAULT_BAUD, Address
from insula.service.sources.devices.boards import presets_of, quirks_of
from insula.service.sources.devices.bridge import Bridge, UnavailableError, describe
from insula.service.sources.devices.serial import open_port, ports_here
from insula.service.sources.frames import Report

BOARDS = {
    board.name.replace("_BOARD", "").replace("_", "-").casefold(): board.value
    for board in BoardIds
    if board.value >= BoardIds.SYNTHETIC_BOARD
}

# Between looks at the board's buffers: about one packet of a headband.
POLL_S = 0.02
# BrainFlow does not say when a board is gone, so this long a silence is taken to.
SILENCE_S = 4.0
BATTERY_EVERY_S = 30.0
# Samples that each buffer holds: 4 s of the fastest board.
BUFFER_SAMPLES = 65_536

_MAC_OR_UUID = re.compile(r"([\da-f]{2}:){5}[\da-f]{2}|[\da-f-]{36}", re.IGNORECASE)
_HOST = re.compile(r"(\d+(?:\.\d+){3})(?::(\d{1,5}))?")
_PORT = re.compile(r"/.+|COM\d+", re.IGNORECASE)


class Driver:
    def __init__(self, address: Address, recordings: Sequence[Path] = ()) -> None:
        """`recordings` are BrainFlow's files of the board's presets, to play in its place."""
        self._name = _board_named(address.target, address.via)
        self._address, self._recordings = address, recordings
        board_id = BOARDS[self._name]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Loading its library imports `pkg_resources`.
            BoardShim.disable_board_logger()
        numbers = sorted(BoardShim.get_board_presets(board_id))[: len(recordings) or None]
        descriptions = {number: BoardShim.get_board_descr(board_id, number) for number in numbers}
        self._presets = presets_of(self._name, descriptions, address.electrodes)
        if len(recordings) > len(numbers):
            raise InputError(f"{self._name} has {len(numbers)} presets: give one file for each.")
        for path, description in zip(recordings, descriptions.values(), strict=False):
            _check_recording(path, description["num_rows"], self._name)

    async def stream(self, bridge: Bridge) -> None:
        board = self._board()
        try:
            await asyncio.to_thread(self._start, board)
            streams = [signal.stream for preset in self._presets for signal in preset.signals]
            bridge.find(self._name, describe(streams))
            await self._read(board, bridge)
        except BrainFlowError as error:
            raise self._explained(error) from error
        finally:
            with suppress(BrainFlowError):
                await asyncio.to_thread(board.release_session)
        if not self._recordings:
            raise UnavailableError(f"{self._name} has stopped sending. Is it on, and in range?")

    def _board(self) -> BoardShim:
        settings, via = BrainFlowInputParams(), self._address.via
        if self._recordings:
            settings.master_board = BOARDS[self._name]
            for key, path in zip(("file", "file_aux", "file_anc"), self._recordings, strict=False):
                setattr(settings, key, str(path))
            return BoardShim(BoardIds.PLAYBACK_FILE_BOARD, settings)
        settings.other_info = quirks_of(self._name).other_info
        if _PORT.fullmatch(via):
            settings.serial_port = via
        elif _MAC_OR_UUID.fullmatch(via):
            settings.mac_address = via
        elif host := _HOST.fullmatch(via):
            settings.ip_address, settings.ip_port = host[1], int(host[2] or 0)
        else:
            settings.serial_number = via
        return BoardShim(BOARDS[self._name], settings)

    def _start(self, board: BoardShim) -> None:
        board.prepare_session()
        if command := "old_timestamps" if self._recordings else quirks_of(self._name).command:
            board.config_board(command)
        board.start_stream(BUFFER_SAMPLES)

    async def _read(self, board: BoardShim, bridge: Bridge) -> None:
        heard_at, battery_due = time.monotonic(), 0.0
        while True:
            for preset in self._presets:
                data = board.get_board_data(preset=preset.number)
                if not data.size:
                    continue
                heard_at = time.monotonic()
                for signal in preset.signals:
                    bridge.send(signal.stream, data[preset.time_row], data[signal.rows].T)
                level = 0 if preset.battery_row is None else data[preset.battery_row, -1]
                if 0 < level <= 100 and heard_at >= battery_due:
                    battery_due = heard_at + BATTERY_EVERY_S
                    bridge.report(Report(battery=round(level)))
            if time.monotonic() - heard_at > SILENCE_S:
                return
            await asyncio.sleep(POLL_S)

    def _explained(self, error: BrainFlowError) -> UnavailableError:
        code, via = BrainFlowExitCodes(error.exit_code), self._address.via
        if _PORT.fullmatch(via):
            try:  # BrainFlow does not say why a port would not open.
                open_port(via, DEFAULT_BAUD).close()
            except UnavailableError as cause:
                return cause
        if code is BrainFlowExitCodes.INVALID_ARGUMENTS_ERROR:
            remedy = f"Give its serial port or its address, with --via. {ports_here()}"
        elif code is BrainFlowExitCodes.UNABLE_TO_OPEN_PORT_ERROR:
            remedy = "Check that this machine has Bluetooth, that it is on, and that it is allowed."
        elif code is BrainFlowExitCodes.UNSUPPORTED_BOARD_ERROR:
            remedy = "BrainFlow cannot run it on this operating system."
        else:
            return UnavailableError(
                f"Looking for {self._name} ({code.name}). Switch it on, and close any app that is "
                "using it."
            )
        message = f"{self._name} cannot be opened ({code.name}). {remedy}"
        return UnavailableError(message, needs_remedy=True)


def _board_named(text: str, via: str) -> str:
    """Take `muse-2`, `Muse2` or `MUSE_2_BOARD`."""

    def letters(name: str) -> str:
        return re.sub(r"board|[\W_]", "", name.casefold())

    name = next((name for name in BOARDS if letters(name) == letters(text)), None)
    if name is None:
        near = difflib.get_close_matches(text.casefold(), BOARDS, n=4, cutoff=0.5)
        guess = f" Did you mean {' or '.join(near)}?" if near else ""
        raise InputError(
            f"There is no board {text!r}.{guess} `insula connect brainflow` lists them all."
        )
    # BrainFlow's plain Ganglion is the one on a USB dongle.
    return "ganglion-native" if name == "ganglion" and not _PORT.fullmatch(via) else name


def _check_recording(path: Path, n_rows: int, board: str) -> None:
    """BrainFlow would skip every line of another board's file, and say nothing."""
    with path.open(errors="replace") as file:
        n_found = len(re.split(r"[\t,]", file.readline(1 << 16).strip()))
    if n_found != n_rows:
        raise InputError(
            f"{path}: {n_found} columns, but BrainFlow writes {n_rows} for that preset of {board}. "
            "Give its files in the order of its presets; for other files, use `insula replay`."
        )
