"""One device's connection to the ingest socket, without the socket."""

from collections.abc import Callable
from dataclasses import replace

from insula.dsp.errors import InputError
from insula.service.events.heart import HeartRate
from insula.service.features.inputs.inlet import Inlet, count_channels
from insula.service.live.feed import Condition, Feed
from insula.service.live.roster import Roster
from insula.service.signals import KINDS
from insula.service.sources.bridges import true_type
from insula.service.sources.frames import Declaration, Report
from insula.service.sources.recognise import Offer, Route, recognise
from insula.service.sources.stream_clock import StreamClock
from insula.service.sources.vocabulary import named_kind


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

    def inlet(self, number: int) -> Inlet:
        if (inlet := self.inlets.get(number) or self._unread.get(number)) is None:
            raise InputError(
                f'stream {number} is not declared: first send {{"type":"stream",'
                f'"stream":{number},"kind":...}}'
            )
        return inlet

    @property
    def may_wait(self) -> bool:
        """Whether its frames can wait for its next heart rate."""
        has_heart = False
        for inlet in self.inlets.values():
            if not inlet.may_wait:
                return False
            has_heart |= inlet.feed.stream.kind in HeartRate.kinds
        return has_heart

    def present_s(self, now: float) -> float:
        """The time that its samples have reached, which a clock that is ahead or behind shifts."""
        inlets = self.inlets.values()
        return max(inlet.clock.newest_s + now - inlet.feed.arrived_at for inlet in inlets)

    def close(self) -> None:
        while self.inlets:
            self._roster.withdraw(self.inlets.popitem()[1].feed)

    def _is_second_thermometer(self, inlet: Inlet) -> bool:
        """One device may have two, as EmotiBit does. The first is read."""
        kinds = {other.feed.stream.kind for other in self.inlets.values()}
        return inlet.feed.stream.kind == "temp" and "temp" in kinds and not self._unread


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
        n_channels=count_channels(declaration, kind),
        labels=declaration.channels,
    )
    return recognise(offer, kind=kind, unit=declaration.unit or None)[0]
