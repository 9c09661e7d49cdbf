"""What a driver talks to: it takes a device's samples and news, and gives readings back."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

import msgspec
import numpy as np

from insula.dsp.arrays import Array
from insula.dsp.errors import InputError
from insula.service.limits import MAX_ID_CHARS
from insula.service.signals import KINDS, Kind, Stream
from insula.service.sources.frames import Declaration, Report, Samples

# Drivers number their streams by kind from here, clear of the low numbers that firmware uses.
FIRST_STREAM = 0xFF00
# A longer run of samples is split, to stay well within the limit on a frame.
VALUES_A_FRAME = 16_384
NOTICES_REMEMBERED = 64

Frame = Declaration | Samples | Report | bytes
"""Bytes are a binary frame."""


class UnavailableError(InputError):
    """The device cannot be read now. `needs_remedy` says that waiting is unlikely to help."""

    def __init__(self, message: str, *, needs_remedy: bool = False) -> None:
        super().__init__(message)
        self.needs_remedy = needs_remedy


class News(msgspec.Struct, frozen=True, tag="news", tag_field="type"):
    """Something for a person to read. Only a `notice` leaves the device's state as it was."""

    state: Literal["searching", "connected", "failed", "notice"]
    message: str


class Bridge(ABC):
    def __init__(self) -> None:
        self.name = ""
        self.has_found = False
        self.facts: dict[str, Any] = {}
        """All that the device has reported of itself."""
        self.declarations: dict[int, Declaration] = {}
        self.on_reading: Callable[[Mapping[str, Any]], None] = lambda event: None
        """Given each `heart_rate` and `beat` that comes back. A driver may replace it."""
        self._state = self._found = News("connected", "")
        self._noticed: deque[str] = deque(maxlen=NOTICES_REMEMBERED)

    @abstractmethod
    def _forward(self, frame: Frame) -> None:
        """Pass a frame to the service without waiting, or drop it if that cannot be done."""

    @abstractmethod
    def _show(self, news: News) -> None: ...

    def find(self, name: str, description: str) -> None:
        self.name, self.has_found = name[:MAX_ID_CHARS], True
        self._found = News("connected", f"Found {name}: {description}.")
        self.tell(self._found)
        self.report(Report(name=self.facts.get("name") or self.name))

    def doubt(self, fault: str) -> None:
        """Say what is wrong with a connected device; or, given nothing, that all is well."""
        self.tell(News("searching", fault) if fault else self._found)

    def lose(self, cause: str) -> None:
        self.tell(News("searching", cause))
        if self.has_found:
            self.report(Report(battery=None, contact=None))

    def notice(self, message: str) -> None:
        """Say something, unless it was lately said and the device's state has not changed."""
        if message not in self._noticed:
            self._noticed.append(message)
            self._show(News("notice", message))

    def tell(self, state: News) -> None:
        if state != self._state:
            self._state = state
            self._noticed.clear()
            self._show(state)

    def report(self, report: Report) -> None:
        if report.asleep is True or not report.stated().items() <= self.facts.items():
            self.facts |= report.stated()
            self._forward(report)

    def declare(self, declaration: Declaration) -> None:
        declaration = msgspec.structs.replace(declaration, name=declaration.name or self.name)
        if self.declarations.get(declaration.stream) != declaration:
            self.declarations[declaration.stream] = declaration
            self._forward(declaration)

    def relay(self, samples: Samples | bytes) -> None:
        self._forward(samples)

    def send(self, stream: Stream, times: Array, values: Array | Sequence[Sequence[Any]]) -> None:
        """Send rows, each at its own time. A stream is declared when it first has any."""
        if not len(times):
            return
        number = _number(stream.kind)
        channels = [channel[:MAX_ID_CHARS] for channel in stream.channels]
        self.declare(
            Declaration(
                number, stream.kind, stream.rate_hz, channels, stream.unit, "", stream.simulated
            )
        )
        stamps, rows = times.tolist(), np.asarray(values).tolist()
        step = VALUES_A_FRAME // (len(channels) + 1)
        for at in range(0, len(stamps), step):
            self._forward(Samples(number, stamps[at], rows[at : at + step], stamps[at : at + step]))


def describe(streams: Sequence[Stream]) -> str:
    """Write streams out, as in `eeg (TP9, TP10) at 256 Hz; eda at 15 Hz`."""

    def one(stream: Stream) -> str:
        channels = ", ".join(stream.channels) if len(stream.channels) <= 8 else ""
        names = f" ({channels or f'{len(stream.channels)} channels'})"
        is_named = stream.channels not in ((), (stream.kind,))
        rate = f" at {stream.rate_hz:g} Hz" if stream.rate_hz else ""
        return f"{stream.kind}{names if is_named else ''}{rate}"

    return "; ".join(map(one, streams))


def _number(kind: Kind) -> int:
    return FIRST_STREAM + KINDS.index(kind)
