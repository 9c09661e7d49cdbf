"""The truth that a recording is held to: a file of rates or of beats, or its own ECG."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from insula.dsp.arrays import Array
from insula.dsp.errors import InputError
from insula.dsp.heart.intervals import LONGEST_MS, SHORTEST_MS
from insula.dsp.heart.windows import WINDOW_S
from insula.service.events.heart import Beat
from insula.service.pipeline.heart import BeatStage
from insula.service.pipeline.offline import analyze
from insula.service.signals import Recording
from insula.service.sources.files.tables import RateReference, read_reference

# Rates are counted from beats in windows this far apart, as the public benchmarks do.
WINDOW_STEP_S = 2.0
# A window gives a rate only if this share of its intervals is known.
LEAST_KNOWN_SHARE = 0.8
# A reference window may overrun the recording by this much: exports round their lengths.
OVERRUN_S = 1.0


@dataclass(frozen=True)
class TrueBeats:
    times_s: Array
    ibi_ms: Array
    """The interval that each beat ends; NaN where it is not known."""


@dataclass(frozen=True)
class Reference:
    name: str
    rates: RateReference
    beats: TrueBeats | None = None


def from_file(path: Path, recording: Recording) -> Reference:
    """Read the part of a reference that the recording covers."""
    table = read_reference(path)
    if isinstance(table, RateReference):
        used = (table.end_s >= WINDOW_S) & (table.end_s <= recording.duration_s + OVERRUN_S)
        rates = RateReference(table.start_s[used], table.end_s[used], table.bpm[used])
        reference = Reference(path.name, rates)
    else:
        times_s = table.beat_s[(table.beat_s >= 0) & (table.beat_s <= recording.duration_s)]
        ibi_ms = 1000 * np.diff(times_s, prepend=np.nan)
        ibi_ms[(ibi_ms < SHORTEST_MS) | (ibi_ms > LONGEST_MS)] = np.nan
        reference = _of_beats(path.name, TrueBeats(times_s, ibi_ms))
    if not len(reference.rates.bpm):
        raise InputError(
            f"{path}: it gives no heart rate between {WINDOW_S} s and the recording's end at "
            f"{recording.duration_s:.0f} s. Give times in seconds from the first sample."
        )
    return reference


def from_ecg(path: Path, recording: Recording) -> Reference:
    """Find the R peaks in a recording's ECG. Only valid intervals serve as truth."""
    leads = [chunk for chunk in recording.chunks if chunk.stream.kind == "ecg"]
    if not leads:
        raise InputError(
            f"{path}: nothing to compare it with. Pass --reference CSV, put NAME.reference.csv "
            "beside it, or name its ECG with --column NAME=ecg."
        )
    events = analyze(replace(recording, chunks=leads), stages=[BeatStage])
    beats = [event for event in events if isinstance(event, Beat)]
    ibi_ms = np.array([beat.ibi_ms if beat.valid else np.nan for beat in beats])
    reference = _of_beats("its own ECG", TrueBeats(np.array([beat.t for beat in beats]), ibi_ms))
    if not len(reference.rates.bpm):
        raise InputError(f"{path}: its ECG has no {WINDOW_S} s of clear beats. Pass --reference.")
    return reference


def _of_beats(name: str, beats: TrueBeats) -> Reference:
    rows = []
    for end_s in np.arange(WINDOW_S, beats.times_s.max(initial=0.0), WINDOW_STEP_S):
        first, stop = beats.times_s.searchsorted((end_s - WINDOW_S, end_s))
        ibi_ms = beats.ibi_ms[first + 1 : stop]
        known_ms = ibi_ms[np.isfinite(ibi_ms)]
        if len(known_ms) >= max(LEAST_KNOWN_SHARE * len(ibi_ms), 3):
            rows.append((end_s - WINDOW_S, end_s, 60_000 / known_ms.mean()))
    return Reference(name, RateReference(*np.reshape(rows, (-1, 3)).T), beats)
