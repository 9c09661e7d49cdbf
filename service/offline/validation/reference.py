"""The truth that a recording is held to: a table, another device's recording, or its own ECG."""

from collections.abc import Sequence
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
from insula.service.signals import Chunk, Recording
from insula.service.sources.files import read_recording
from insula.service.sources.files.several import offset_from
from insula.service.sources.files.tables import RateReference, read_reference

# Rates are counted from beats in windows this far apart, as the public benchmarks do.
WINDOW_STEP_S = 2.0
# A window gives a rate only if this share of its intervals is known.
LEAST_KNOWN_SHARE = 0.8
# A reference window may overrun the recording by this much: exports round their lengths.
OVERRUN_S = 1.0
# A time in a table that is later than this is Unix time.
UNIX_TIME_S = 1e9
# Windows are counted for no longer than this, so that one wild time cannot make millions.
LONGEST_S = 30 * 86_400.0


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
    notices: Sequence[str] = ()

    def shifted(self, offset_s: float, drift: float = 0.0) -> "Reference":
        def moved(times_s: Array) -> Array:
            return offset_s + (1 + drift) * times_s

        rates = RateReference(moved(self.rates.start_s), moved(self.rates.end_s), self.rates.bpm)
        beats = self.beats and TrueBeats(moved(self.beats.times_s), self.beats.ibi_ms)
        return replace(self, rates=rates, beats=beats)

    def within(self, duration_s: float) -> "Reference":
        """Return the part that a recording covers."""
        if self.beats:
            used = (self.beats.times_s >= 0) & (self.beats.times_s <= duration_s)
            beats = TrueBeats(self.beats.times_s[used], self.beats.ibi_ms[used])
            return replace(self, rates=counted_rates(beats), beats=beats)
        table = self.rates
        used = (table.end_s >= WINDOW_S) & (table.end_s <= duration_s + OVERRUN_S)
        rates = RateReference(table.start_s[used], table.end_s[used], table.bpm[used])
        return replace(self, rates=rates)


def from_file(path: Path, recording: Recording, is_clock_trusted: bool) -> Reference:
    """Read a reference, with its times on the recording's clock as far as the two files tell."""
    try:
        table = read_reference(path)
    except InputError as not_a_table:
        try:
            other = read_recording(path)
        except InputError as error:
            raise (error if "no column start_s" in str(not_a_table) else not_a_table) from None
        return _of_recording(path, other, recording, is_clock_trusted)
    times_s = table.end_s if isinstance(table, RateReference) else table.beat_s
    origin_s = 0.0
    if len(times_s) and times_s[0] > UNIX_TIME_S:
        origin_s = recording.starts.get("calendar", 0.0 if is_clock_trusted else times_s[0])
    if isinstance(table, RateReference):
        return Reference(path.name, table).shifted(-origin_s)
    ibi_ms = 1000 * np.diff(times_s, prepend=np.nan)
    ibi_ms[(ibi_ms < SHORTEST_MS) | (ibi_ms > LONGEST_MS)] = np.nan
    beats = TrueBeats(times_s - origin_s, ibi_ms)
    return Reference(path.name, counted_rates(beats), beats)


def from_ecg(path: Path, recording: Recording) -> Reference:
    """Find the R peaks in a recording's ECG. Only valid intervals serve as truth."""
    if (leads := recording.get("ecg")) is None:
        raise InputError(
            f"{path}: nothing to compare it with. Pass --reference CSV, put NAME.reference.csv "
            "beside it, or name its ECG with --column NAME=ecg."
        )
    beats = _true_beats(leads)
    if not len((rates := counted_rates(beats)).bpm):
        raise InputError(f"{path}: its ECG has no {WINDOW_S} s of clear beats. Pass --reference.")
    return Reference("its own ECG", rates, beats)


def beats_in(signal: Chunk) -> list[Beat]:
    events = analyze(Recording("", [signal]), stages=[BeatStage])
    return [event for event in events if isinstance(event, Beat)]


def counted_rates(beats: TrueBeats) -> RateReference:
    rows = []
    first_s, last_s = beats.times_s[[0, -1]] if len(beats.times_s) else (0.0, 0.0)
    start_s = WINDOW_STEP_S * (first_s // WINDOW_STEP_S)
    for end_s in np.arange(start_s + WINDOW_S, min(last_s, start_s + LONGEST_S), WINDOW_STEP_S):
        first, stop = beats.times_s.searchsorted((end_s - WINDOW_S, end_s))
        ibi_ms = beats.ibi_ms[first + 1 : stop]
        known_ms = ibi_ms[np.isfinite(ibi_ms)]
        if len(known_ms) >= max(LEAST_KNOWN_SHARE * len(ibi_ms), 3):
            rows.append((end_s - WINDOW_S, end_s, 60_000 / known_ms.mean()))
    return RateReference(*np.reshape(rows, (-1, 3)).T)


def _of_recording(
    path: Path, other: Recording, recording: Recording, is_clock_trusted: bool
) -> Reference:
    """Take the most exact heart signal that another device recorded."""
    notices = list(other.notices)
    try:
        offset_s = offset_from(recording, other, notices)
    except InputError as error:
        if is_clock_trusted:
            raise InputError(f"{error} If its clock was only set wrongly, pass --align.") from error
        offset_s = 0.0
    if signal := other.get("ecg") or other.get("ibi"):
        beats = _true_beats(signal)
        return Reference(path.name, counted_rates(beats), beats, notices).shifted(offset_s)
    if (stated := other.get("hr")) is None:
        raise InputError(f"{path}: it holds no heart rate, intervals or ECG to compare with.")
    # A strap's rate is already a mean, so each is the truth of the window that it ends.
    is_rate = np.isfinite(stated.values[:, 0]) & (stated.values[:, 0] > 0)
    times_s, bpm = stated.times[is_rate], stated.values[is_rate, 0]
    each_second = np.unique(np.round(times_s), return_index=True)[1]
    end_s = times_s[each_second]
    rates = RateReference(end_s - WINDOW_S, end_s, bpm[each_second])
    return Reference(path.name, rates, None, notices).shifted(offset_s)


def _true_beats(signal: Chunk) -> TrueBeats:
    beats = beats_in(signal)
    ibi_ms = np.array([beat.ibi_ms if beat.valid else np.nan for beat in beats])
    return TrueBeats(np.array([beat.t for beat in beats]), ibi_ms)
