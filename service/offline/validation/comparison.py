"""Runs one recording through the pipeline, and holds the result to its reference."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from insula.dsp.errors import InputError
from insula.dsp.heart.windows import WINDOW_S
from insula.service.config import Config
from insula.service.events.base import Event
from insula.service.events.core import StreamStatus
from insula.service.events.heart import Beat, HeartRate
from insula.service.events.optics import Optics
from insula.service.offline.validation import reference
from insula.service.offline.validation.alignment import Alignment
from insula.service.offline.validation.clocks import check_clock
from insula.service.offline.validation.device import own_beats, own_rates
from insula.service.offline.validation.pairing import BeatPairs, RatePairs, pair_beats, pair_rates
from insula.service.offline.validation.reference import Reference
from insula.service.offline.validation.trace import Spectrogram, Trace
from insula.service.pipeline import heart
from insula.service.pipeline.offline import analyze, blocks
from insula.service.signals import WAVEFORMS, Kind, Recording

# The first of these that a recording has is the one under test: an ECG is more often the truth.
TESTED: tuple[Kind, ...] = ("ppg", "ibi", "hr", "ecg")
STAGES = (heart.HeartRateStage, heart.BeatStage, heart.BeatRateStage, heart.OpticsStage)
MOST_NOTICES = 5


@dataclass(frozen=True)
class Excerpt:
    """The signal behind one reading."""

    title: str
    trace: Trace
    beats: Sequence[Beat]


@dataclass(frozen=True)
class Side:
    """One algorithm's readings, each beside its truth."""

    rates: RatePairs
    beats: BeatPairs | None


@dataclass(frozen=True)
class Comparison:
    name: str
    kind: Kind
    reference: str
    duration_s: float
    simulated: bool
    notices: Sequence[str]
    insula: Side
    device: Side | None
    """The recording's own `hr` or `ibi`."""
    alignment: Alignment | None
    """What was applied to the reference's times."""
    warning: str
    """What casts doubt on every figure."""
    optics: Sequence[Optics]
    spectrogram: Spectrogram | None
    excerpts: Sequence[Excerpt]


def compare(
    path: Path,
    recording: Recording,
    reference_path: Path | None,
    config: Config,
    aligns: bool = False,
) -> Comparison:
    """With no `reference_path`, the truth is the recording's own ECG."""
    kind = _tested_kind(path, recording, needs_ecg=reference_path is None)
    if reference_path:
        truth = reference.from_file(reference_path, recording, is_clock_trusted=not aligns)
    else:
        truth = reference.from_ecg(path, recording)
    chunks = [chunk for chunk in recording.chunks if chunk.stream.kind in (kind, "acc")]
    tested = replace(recording, chunks=chunks)
    events = list(analyze(tested, config=config, stages=STAGES))
    notices = [*recording.notices, *truth.notices, *_notices(path, events)]
    found = [event for event in events if isinstance(event, Beat)]
    readings = [event for event in events if isinstance(event, HeartRate)]
    shift, warning = None, ""
    if reference_path:
        shift, warning = check_clock(truth, tested, events, config, aligns)
    if shift:
        truth = truth.shifted(shift.offset_s, shift.drift)
    truth = _covered(truth, reference_path or path, recording.duration_s)
    trace = _trace(tested, kind)
    motion_g = [trace.window(end).motion_g() if trace else np.nan for end in truth.rates.end_s]

    def side(rates: Sequence[HeartRate], beats: Sequence[Beat] | None) -> Side:
        beat_pairs = pair_beats(beats, truth.beats) if truth.beats and beats is not None else None
        return Side(pair_rates(rates, truth.rates, np.array(motion_g)), beat_pairs)

    insula, stated = side(readings, None if kind == "hr" else found), own_beats(recording)
    has_own = recording.get("hr") is not None or bool(stated)
    return Comparison(
        name=recording.name or path.resolve().name,
        kind=kind,
        reference=truth.name,
        duration_s=recording.duration_s,
        simulated=any(chunk.stream.simulated for chunk in chunks),
        notices=notices,
        insula=insula,
        device=side(own_rates(recording, stated), stated or None) if has_own else None,
        alignment=shift,
        warning=warning,
        optics=[event for event in events if isinstance(event, Optics)],
        spectrogram=trace.spectrogram() if trace and kind == "ppg" else None,
        excerpts=_excerpts(trace, insula.rates, found) if trace else (),
    )


def _covered(truth: Reference, path: Path, duration_s: float) -> Reference:
    if not len((covered := truth.within(duration_s)).rates.bpm):
        raise InputError(
            f"{path}: it gives no heart rate between {WINDOW_S} s and the recording's end at "
            f"{duration_s:.0f} s. Give times in seconds from the first sample, or pass --align."
        )
    return covered


def _tested_kind(path: Path, recording: Recording, needs_ecg: bool) -> Kind:
    kind = next((kind for kind in TESTED if recording.get(kind) is not None), None)
    if kind is None:
        found = ", ".join(sorted({chunk.stream.kind for chunk in recording.chunks}))
        raise InputError(
            f"{path}: no heart signal (found: {found}). Name one with --column NAME=ppg."
        )
    if kind == "ecg" and needs_ecg:
        raise InputError(f"{path}: its ECG cannot be its own reference. Pass --reference CSV.")
    return kind


def _trace(recording: Recording, kind: Kind) -> Trace | None:
    fed = [block for block in blocks(recording) if block.stream.kind == kind]
    return Trace.of(fed) if fed and kind in WAVEFORMS else None


def _notices(path: Path, events: Sequence[Event]) -> list[str]:
    statuses = [event for event in events if isinstance(event, StreamStatus) and event.message]
    for status in statuses:
        if status.status == "refused":
            raise InputError(f"{path}: {status.kind}: {status.message}. Check --column.")
    notices = [f"{each.kind} at {each.t:.0f} s: {each.message}" for each in statuses]
    if len(notices) > MOST_NOTICES:
        notices[MOST_NOTICES:] = [f"and {len(notices) - MOST_NOTICES} more such notices"]
    return notices


def _excerpts(trace: Trace, rates: RatePairs, found: Sequence[Beat]) -> list[Excerpt]:
    order = np.abs(rates.error_bpm).argsort(kind="stable")
    excerpts = []
    for title, index in (("The median error", order[len(order) // 2]), ("The worst", order[-1])):
        window = trace.window(rates.end_s[index])
        if len(window.times_s):
            inside = [beat for beat in found if window.times_s[0] <= beat.t <= window.times_s[-1]]
            verdict = "valid" if rates.valid[index] else "marked invalid"
            detail = f"{rates.bpm[index]:.1f} for a true {rates.true_bpm[index]:.1f} BPM, {verdict}"
            excerpts.append(Excerpt(f"{title}: {detail}", window, inside))
    return excerpts
