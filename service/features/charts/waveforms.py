"""Waveforms for the eye: on an even clock, filtered, and thinned to what a screen can show."""

import math
from collections.abc import Iterator, Set
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

import msgspec
import numpy as np

from insula.dsp.arrays import Array
from insula.dsp.design import butterworth, notch
from insula.dsp.errors import InputError
from insula.dsp.filters import SosFilter
from insula.service.live.feature import Feature
from insula.service.live.hub import Subscriber
from insula.service.pipeline.intake import Intake, intake_for
from insula.service.pipeline.stage import Block
from insula.service.signals import Chunk, Kind, Stream


class Look(NamedTuple):
    columns_per_s: float
    band_hz: tuple[float, float] | None = None
    """Drift, offsets and mains would dwarf the signal. Slow signals are shown as they are."""


LOOKS: dict[Kind, Look] = {
    "ppg": Look(64, (0.3, 10.0)),
    "ecg": Look(100, (0.5, 40.0)),
    "eeg": Look(64, (1.0, 40.0)),
    "eda": Look(16),
    "resp": Look(16),
}
# Over all of a stream's channels. A dense cap is drawn more coarsely, and costs no more.
MAX_COLUMNS_PER_S = 2048
# Longer frames cost less, and delay the picture.
FRAME_S = 0.2


class Frame(msgspec.Struct, tag="waveform", tag_field="type"):
    """Column k starts at `t + k * step_s`. `low` and `high` have a list for each channel."""

    kind: str
    channels: tuple[str, ...]
    t: float
    step_s: float
    low: list[list[float]]
    high: list[list[float]]


class Thinner:
    """Keeps the least and the greatest sample of each column, so that no peak is lost."""

    def __init__(self, stream: Stream, rate_hz: float) -> None:
        look, n_channels = LOOKS[stream.kind], len(stream.channels)
        columns_per_s = min(look.columns_per_s, MAX_COLUMNS_PER_S / n_channels)
        self._stream, self._rate_hz = stream, rate_hz
        self._per_column = math.ceil(round(rate_hz / columns_per_s, 1)) or 1
        self._filter = SosFilter(_sections(look, rate_hz), n_channels)
        self._held: Array = np.empty((0, n_channels))

    def process(self, block: Block) -> Frame | None:
        first_t = float(block.times[0]) - len(self._held) / self._rate_hz
        self._held = np.concatenate([self._held, self._filter.process(block.values)])
        n_whole = len(self._held) - len(self._held) % self._per_column
        if n_whole < FRAME_S * self._rate_hz:
            return None
        whole, self._held = self._held[:n_whole], self._held[n_whole:]
        columns = whole.reshape(-1, self._per_column, whole.shape[1])
        low, high = _briefly(np.array([columns.min(axis=1).T, columns.max(axis=1).T])).tolist()
        step_s = self._per_column / self._rate_hz
        return Frame(self._stream.kind, self._stream.channels, first_t, step_s, low, high)


def _sections(look: Look, rate_hz: float) -> Array:
    if look.band_hz is None:
        return np.empty((0, 6))
    return np.vstack([butterworth(rate_hz, *look.band_hz), notch(rate_hz, 50, 60)])


def _briefly(values: Array) -> Array:
    """Round to a thousandth of each channel's range, whatever its unit: digits cost bytes."""
    ranges = np.ptp(values, axis=(0, 2), keepdims=True)
    scales = 10.0 ** np.ceil(3 - np.log10(np.maximum(ranges, 1e-9)))
    return np.asarray(np.round(values * scales) / scales)


class Tap:
    """Turns one stream's chunks into frames, mending their stamps as the pipeline does."""

    def __init__(self, stream: Stream) -> None:
        self.stream = stream
        self._intake: Intake | None = intake_for(stream, 0.0)
        self._thinner: Thinner | None = None

    def take(self, chunk: Chunk) -> Iterator[Frame]:
        for block in self._blocks(chunk):
            if block.restart or self._thinner is None:
                self._thinner = Thinner(block.stream, block.rate_hz)
            if frame := self._thinner.process(block):
                yield frame

    def _blocks(self, chunk: Chunk) -> list[Block]:
        if (intake := self._intake) is None or not len(chunk := intake.usable(chunk)):
            return []
        intake.revise(chunk)
        try:
            pieces = intake.take(chunk)
        except InputError:  # The pipeline refuses this stream too, and says why.
            self._intake, pieces = None, []
        return [piece for piece in pieces if isinstance(piece, Block)]


@dataclass
class _Audience:
    """Those who watch one kind of one participant's signals."""

    viewers: set[Subscriber] = field(default_factory=set)
    tap: Tap | None = None


class Waveforms(Feature):
    """Lives on the event loop. A chunk that nobody watches costs one look-up."""

    def __init__(self) -> None:
        self._audiences: dict[tuple[str, Kind], _Audience] = {}

    @contextmanager
    def watched(self, participant: str, kinds: Set[Kind], viewer: Subscriber) -> Iterator[None]:
        keys = [(participant, kind) for kind in kinds]
        for key in keys:
            self._audiences.setdefault(key, _Audience()).viewers.add(viewer)
        try:
            yield
        finally:
            for key in keys:
                self._audiences[key].viewers.remove(viewer)
                if not self._audiences[key].viewers:
                    del self._audiences[key]

    def on_chunk(self, participant: str, chunk: Chunk) -> None:
        audience = self._audiences.get((participant, chunk.stream.kind))
        if audience is None:
            return
        if audience.tap is None or audience.tap.stream is not chunk.stream:
            audience.tap = Tap(chunk.stream)
        for frame in audience.tap.take(chunk):
            text = msgspec.json.encode(frame).decode()
            for viewer in audience.viewers:
                viewer.put(text)
