"""Checks a reference's clock against what Insula found in the recording."""

from collections.abc import Sequence
from dataclasses import replace

import msgspec
import numpy as np

from insula.dsp.heart.windows import WINDOW_S
from insula.service.config import Config
from insula.service.events.base import Event
from insula.service.events.heart import Beat, HeartRate
from insula.service.offline.validation.alignment import Alignment, align, without_lag
from insula.service.offline.validation.reference import Reference, TrueBeats
from insula.service.pipeline import heart
from insula.service.pipeline.offline import analyze
from insula.service.signals import Chunk, Recording

# A smaller offset than this is within what a pulse's delay or a strap's smoothing explains.
NOTABLE_OFFSET_S = 2.0


def check_clock(
    truth: Reference, recording: Recording, events: Sequence[Event], config: Config, aligns: bool
) -> tuple[Alignment | None, str]:
    """Return the shift to apply, if `aligns` and one is clear; and what to warn the user of."""
    shift = _likeliest_shift(truth, events)
    is_tracked = shift and shift.by == "rates" and recording.get("ppg") is not None
    if shift and is_tracked and (aligns or _is_notable(shift, recording.duration_s)):
        shift = without_lag(shift, _likeliest_shift(truth, _tracked_backwards(recording, config)))
    if aligns:
        unsure = "No shift of the reference clearly fits best, so none was applied."
        return shift, "" if shift else unsure
    if shift and _is_notable(shift, recording.duration_s):
        return None, f"The reference seems to need a shift of {shift}. To apply it, pass --align."
    return None, ""


def _likeliest_shift(truth: Reference, events: Sequence[Event]) -> Alignment | None:
    rates = [(each.t, each.bpm) for each in events if isinstance(each, HeartRate) and each.valid]
    beats = [(each.t, each.ibi_ms) for each in events if isinstance(each, Beat) and each.valid]
    times_s, bpm = np.reshape(rates, (-1, 2)).T
    return align(truth, (times_s, bpm), TrueBeats(*np.reshape(beats, (-1, 2)).T))


def _is_notable(shift: Alignment, duration_s: float) -> bool:
    furthest_s = max(abs(shift.offset_s), abs(shift.offset_s + shift.drift * duration_s))
    return furthest_s > NOTABLE_OFFSET_S + shift.uncertainty_s


def _tracked_backwards(recording: Recording, config: Config) -> list[HeartRate]:
    """Return the rates of the signal played from its end, each at the true end of its window."""
    end_s = recording.duration_s
    chunks = [
        Chunk(c.stream, end_s - c.times[::-1], c.values[::-1].copy()) for c in recording.chunks
    ]
    events = analyze(
        replace(recording, chunks=chunks), config=config, stages=[heart.HeartRateStage]
    )
    rates = [event for event in events if isinstance(event, HeartRate)]
    return [msgspec.structs.replace(each, t=end_s - each.t + WINDOW_S) for each in rates[::-1]]
