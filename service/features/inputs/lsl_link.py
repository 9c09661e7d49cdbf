"""Carries one LSL stream's samples to the feeds that it makes."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from numpy.typing import NDArray

from insula.dsp.arrays import Array
from insula.service.clock import now
from insula.service.limits import MAX_TEXT_CHARS
from insula.service.live.feed import Feed
from insula.service.signals import Chunk, Stream
from insula.service.sources.lsl.bundle import Bundle
from insula.service.sources.lsl.description import Description
from insula.service.sources.marker_codes import MarkerCodes
from insula.service.sources.recognise import Route
from insula.service.sources.stream_clock import StreamClock


class Link:
    def __init__(
        self,
        description: Description,
        correction_s: float,
        siblings: Callable[[], Iterable[StreamClock]],
    ) -> None:
        self.description = description
        self.feeds = [self._feed(description.stream(route)) for route in description.routes]
        self.mates = [self]
        """The links whose single channels make one stream with this one's, itself included."""
        kinds = [route.kind for route in description.routes]
        self.clock = StreamClock(description.device, siblings, self._tell, kinds, correction_s)
        is_trigger = any(route.is_trigger for route in description.routes)
        self._codes = MarkerCodes(description.offer.rate_hz, is_sampled=is_trigger)
        self._part: tuple[Bundle, int] | None = None

    def take(self, stamps: Array, values: NDArray[Any], at: float, is_busy: bool) -> None:
        times = self.clock.convert(stamps, at)
        if lane := self.feeds[0].lane:
            lane.wait_for_room()
        if part := self._part:
            part[0].revise(part[1], self.clock.revision)
            part[0].add(part[1], times, self.description.routes[0].take(values), at)
            return
        for route, feed in zip(self.description.routes, self.feeds, strict=True):
            feed.push(self._chunk(route, feed.stream, times, values), at, is_busy)

    def samples_needed(self, is_recorded: Callable[[str], object]) -> int:
        """How many samples may gather unread, with no reading made later by it.

        liblsl discards what is unread when an outlet dies, so none may while they are recorded.
        """
        return min(
            feed.lane.samples_needed(feed.stream.kind)
            if feed.lane and not is_recorded(feed.participant)
            else 1
            for feed in self.feeds
        )

    def belongs_with(self, other: "Link") -> bool:
        """Whether this is one more channel of the same sensor: only its type tells them apart."""
        mine, theirs = self.description, other.description
        return (
            mine.offer.n_channels == theirs.offer.n_channels == 1
            and mine.routes[0].kind == theirs.routes[0].kind in ("ppg", "acc", "temp")
            and (mine.hostname, mine.source_id) == (theirs.hostname, theirs.source_id)
            and (mine.device_name == theirs.device_name or not mine.source_id)
            and (mine.participant, mine.offer.rate_hz) == (theirs.participant, theirs.offer.rate_hz)
            and all(mate.description.offer.type != mine.offer.type for mate in other.mates)
        )

    @staticmethod
    def join(links: list["Link"]) -> Feed:
        """Give the links one new feed, with a channel from each."""
        links = sorted(links, key=lambda link: link.description.offer.type)
        streams = [link.description.stream(link.description.routes[0]) for link in links]
        channels = tuple(stream.channels[0] for stream in streams)
        feed = links[0]._feed(replace(streams[0], channels=channels))

        def push(times: Array, values: Array) -> None:
            feed.push(Chunk(feed.stream, times, values, revision=bundle.revision), now())

        bundle: Bundle = Bundle(len(links), links[0].description.offer.rate_hz, push)
        for index, link in enumerate(links):
            link.feeds, link.mates, link._part = [feed], links, (bundle, index)
        return feed

    def _feed(self, stream: Stream) -> Feed:
        about = self.description
        identity = (
            about.hostname,
            about.source_id,
            about.offer.name,
            about.offer.type,
            stream.kind,
        )
        return Feed(
            stream,
            about.participant,
            "lsl",
            identity,
            origin=(about.hostname, about.source_id),
            device_name=about.device_name,
            address=" on ".join(filter(None, (about.source_id, about.hostname))),
        )

    def _chunk(self, route: Route, stream: Stream, times: Array, values: NDArray[Any]) -> Chunk:
        if route.kind != "markers":
            return Chunk(stream, times, route.take(values), revision=self.clock.revision)
        codes = values[:, route.columns[0]]
        if self.description.offer.is_text:
            return Chunk.of_markers(stream, times.tolist(), [_label(code) for code in codes])
        return Chunk.of_markers(stream, *self._codes.take(times, codes))

    def _tell(self, status: str, message: str) -> None:
        for feed in self.feeds:
            feed.tell(status, message)


def _label(code: object) -> str:
    text = code.decode(errors="replace") if isinstance(code, bytes) else str(code)
    return text[:MAX_TEXT_CHARS]
