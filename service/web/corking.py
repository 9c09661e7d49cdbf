"""Writes the frames that a route sends in a row with one system call."""

from typing import Any

from websockets.protocol import State

from insula.service.web.keepalive import PatientProtocol

# A key of a `websocket.send` message: true if another follows at once. Other servers ignore it.
MORE = "insula.more"
# More than this in one write would gain little, and be slow to notice a client that is behind.
MOST_CORKED = 16


class CorkingProtocol(PatientProtocol):
    _n_corked = 0

    async def send(self, message: Any) -> None:
        is_clear = self.conn.state is State.OPEN and self.writable.is_set()
        if message.get(MORE) and is_clear and self._n_corked < MOST_CORKED:
            self._n_corked += 1
            self.conn.send_text(message["text"].encode())  # The next write takes it along.
        else:
            self._n_corked = 0
            await super().send(message)
