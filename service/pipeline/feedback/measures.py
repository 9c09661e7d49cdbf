"""Where each measure's values come from."""

from collections.abc import Mapping

import numpy as np

from insula.dsp.body.history import History
from insula.dsp.eeg.cleaner import Cleaner
from insula.dsp.feedback.band_meter import BandMeter
from insula.dsp.reasons import Reason
from insula.dsp.spectra import Band
from insula.service.config.protocols.format import FeedbackPlan
from insula.service.events.base import Event
from insula.service.events.body import Arousal, Eda
from insula.service.events.heart import BEAT_KINDS, HeartRate
from insula.service.pipeline.context import Context
from insula.service.pipeline.feedback.programme import Hop
from insula.service.pipeline.feedback.reward import Sample
from insula.service.pipeline.heart.beat_log import SETTLED_S, Beats
from insula.service.pipeline.heart.variability import COHERENCE_WINDOW_S, variability
from insula.service.signals import Kind

# `hrv` looks back five minutes, which nobody could feel. These are about the shortest windows that
# are still valid after a few spoilt beats.
BEAT_WINDOWS_S = {"rmssd_ms": 40.0, "coherence": COHERENCE_WINDOW_S}
KINDS: dict[str, tuple[Kind, ...]] = {
    "bpm": HeartRate.kinds,
    "arousal": Arousal.kinds,
    "eda": Eda.kinds,
    **dict.fromkeys(BEAT_WINDOWS_S, BEAT_KINDS),
}


def kinds_for(plan: FeedbackPlan) -> tuple[Kind, ...]:
    """Return the signals of which the measure needs one."""
    return KINDS.get(plan.measure, ("eeg",))


def why_none(plan: FeedbackPlan, context: Context) -> str:
    """Say why a measure has had no value lately."""
    if context.flowing.isdisjoint(kinds_for(plan)):
        return Reason.NO_SIGNAL
    lacks_rest = plan.measure == "arousal" and not context.baseline.taken
    return Reason.NO_BASELINE if lacks_rest else Reason.WARMING_UP


def from_reading(measure: str, event: Event) -> Sample | None:
    match measure, event:
        case (
            ("bpm", HeartRate(bpm=value) as reading)
            | ("arousal", Arousal(level=value) as reading)
            | ("eda", Eda(level_us=value) as reading)
        ):
            return Sample(reading.t, value, reading.quality, reading.reason)
    return None


def from_beats(measure: str, context: Context, t: float) -> Sample:
    history = context.history
    beats = beats_between(history, t - BEAT_WINDOWS_S[measure], t - SETTLED_S)
    hrv = variability(t, beats, context.config.hrv.bands_hz)
    if measure == "rmssd_ms":
        return Sample(t, hrv.rmssd_ms, hrv.quality, hrv.reason)
    # The person has been heard for long enough, and so too many beats must have been spoilt.
    is_due = len(history.beats.between(t - 2 * COHERENCE_WINDOW_S, t - COHERENCE_WINDOW_S))
    doubt = "" if hrv.coherence_valid else Reason.TOO_FEW_BEATS if is_due else Reason.WARMING_UP
    return Sample(t, hrv.coherence, hrv.quality, hrv.reason or doubt)


def beats_between(history: History, start_s: float, end_s: float) -> Beats:
    times_s, ibi_ms = history.beats.between(start_s, end_s).T.copy()
    return Beats(times_s, np.nan_to_num(ibi_ms), ~np.isnan(ibi_ms))


class EegMeasure:
    """A band or a ratio, and the bands that are held down, from whichever device is connected."""

    def __init__(self, plan: FeedbackPlan, bands_hz: Mapping[str, Band]) -> None:
        self._plan = plan
        self._bands_hz = [bands_hz[band] for band in (*plan.bands, *plan.hold_down)]
        self._device: tuple[Cleaner, BandMeter] | None = None

    def from_hop(self, hop: Hop) -> Sample:
        cleaner = hop.cleaner
        if not self._device or self._device[0] is not cleaner:
            layout, electrodes = cleaner.layout, self._plan.channels
            meter = BandMeter(cleaner.rate_hz, layout, cleaner.options, self._bands_hz, electrodes)
            self._device = cleaner, meter
        reading = self._device[1].process(hop.samples, hop.faults)
        value, *others = reading.power_uv2.tolist()
        if len(self._plan.bands) == 2:
            value /= max(others.pop(0), 1e-9)
        return Sample(hop.t, value, reading.quality, reading.reason, others)
