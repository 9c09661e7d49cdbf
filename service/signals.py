"""What every source hands to the pipeline: streams in canonical units, and their samples."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, get_args

import numpy as np

from insula.dsp.arrays import Array

Kind = Literal[
    "ppg", "acc", "ecg", "ibi", "hr", "eeg", "eda", "resp", "temp", "spo2", "pupil", "markers"
]
KINDS: tuple[Kind, ...] = get_args(Kind)

# Waveforms are put on an even clock. Every other kind is a series of points at their own stamps.
WAVEFORMS: frozenset[Kind] = frozenset({"ppg", "acc", "ecg", "eeg", "eda", "resp", "pupil"})

# Kinds that are not here are used in whatever unit they come in.
UNITS: dict[Kind, str] = {
    "acc": "g",
    "ibi": "ms",
    "hr": "bpm",
    "eeg": "uV",
    "eda": "uS",
    "temp": "degC",
    "spo2": "%",
}


@dataclass(frozen=True, eq=False)
class Stream:
    """One kind of signal from one device. Two streams are equal only if they are one object."""

    kind: Kind
    channels: tuple[str, ...]
    rate_hz: float = 0.0
    """As declared; 0 when it is irregular or unknown, and a waveform's is then measured."""
    unit: str = ""
    """The kind's entry in `UNITS`, or "" when unknown: it is then judged from the samples."""
    name: str = ""
    simulated: bool = False


@dataclass(frozen=True, eq=False)
class Revision:
    """Says that a live stream's times from `since_s` on were wrong, as a backlog's are at first."""

    since_s: float
    by_s: float
    """What to add to each of those times."""


@dataclass(slots=True)
class Chunk:
    """Samples as they came: stamps may jitter, repeat or jump, and values may be NaN."""

    stream: Stream
    times: Array
    """(n_samples,) seconds, on the service's clock or from a file's first sample."""
    values: Array
    """(n_samples, n_channels); markers have no channels."""
    labels: Sequence[str] = ()
    """For markers, the text of each."""
    revision: Revision | None = None
    """The stream's latest, which these times already allow for. Act on it when it changes."""

    @classmethod
    def of_markers(cls, stream: Stream, times: Sequence[float], labels: Sequence[str]) -> "Chunk":
        return cls(stream, np.array(times, dtype=np.float64), np.empty((len(labels), 0)), labels)

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, span: slice) -> "Chunk":
        parts = self.times[span], self.values[span], self.labels[span]
        return Chunk(self.stream, *parts, self.revision)


@dataclass
class Recording:
    """One person's streams, each whole in one chunk, with time 0 at the first sample."""

    name: str
    chunks: list[Chunk]
    participant: str = "default"
    notices: list[str] = field(default_factory=list)
    """What the reader assumed or left out, for the user to see."""
    layout: str = ""
    """A few words on how the file is laid out, where its name does not say."""
    starts: Mapping[str, float] = field(default_factory=dict)
    """What each clock of the file read at time 0, in seconds, with the most exact clock first.

    `calendar` counts from 1970, `day` from midnight, and `counter` from a moment of its own.
    """

    def get(self, kind: Kind) -> Chunk | None:
        return next((chunk for chunk in self.chunks if chunk.stream.kind == kind), None)

    @property
    def duration_s(self) -> float:
        return max((float(chunk.times.max()) for chunk in self.chunks if len(chunk)), default=0.0)


def by_stream(chunks: Iterable[Chunk]) -> list[Chunk]:
    """Join each stream's chunks into one."""
    parts: dict[Stream, list[Chunk]] = {}
    for chunk in chunks:
        parts.setdefault(chunk.stream, []).append(chunk)
    return [concatenated(group) for group in parts.values()]


def concatenated(chunks: Sequence[Chunk]) -> Chunk:
    if len(chunks) == 1:
        return chunks[0]
    return Chunk(
        chunks[0].stream,
        np.concatenate([chunk.times for chunk in chunks]),
        np.concatenate([chunk.values for chunk in chunks]),
        [label for chunk in chunks for label in chunk.labels],
        chunks[-1].revision,
    )
