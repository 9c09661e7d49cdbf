"""Asks the system not to wake the loop for a socket until some bytes have come (SO_RCVLOWAT)."""

import asyncio
import socket
import sys
from contextlib import suppress

# The share of the expected bytes that is waited for. More would be missed when frames get shorter.
SURE_SHARE = 0.85


class LowWaterMark:
    """Waking for a frame costs more than parsing it. A socket that closes wakes the loop anyway."""

    def __init__(self, transport: asyncio.BaseTransport, now: float) -> None:
        self._socket = transport.get_extra_info("socket") if sys.platform == "linux" else None
        self._mark = 1
        self._n_bytes, self._since = 0, now

    def count(self, n_bytes: int) -> None:
        self._n_bytes += n_bytes

    def raise_for(self, seconds: float, now: float, most_bytes: int) -> None:
        """Sleep through a little less than what has lately come in so many seconds."""
        bytes_per_s = self._n_bytes / max(now - self._since, 1.0)
        self._n_bytes, self._since = 0, now
        self._set(min(max(int(SURE_SHARE * bytes_per_s * seconds), 1), most_bytes))

    def lower(self) -> None:
        self._set(1)

    def forget(self) -> None:
        """The socket has closed, and its number may soon be another's."""
        self._socket = None

    def _set(self, mark: int) -> None:
        if self._socket and mark != self._mark:
            self._mark = mark
            with suppress(OSError):  # It is closing.
                self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVLOWAT, mark)
