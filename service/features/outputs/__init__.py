"""Ways out besides the WebSocket: OSC and LSL."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from typing import Protocol

from insula.service.clock import now
from insula.service.events.base import Event
from insula.service.events.core import State
from insula.service.features.outputs.lsl import LslOutput
from insula.service.features.outputs.osc import OscOutput
from insula.service.live.service import Service


class Output(Protocol):
    """Called on the event loop, so only `close` may wait."""

    def send(self, participant: str, events: Sequence[Event]) -> None: ...
    def forget(self, participant: str) -> None: ...
    def close(self) -> None: ...


@contextmanager
def sending(service: Service) -> Iterator[None]:
    """Send the service's events to each output that its config asks for."""
    config = service.settings.config.outputs
    with ExitStack() as stack:
        if config.osc:
            stack.enter_context(_attached(OscOutput(config.osc), service))
        if config.lsl:
            stack.enter_context(_attached(LslOutput(), service))
        yield


@contextmanager
def _attached(output: Output, service: Service) -> Iterator[None]:
    def leave(participant: str) -> None:
        # Receivers hold the last value, and cannot tell that we have gone.
        output.send(participant, [State(participant=participant, t=now())])
        output.forget(participant)

    with closing(output):
        service.on_events.append(output.send)
        service.on_leave.append(leave)
        yield
        service.on_events.remove(output.send)
        service.on_leave.remove(leave)
        for participant in service.lanes:
            leave(participant)
