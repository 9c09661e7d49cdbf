"""Lets go of a WebSocket's client only when nothing at all has come from it."""

from uvicorn.protocols.websockets.websockets_sansio_impl import WebSocketsSansIOProtocol

# A timer that runs this late shows that the service stalled, and not the client.
STALLED_S = 1.0


class PatientProtocol(WebSocketsSansIOProtocol):
    """A pong queues behind all that its sender has sent, so a fast sender's is always late."""

    _was_heard = False
    _judged_at = 0.0

    def data_received(self, data: bytes) -> None:
        self._was_heard = True
        super().data_received(data)

    def send_keepalive_ping(self) -> None:
        self._listen_afresh()
        super().send_keepalive_ping()

    def keepalive_timeout(self) -> None:
        has_stalled = self.loop.time() > self._judged_at + STALLED_S
        if self._was_heard or self.read_paused or has_stalled:
            self._listen_afresh()
            self.pong_timer = self.loop.call_at(self._judged_at, self.keepalive_timeout)
        else:
            super().keepalive_timeout()

    def _listen_afresh(self) -> None:
        self._was_heard = False
        self._judged_at = self.loop.time() + (self.ping_timeout or 0.0)
