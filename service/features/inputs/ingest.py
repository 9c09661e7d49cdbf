"""One device's connection to the ingest socket, without the socket."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import chain

import numpy as np

from insula.dsp.arrays import Array
from insula.dsp.errors import InputError
from insula.dsp.timeline.even_clock import LONGEST_BRIDGE_S, LONGEST_OVERLAP_S
from insula.service.events.heart import HeartRate
from insula.service.live.feed import Condition, Feed
from insula.service.live.roster import Roster
from insula.service.names import check_text
from insula.service.signals import KINDS, WAVEFORMS, Chunk
from insula.service.sources.bridges import true_type
from insula.service.sources.frames import Declaration, Packet, Report, Samples
from insula.service.sources.marker_codes import MarkerCodes
from insula.service.sources.recognise import Offer, Route, marker_text, recognise
from insula.service.sources.stream_clock import StreamClock, unit_s
from insula.service.sources.vocabulary import named_kind

URGENT = frozenset({"eeg", "markers"})
# A waveform in longer packets gains nothing by waiting, and could seem to have stopped.
SHORT_PACKET_S = 0.6


class Device:
    def __init__(
        self, participant: str, address: str, roster: Roster, on_move: Callable[[], None]
    ) -> None:
        self._address, self._origin = address, object()
        self.inlets: dict[int, Inlet] = {}
        self._unread: dict[int, Inlet] = {}
        self.condition = Condition()
        self._participant, self._roster, self._on_move = participant, roster, on_move

    def report(self, report: Report) -> None:
        vars(self.condition).update(report.stated())
        if report.asleep is True:
            for feed in (inlet.feed for inlet in self.inlets.values()):
                if feed.lane:
                    feed.lane.sleep(feed.stream)

    def declare(self, declaration: Declaration) -> None:
        """Open a stream. Declaring a number again replaces its stream, unless nothing differs."""
        former = self.inlets.get(declaration.stream)
        if former and former.declaration == declaration:
            return
        route = _route(declaration)
        self._unread.pop(declaration.stream, None)
        if former:
            self._roster.withdraw(self.inlets.pop(declaration.stream).feed)
        stream = route.stream(declaration.name or route.kind, declaration.rate)
        stream = replace(stream, simulated=declaration.simulated)
        identity = (self._participant, route.kind, declaration.stream, declaration.name)
        feed = Feed(
            stream,
            self._participant,
            "ingest",
            identity,
            self._origin,
            self._on_move,
            self.condition,
            address=self._address,
        )
        clock = StreamClock(
            id(self),
            siblings=lambda: (inlet.clock for inlet in self.inlets.values()),
            tell=feed.tell,
            kinds=[route.kind],
        )
        inlet = Inlet(declaration, route, feed, clock)
        if self._is_second_thermometer(inlet):
            self._unread[declaration.stream] = inlet
            return
        self._roster.offer(feed)
        self.inlets[declaration.stream] = inlet
        self._on_move()

    def inlet(self, number: int) -> "Inlet":
        if (inlet := self.inlets.get(number) or self._unread.get(number)) is None:
            raise InputError(
                f'stream {number} is not declared: first send {{"type":"stream",'
                f'"stream":{number},"kind":...}}'
            )
        return inlet

    @property
    def may_wait(self) -> bool:
        """Whether its frames can wait for its next heart rate."""
        inlets = self.inlets.values()
        has_heart = any(inlet.feed.stream.kind in HeartRate.kinds for inlet in inlets)
        return has_heart and all(inlet.may_wait for inlet in inlets)

    def present_s(self, now: float) -> float:
        """The time that its samples have reached, which a clock that is ahead or behind shifts."""
        inlets = self.inlets.values()
        return max(inlet.clock.newest_s + now - inlet.feed.arrived_at for inlet in inlets)

    def close(self) -> None:
        while self.inlets:
            self._roster.withdraw(self.inlets.popitem()[1].feed)

    def _is_second_thermometer(self, inlet: "Inlet") -> bool:
        """One device may have two, as EmotiBit does. The first is read."""
        kinds = {other.feed.stream.kind for other in self.inlets.values()}
        return inlet.feed.stream.kind == "temp" and "temp" in kinds and not self._unread


class Inlet:
    """One declared stream: it turns frames into chunks."""

    def __init__(
        self, declaration: Declaration, route: Route, feed: Feed, clock: StreamClock
    ) -> None:
        self.declaration, self.feed, self.clock = declaration, feed, clock
        self._route = route
        self._n_channels = _count_channels(declaration, route.kind)
        self._is_as_sent = route.scale == (1.0,) * self._n_channels
        self._period_s = 1 / declaration.rate if declaration.rate else 0.0
        self._steps_s: Array = np.empty(0)
        self._next_counter: int | None = None
        self._last_t = 0.0
        self._packet_s = math.inf
        self._codes = MarkerCodes(declaration.rate)

    @property
    def may_wait(self) -> bool:
        """Whether its frames can lie unread for a second, with no harm done."""
        kind = self._route.kind
        return kind not in URGENT and (kind not in WAVEFORMS or self._packet_s <= SHORT_PACKET_S)

    def chunk_of(self, frame: Samples | Packet, now: float) -> Chunk | None:
        if not len(frame.values):
            return None
        if isinstance(frame, Packet):
            return self._from_packet(frame, now)
        if frame.times is None:
            stamps = self._stamps(frame.t, len(frame.values))
        elif len(frame.times) == len(frame.values):
            stamps = np.array(frame.times)
        else:
            raise self._error(f"{len(frame.times)} times for {len(frame.values)} samples")
        if self._route.kind == "markers":
            return self._markers(stamps, frame.values, now)
        try:
            (width,) = set(map(len, frame.values))
            values = np.fromiter(chain.from_iterable(frame.values), np.float64, len(stamps) * width)
        except ValueError:
            shape = f"`values` must be rows of {self._n_channels} numbers, one row a sample"
            raise self._error(shape) from None
        return self._chunk(stamps, values.reshape(len(stamps), width), now)

    def _from_packet(self, packet: Packet, now: float) -> Chunk | None:
        self._check_width(packet.values.shape[1])
        values, rate_hz = packet.values, self.declaration.rate
        expected = packet.counter if self._next_counter is None else self._next_counter
        n_lost = (packet.counter - expected + 2**31) % 2**32 - 2**31
        is_repeat = -max(LONGEST_OVERLAP_S * rate_hz, len(values)) <= n_lost < 0
        if is_repeat and packet.t <= self._last_t:
            return None
        self._next_counter, self._last_t = (packet.counter + len(values)) % 2**32, packet.t
        if n_lost > 0:
            self.feed.tell("gap", f"its sample counter shows that {n_lost} samples were lost")
        if self._route.kind == "markers":
            return self._markers(self._stamps(packet.t, len(values)), values.tolist(), now)
        # The counter is exact where stamps may not be, so the lost samples are put back as NaN.
        n_put_back = n_lost if 0 < n_lost <= LONGEST_BRIDGE_S * rate_hz else 0
        stamps = self._stamps(packet.t, len(values))
        if n_put_back:
            values = np.vstack([np.full((n_put_back, self._n_channels), np.nan), values])
            stamps = np.append(np.arange(-n_put_back, 0) * self._period_s + stamps[0], stamps)
        return self._chunk(stamps, values, now)

    def _stamps(self, t: float, n_samples: int) -> Array:
        if len(self._steps_s) != n_samples:  # A device's frames are mostly of one length.
            self._steps_s = np.arange(n_samples, dtype=np.float64) * self._period_s
        return self._steps_s + t * unit_s(t)

    def _chunk(self, stamps: Array, values: Array, now: float) -> Chunk:
        self._check_width(values.shape[1])
        values = values if self._is_as_sent else self._route.take(values)
        before_s, times = self.clock.newest_s, self.clock.convert(stamps, now)
        self._packet_s = self.clock.newest_s - before_s
        return Chunk(self.feed.stream, times, values, revision=self.clock.revision)

    def _markers(self, stamps: Array, rows: list[list[float | str | None]], now: float) -> Chunk:
        if any(len(row) != 1 or row[0] is None for row in rows):
            raise self._error('each marker is one text or number, as in [["start"]]')
        codes, times = [row[0] for row in rows], self.clock.convert(stamps, now)
        if any(isinstance(code, str) for code in codes):
            labels = [check_text(marker_text(code), "a marker") for code in codes]
            return Chunk.of_markers(self.feed.stream, times.tolist(), labels)
        return Chunk.of_markers(self.feed.stream, *self._codes.take(times, np.array(codes)))

    def _check_width(self, n_channels: int) -> None:
        if n_channels != self._n_channels:
            raise self._error(f"{n_channels} values a sample, but it declared {self._n_channels}")

    def _error(self, cause: str) -> InputError:
        return InputError(f"stream {self.declaration.stream}: {cause}")


def _count_channels(declaration: Declaration, kind: str) -> int:
    return len(declaration.channels) or (3 if kind == "acc" else 1)


def _route(declaration: Declaration) -> Route:
    type_ = true_type(declaration.name, declaration.kind, "", len(declaration.channels) or 1)
    if type_ is None:
        raise InputError(
            f"stream {declaration.stream}: {declaration.name!r} is a bridge's spectrum or "
            "telemetry, not EEG or a body signal: send the raw samples"
        )
    kind = named_kind(type_)
    if kind is None or kind == "ignore":
        raise InputError(
            f"stream {declaration.stream}: kind {declaration.kind!r} is not one of "
            + ", ".join(KINDS)
        )
    offer = Offer(
        name=declaration.name,
        rate_hz=declaration.rate,
        n_channels=_count_channels(declaration, kind),
        labels=declaration.channels,
    )
    return recognise(offer, kind=kind, unit=declaration.unit or None)[0]
