"""Recorded visits of simulated people, as the recorder would have written them."""

from dataclasses import replace

import msgspec
import numpy as np

from insula.service.events.base import encode
from insula.service.pipeline.offline import analyze, in_slices
from insula.service.signals import Chunk, Stream
from insula.service.store.rows import RecordingRow
from insula.service.store.xdf import format as xdf
from insula.service.store.xdf.writer import Batch, XdfWriter
from support.hearts import recording, strap

CLOCK_S = 5000.0


def beats_of(*phases, seed=0):
    """Each phase is its end, its mean interval and its RMSSD."""
    rng, beats_s = np.random.default_rng(seed), [0.0]
    for end_s, mean_ms, rmssd_ms in phases:
        while beats_s[-1] < end_s:
            beats_s.append(beats_s[-1] + rng.normal(mean_ms, rmssd_ms / np.sqrt(2)) / 1000)
    return np.array(beats_s)


def true_rmssd_ms(beats_s, *spans):
    within = (beats_s[(start_s <= beats_s) & (beats_s < end_s)] for start_s, end_s in spans)
    return 1000 * np.sqrt(np.mean(np.concatenate([np.diff(each, 2) for each in within]) ** 2))


def worn(beats_s, markers=None, *others):
    """A strap whose first sample is at 0, and markers by their times."""
    marked = (
        [Chunk.of_markers(Stream("markers", ()), list(markers), list(markers.values()))]
        if markers
        else []
    )
    return recording(strap(np.r_[-0.9, beats_s]), *marked, *others)


def record(path, signals, events=None, without=(), notes=()):
    """Write signals with the events that they give, less some types, on a service's clock."""
    events = [e for e in (analyze(signals) if events is None else events) if e.type not in without]
    writer = XdfWriter(path, xdf.FileHeader("p", "2024-01-31T10:00:00+00:00"))
    for _, chunks in in_slices(signals, 1.0):
        batch = Batch()
        for chunk in chunks:
            batch.add_chunk(replace(chunk, times=chunk.times + CLOCK_S))
        writer.append(batch)
    batch = Batch()
    for event in map(_on_the_clock, events):
        batch.add_text(xdf.EVENTS_TYPE, event.t, encode(event))
    for t, text in notes:
        batch.add_text(xdf.NOTES_TYPE, t + CLOCK_S, text.encode())
    writer.append(batch)
    writer.end()
    writer.flush()
    return path


def _on_the_clock(event):
    moved = {
        name: getattr(event, name) + CLOCK_S for name in ("t", "start_t") if hasattr(event, name)
    }
    return msgspec.structs.replace(event, **moved)


def stored_visit(store, participant, number, signals, **options):
    """Put a finished visit in a data folder, as that participant's on the day of its number."""
    started = f"2024-02-{number:02}T10:00:00+00:00"
    row = RecordingRow(
        f"{participant}-{number}", participant, started, started.replace("T10", "T11")
    )
    store.add_recording(row)
    return record(store.recording_path(row), signals, **options)
