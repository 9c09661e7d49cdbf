"""`insula inspect`: how a file will be read."""

import io
import sys
from collections.abc import Iterator

import numpy as np

from insula.service.cli._options import ColumnsOption, FilesArgument, RateOption, named
from insula.service.cli._plot import plot
from insula.service.names import printable
from insula.service.signals import KINDS, WAVEFORMS, Chunk, Recording

# Enough of a fast signal to show its beats. Other kinds are drawn whole.
FAST_KINDS, DRAWN_S = ("ppg", "ecg", "eeg", "acc"), 6.0
MOST_DRAWN, MOST_LABELS = 3, 8
# The pipeline has said all that it will of a stream's rate and unit by this time.
CHECKED_S = 30.0
OPTIONS = f"""To read it otherwise:
  --column NAME=KIND[:UNIT]   say what a column holds, by its name or its number from 1
  --column NAME=time:ms       choose the time column, and its unit
  --column NAME=ignore        leave a column out
  --rate HZ                   give the sampling rate, where there is no time column
  The kinds are {", ".join(KINDS)}."""


def command(file: FilesArgument, rate: RateOption = None, column: ColumnsOption = None) -> None:
    """Show how a recording will be read, with a small plot of each signal."""
    from insula.service.sources.files import read_recording

    recording = read_recording(file, rate_hz=rate, columns=column)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    for line in _lines(recording, named(file)):
        print(printable(line, "?"))
    print(OPTIONS)


def _lines(recording: Recording, name: str) -> Iterator[str]:
    yield f"{name}: {recording.duration_s:.1f} s"
    yield from [f"Layout: {recording.layout}."] if recording.layout else []
    for chunk in recording.chunks:
        yield ""
        yield from _markers(chunk) if chunk.stream.kind == "markers" else _signal(chunk)
    yield ""
    if notes := [*recording.notices, *_pipeline_notices(recording)]:
        yield from ["Notes:", *(f"  {note}" for note in notes), ""]


def _signal(chunk: Chunk) -> Iterator[str]:
    stream = chunk.stream
    rate = f" at {stream.rate_hz:.4g} Hz" if stream.kind in WAVEFORMS and stream.rate_hz else ""
    unit = f", in {stream.unit}" if stream.unit else ""
    yield f"{stream.kind}: {', '.join(stream.channels)}"
    yield f"  {len(chunk):,} samples{rate}{unit}, from {_span(chunk)}"
    if stream.kind in FAST_KINDS:
        # The middle is likelier to be settled than the start is.
        start_s = max(chunk.times[len(chunk) // 2] - DRAWN_S / 2, chunk.times[0])
        drawn = np.flatnonzero((chunk.times >= start_s) & (chunk.times <= start_s + DRAWN_S))
        chunk = chunk[drawn[0] : drawn[-1] + 1] if len(drawn) else chunk
    for channel, values in zip(stream.channels[:MOST_DRAWN], chunk.values.T, strict=False):
        yield f"  {channel}, {_span(chunk)}"
        yield from (f"  {line}" for line in plot(values))


def _span(chunk: Chunk) -> str:
    return f"{chunk.times[0]:.1f} to {chunk.times[-1]:.1f} s"


def _markers(chunk: Chunk) -> Iterator[str]:
    yield f"markers: {len(chunk):,}"
    for t, label in zip(chunk.times[:MOST_LABELS], chunk.labels, strict=False):
        yield f"  {t:8.2f} s  {label[:60]}"


def _pipeline_notices(recording: Recording) -> list[str]:
    """Return what is mended, rescaled or refused once the samples are looked at."""
    from insula.service.events.core import StreamStatus
    from insula.service.pipeline.offline import analyze

    starts = [c[: int(np.sum(c.times < c.times[0] + CHECKED_S))] for c in recording.chunks]
    events = analyze(Recording(recording.name, starts), stages=[])
    told = (e for e in events if isinstance(e, StreamStatus) and e.status != "stale" and e.message)
    return list(dict.fromkeys(f"{e.kind}: {e.status}: {e.message}" for e in told))[:MOST_LABELS]
