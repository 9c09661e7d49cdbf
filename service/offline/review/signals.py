"""Any stretch of a recorded signal, at the size of a screen, without reading the whole file again.

Wide stretches come from an outline that is kept in memory, and narrow ones from the file.
"""

import itertools
import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from insula.dsp.arrays import Array, Indices
from insula.service.signals import KINDS, WAVEFORMS, Stream
from insula.service.store.xdf.entries import Samples, decoded, sample_layout

Floats = NDArray[np.float32]

# The outline holds the lowest and highest value in each piece of about this length. Shorter takes
# more memory; longer makes more stretches come from the file.
PIECE_S = 0.25
UNKNOWN_RATE_PIECE = 8
# A stretch that is longer in the file than this comes from the outline, even if that is coarse.
MOST_READ_BYTES = 32 << 20
# Stamps further apart than this, or than a few samples, have a gap between them.
GAP_S, GAP_SAMPLES = 0.3, 3
POINTS_GAP_S = 12.0
# Samples are outlined this many at a time. Fewer cost more calls, and more outgrow the cache.
_BATCH_BYTES = 1 << 20
_STAMP = struct.Struct("<xd")
# What beats are found in comes first, to stand under them; a cap is tall, and comes last.
_ORDER = ("ecg", "ppg", *(kind for kind in KINDS if kind != "eeg"), "eeg")


@dataclass
class SignalIndex:
    """Where a stream's chunks are in its file, and its outline. Times are the report's."""

    stream: Stream
    origin_s: float
    places: bytes
    """For each chunk: its offset, its size, and its first and last stamp, as four doubles."""
    stamps: bytes
    """Of each piece's first sample, as doubles."""
    extremes: bytes
    """Each piece's lowest values and then its highest, as floats."""

    @property
    def gap_s(self) -> float:
        if self.stream.kind not in WAVEFORMS:
            return POINTS_GAP_S
        return max(GAP_S, GAP_SAMPLES / (self.stream.rate_hz or 4.0))

    def stretch(self, path: Path, start_s: float, end_s: float, n_bins: int) -> Floats:
        """Return a row for each bin that has samples: seconds from `start_s`, lows, and highs."""
        first_s, last_s = start_s + self.origin_s, end_s + self.origin_s
        places = np.frombuffer(self.places).reshape(-1, 4)
        wanted = places[(places[:, 3] >= first_s) & (places[:, 2] <= last_s), :2].astype(np.int64)
        if (end_s - start_s) / n_bins < PIECE_S and wanted[:, 1].sum() <= MOST_READ_BYTES:
            times, lows = self._read(path, wanted)
            highs = lows
        else:
            times = np.frombuffer(self.stamps)
            shape = -1, 2, len(self.stream.channels)
            lows, highs = np.frombuffer(self.extremes, np.float32).reshape(shape).swapaxes(0, 1)
        return _binned(times - first_s, lows, highs, end_s - start_s, n_bins)

    def _read(self, path: Path, places: Indices) -> tuple[Array, Floats]:
        parts = []
        with path.open("rb", buffering=0) as file:
            for offset, n_bytes in places.tolist():
                file.seek(offset)
                if len(part := file.read(n_bytes)) == n_bytes:
                    parts.append(part)
        samples = decoded(self.stream, b"".join(parts))
        times = samples["stamp"].astype(np.float64)
        is_waveform = self.stream.kind in WAVEFORMS
        return _spread(times, self.gap_s) if is_waveform else times, _floats(samples["values"])


class Indexer:
    """Is shown a recording's samples in order, and indexes each stream."""

    def __init__(self) -> None:
        self._streams: dict[Stream, _StreamIndexer] = {}

    def add(self, samples: Samples) -> None:
        if samples.stream not in self._streams:
            self._streams[samples.stream] = _StreamIndexer(samples.stream)
        self._streams[samples.stream].add(samples)

    def indexes(self, origin_s: float) -> list[SignalIndex]:
        """A device that reconnected gave several streams, which are shown as one."""
        joined: dict[tuple[object, ...], SignalIndex] = {}
        for stream, indexer in self._streams.items():
            key = stream.kind, stream.channels, stream.rate_hz, stream.unit
            index = joined.setdefault(key, SignalIndex(stream, origin_s, b"", b"", b""))
            indexer.reduce(is_last=True)
            index.places += np.array(indexer.places, dtype=np.float64).tobytes()
            index.stamps += b"".join(indexer.stamps)
            index.extremes += b"".join(indexer.extremes)
        return sorted(joined.values(), key=lambda index: _ORDER.index(index.stream.kind))


class _StreamIndexer:
    def __init__(self, stream: Stream) -> None:
        self.places: list[tuple[int, int, float, float]] = []
        self.stamps: list[bytes] = []
        self.extremes: list[bytes] = []
        self._stream = stream
        self._sample_bytes = sample_layout(stream).itemsize
        usual = UNKNOWN_RATE_PIECE if stream.kind in WAVEFORMS else 1
        self._piece = max(round(PIECE_S * stream.rate_hz), 1) if 0 < stream.rate_hz < 1e6 else usual
        self._pending: list[bytes | memoryview] = []
        self._n_pending = 0

    def add(self, samples: Samples) -> None:
        _, offset, data = samples
        (first_s,) = _STAMP.unpack_from(data)
        (last_s,) = _STAMP.unpack_from(data, len(data) - self._sample_bytes)
        self.places.append((offset, len(data), first_s, last_s))
        self._pending.append(data)
        self._n_pending += len(data)
        if self._n_pending >= _BATCH_BYTES:
            self.reduce(is_last=False)

    def reduce(self, is_last: bool) -> None:
        """Outline the whole pieces that are pending, and at the end the rest too."""
        pending = decoded(self._stream, b"".join(self._pending))
        n_whole = len(pending) - len(pending) % self._piece
        self._pending, self._n_pending = [pending[n_whole:].tobytes()], 0
        self._outline(pending[:n_whole].reshape(-1, self._piece))
        if is_last and n_whole < len(pending):
            self._outline(pending[None, n_whole:])

    def _outline(self, pieces: NDArray[np.void]) -> None:
        # With the pieces side by side, each step of the reduction is one long run.
        values = _floats(pieces["values"].swapaxes(0, 1))
        extremes = np.stack([np.fmin.reduce(values), np.fmax.reduce(values)], axis=1)
        self.stamps.append(pieces["stamp"][:, 0].tobytes())
        self.extremes.append(extremes.tobytes())


def _floats(values: Array) -> Floats:
    with np.errstate(over="ignore", invalid="ignore"):
        return values.astype(np.float32, order="C")


def _spread(times: Array, gap_s: float) -> Array:
    """Space the samples between gaps evenly, where whole packets were given one stamp."""
    with np.errstate(invalid="ignore"):
        steps_s = np.diff(times)
    if (steps_s > 0).all():
        return times
    edges = [0, *(np.flatnonzero(~(np.abs(steps_s) <= gap_s)) + 1).tolist(), len(times)]
    runs = itertools.pairwise(edges)
    return np.concatenate([np.linspace(times[a], times[b - 1], b - a) for a, b in runs])


def _binned(times: Array, lows: Floats, highs: Floats, length_s: float, n_bins: int) -> Floats:
    inside = np.flatnonzero((times >= 0) & (times <= length_s))
    order = inside[np.argsort(times[inside], kind="stable")]
    if not len(order):
        return np.empty((0, 1 + 2 * lows.shape[1]), np.float32)
    bins = (times[order] * (n_bins / length_s)).astype(np.int64)
    firsts = np.flatnonzero(np.diff(bins, prepend=-1))
    lows, highs = np.fmin.reduceat(lows[order], firsts), np.fmax.reduceat(highs[order], firsts)
    return np.column_stack([times[order[firsts]].astype(np.float32), lows, highs])
