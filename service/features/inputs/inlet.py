"""One declared stream of a device: it turns frames into chunks."""

import math
from functools import lru_cache
from itertools import chain

import numpy as np

from insula.dsp.arrays import Array
from insula.dsp.errors import InputError
from insula.dsp.timeline.even_clock import LONGEST_BRIDGE_S, LONGEST_OVERLAP_S
from insula.service.live.feed import Feed
from insula.service.names import check_text
from insula.service.signals import WAVEFORMS, Chunk
from insula.service.sources.frames import Declaration, Packet, Samples
from insula.service.sources.marker_codes import MarkerCodes
from insula.service.sources.recognise import Route, marker_text
from insula.service.sources.stream_clock import StreamClock, unit_s

URGENT = frozenset({"eeg", "markers"})
# A waveform in longer packets gains nothing by waiting, and could seem to have stopped.
SHORT_PACKET_S = 0.6


class Inlet:
    def __init__(
        self, declaration: Declaration, route: Route, feed: Feed, clock: StreamClock
    ) -> None:
        self.declaration, self.feed, self.clock = declaration, feed, clock
        self.is_waveform = route.kind in WAVEFORMS
        self._route = route
        self._n_channels = count_channels(declaration, route.kind)
        self._is_as_sent = route.scale == (1.0,) * self._n_channels
        self._period_s = 1 / declaration.rate if declaration.rate else 0.0
        self._next_counter: int | None = None
        self._last_t, self._n_lost = 0.0, 0
        self._packet_s = math.inf
        self._codes = MarkerCodes(declaration.rate)
        self._held: list[tuple[Array, Array]] = []
        """The stamps and values of each frame that is not yet in a chunk."""

    @property
    def may_wait(self) -> bool:
        """Whether its frames can lie unread for a second, with no harm done."""
        if self.is_waveform and self._packet_s > SHORT_PACKET_S:
            return False
        return self._route.kind not in URGENT

    def chunk_of(self, frame: Samples | Packet, now: float) -> Chunk | None:
        """Return a frame's samples, after any that are held."""
        if self._route.kind == "markers":
            return self._markers(frame, now)
        self.hold(frame)
        return self.release(now)

    def hold(self, frame: Samples | Packet) -> None:
        """Check a frame, and keep its samples. A chunk costs much the same whatever its length."""
        if (stamps := self._stamps_of(frame)) is None:
            return
        if isinstance(frame, Packet):
            self._held.append(self._with_lost(frame, stamps))
            return
        try:
            (width,) = set(map(len, frame.values))
            values = np.fromiter(chain.from_iterable(frame.values), np.float64, len(stamps) * width)
        except ValueError:
            shape = f"`values` must be rows of {self._n_channels} numbers, one row a sample"
            raise self._error(shape) from None
        self._check_width(width)
        self._held.append((stamps, values))

    def release(self, now: float) -> Chunk | None:
        """Return all that is held as one chunk, which arrived at `now`."""
        held, self._held = self._held, []
        if not held:
            return None
        stamps, values = held[0] if len(held) == 1 else map(np.concatenate, zip(*held, strict=True))
        values = values.reshape(-1, self._n_channels)
        values = values if self._is_as_sent else self._route.take(values)
        before_s, times = self.clock.newest_s, self.clock.convert(stamps, now)
        self._packet_s = (self.clock.newest_s - before_s) / len(held)
        return Chunk(self.feed.stream, times, values, (), self.clock.revision)

    def _stamps_of(self, frame: Samples | Packet) -> Array | None:
        """Return the stamp of each sample, or None if the frame has nothing new."""
        if not (n_samples := len(frame.values)):
            return None
        if isinstance(frame, Packet):
            return self._stamps(frame.t, n_samples) if self._count(frame) else None
        if frame.times is None:
            return self._stamps(frame.t, n_samples)
        if len(frame.times) != n_samples:
            raise self._error(f"{len(frame.times)} times for {n_samples} samples")
        return np.array(frame.times)

    def _count(self, packet: Packet) -> bool:
        """Follow the sample counter. Return False for a packet that has come before."""
        n_samples, n_channels = packet.values.shape
        self._check_width(n_channels)
        expected = packet.counter if self._next_counter is None else self._next_counter
        self._n_lost = n_lost = (packet.counter - expected + 2**31) % 2**32 - 2**31
        is_repeat = -max(LONGEST_OVERLAP_S * self.declaration.rate, n_samples) <= n_lost < 0
        if is_repeat and packet.t <= self._last_t:
            return False
        self._next_counter, self._last_t = (packet.counter + n_samples) % 2**32, packet.t
        if n_lost > 0:
            self.feed.tell("gap", f"its sample counter shows that {n_lost} samples were lost")
        return True

    def _with_lost(self, packet: Packet, stamps: Array) -> tuple[Array, Array]:
        """The counter is exact where stamps may not be, so lost samples are put back as NaN."""
        values, n_lost = packet.values.ravel(), self._n_lost
        if 0 < n_lost <= LONGEST_BRIDGE_S * self.declaration.rate:
            values = np.append(np.full(n_lost * self._n_channels, np.nan), values)
            stamps = np.append(np.arange(-n_lost, 0) * self._period_s + stamps[0], stamps)
        return stamps, values

    def _stamps(self, t: float, n_samples: int) -> Array:
        return _steps_s(n_samples, self._period_s) + t * unit_s(t)

    def _markers(self, frame: Samples | Packet, now: float) -> Chunk | None:
        if (stamps := self._stamps_of(frame)) is None:
            return None
        rows = frame.values.tolist() if isinstance(frame, Packet) else frame.values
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


@lru_cache(maxsize=32)
def _steps_s(n_samples: int, period_s: float) -> Array:
    return np.arange(n_samples, dtype=np.float64) * period_s


def count_channels(declaration: Declaration, kind: str) -> int:
    return len(declaration.channels) or (3 if kind == "acc" else 1)
