"""Appends one participant's samples, events and notes to an XDF file. All of it blocks on disk."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from insula.service.signals import Chunk, Revision, Stream, by_stream
from insula.service.store.xdf import format as xdf
from insula.service.store.xdf.restamp import ON_TIME_S, Restamp

# A reader that meets damage skips to the next boundary; this puts one about every ten seconds.
_BATCHES_PER_BOUNDARY = 40


@dataclass
class Batch:
    """What has come since the last write."""

    chunks: list[Chunk] = field(default_factory=list)
    texts: dict[str, list[tuple[float, bytes]]] = field(default_factory=dict)
    """Stamped events and notes, by the type of their stream."""
    n_bytes: int = 0
    n_events_before: list[int] = field(default_factory=list)
    """For each chunk, how many of the events came before it."""

    def add_chunk(self, chunk: Chunk) -> None:
        self.n_events_before.append(len(self.texts.get(xdf.EVENTS_TYPE, ())))
        self.chunks.append(chunk)
        self.n_bytes += chunk.times.nbytes + chunk.values.nbytes + sum(map(len, chunk.labels))

    def add_text(self, type_: str, t: float, data: bytes) -> None:
        self.texts.setdefault(type_, []).append((t, data))
        self.n_bytes += len(data)


@dataclass(frozen=True)
class Extent:
    """How far a file has got: all that another writer needs to go on with it."""

    n_bytes: int = 0
    n_streams: int = 0


@dataclass
class _Track:
    number: int
    first_s: float
    unrevised_from: int
    """The byte before which no revision of this stream can reach."""
    last_s: float = 0.0
    count: int = 0


class XdfWriter:
    """The file is whole after every `flush`. What a full disk refuses is kept for the next one."""

    def __init__(self, path: Path, header: xdf.FileHeader, after: Extent | None = None) -> None:
        """With `after`, go on with a file from there, in place of anything beyond it."""
        self._path, self._participant = path, header.participant
        self._unwritten = bytearray(b"" if after else header.encode())
        self._before = after or Extent()
        self._written_bytes = self._before.n_bytes
        self._tracks: dict[Stream | str, _Track] = {}
        self._n_batches = 0
        self._revisions: dict[Stream, Revision] = {}
        self._restamps: list[Restamp] = []

    @property
    def unwritten_bytes(self) -> int:
        return len(self._unwritten)

    @property
    def extent(self) -> Extent:
        """True after a `flush`."""
        return Extent(self._written_bytes, self._before.n_streams + len(self._tracks))

    def append(self, batch: Batch) -> None:
        events = batch.texts.get(xdf.EVENTS_TYPE, [])
        n_chunks = n_events = 0
        for at, chunk in enumerate(batch.chunks):
            if chunk.revision and chunk.revision is not self._revisions.get(chunk.stream):
                stop = batch.n_events_before[at]
                self._append(batch.chunks[n_chunks:at], {xdf.EVENTS_TYPE: events[n_events:stop]})
                n_chunks, n_events = at, stop
                self._revise(chunk.stream, chunk.revision, float(chunk.times[0]))
        self._append(batch.chunks[n_chunks:], batch.texts | {xdf.EVENTS_TYPE: events[n_events:]})
        self._n_batches += 1
        if self._n_batches % _BATCHES_PER_BOUNDARY == 0:
            self._unwritten += xdf.boundary()

    def end(self) -> None:
        for track in self._tracks.values():
            self._unwritten += xdf.stream_footer(
                track.number, track.first_s, track.last_s, track.count
            )

    def flush(self) -> None:
        """Hand everything to the system, where it outlives this process. May raise OSError."""
        if not self._unwritten:
            return
        if not self._written_bytes:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._path.touch(mode=0o600)
        # Opened each time, so that a thousand recordings hold no thousand descriptors.
        with self._path.open("r+b", buffering=0) as file:
            try:
                if self._written_bytes == self._before.n_bytes:
                    file.truncate(self._written_bytes)
                file.seek(self._written_bytes)
                rest = bytes(self._unwritten)
                while rest:
                    rest = rest[file.write(rest) :]
            except OSError:
                with suppress(OSError):
                    file.truncate(self._written_bytes)
                raise
        self._written_bytes += len(self._unwritten)
        self._unwritten.clear()
        while self._restamps:
            with self._path.open("r+b") as patched:
                self._restamps.pop(0).apply(patched)

    @property
    def _length(self) -> int:
        return self._written_bytes + len(self._unwritten)

    def _append(self, chunks: list[Chunk], texts: dict[str, list[tuple[float, bytes]]]) -> None:
        for chunk in by_stream(chunks):
            self._append_chunk(chunk)
        for type_, samples in texts.items():
            if samples:
                self._append_texts(type_, samples)

    def _revise(self, stream: Stream, revision: Revision, present_s: float) -> None:
        """Have a stream's stamps moved. Its device's first stream takes events and markers too."""
        is_first = revision not in self._revisions.values()
        self._revisions[stream] = revision
        if (track := self._tracks.get(stream)) is None:
            return
        restamp = Restamp(revision, (track.unrevised_from, self._length), track.number)
        moved, track.unrevised_from = [track], self._length
        for key, other in self._tracks.items() if is_first else ():
            if key == xdf.EVENTS_TYPE:
                restamp.events = other.number
            elif isinstance(key, str) or other is track:
                continue
            elif key.kind != "markers" and abs(other.last_s - present_s) < ON_TIME_S:
                restamp.on_time.add(other.number)
            elif key.kind == "markers" and other.last_s > present_s + ON_TIME_S:
                restamp.markers.add(other.number)
                moved.append(other)
        for each in moved:
            each.first_s, each.last_s = restamp.moved(each.first_s), restamp.moved(each.last_s)
        self._restamps.append(restamp)

    def _append_chunk(self, chunk: Chunk) -> None:
        if chunk.stream.kind == "markers":
            texts = [label.encode(errors="replace") for label in chunk.labels]
            self._append_texts(chunk.stream, list(zip(chunk.times.tolist(), texts, strict=True)))
        else:
            number = self._count(chunk.stream, chunk.times[0], chunk.times[-1], len(chunk))
            self._unwritten += xdf.numeric_samples(number, chunk.times, chunk.values)

    def _append_texts(self, stream: Stream | str, samples: list[tuple[float, bytes]]) -> None:
        number = self._count(stream, samples[0][0], samples[-1][0], len(samples))
        self._unwritten += xdf.text_samples(number, samples)

    def _count(self, stream: Stream | str, first_s: float, last_s: float, count: int) -> int:
        """Note samples for a stream's footer, declare it if it is new, and return its number."""
        track = self._tracks.get(stream)
        if track is None:
            number = self.extent.n_streams + 1
            track = self._tracks[stream] = _Track(number, float(first_s), self._length)
            if isinstance(stream, Stream):
                self._unwritten += xdf.stream_header(
                    track.number, stream, self._participant, first_s
                )
            else:
                self._unwritten += xdf.text_header(track.number, stream, first_s)
        track.last_s, track.count = float(last_s), track.count + count
        return track.number
