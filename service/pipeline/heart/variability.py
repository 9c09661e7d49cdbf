"""The stage that gives `hrv` events, and decides which measures have the beats that they need."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from insula.dsp.heart import hrv
from insula.dsp.heart.bands import ADULT_BANDS, Bands
from insula.dsp.heart.irregularity import last_irregular
from insula.dsp.heart.swings import swings
from insula.dsp.heart.tachogram import spline_series
from insula.dsp.reasons import Reason
from insula.service.events.base import Event
from insula.service.events.heart import BAND_EDGES, Beat, Hrv
from insula.service.pipeline.context import Context
from insula.service.pipeline.heart.beat_log import BeatLog, Beats, Run
from insula.service.pipeline.heart.beats import SOURCES
from insula.service.pipeline.stage import Stage

EVERY_S = 5
WINDOW_S = 300.0
COHERENCE_WINDOW_S = 64.0
# Clean seconds that each group needs (Task Force 1996; Munoz et al. 2015).
RMSSD_NEEDS_S, SDNN_NEEDS_S, SDANN_NEEDS_S, COHERENCE_NEEDS_S = 30.0, 60.0, 180.0, 40.0
HF_NEEDS_S, LF_NEEDS_S, VLF_NEEDS_S = 60.0, 120.0, 270.0
FEWEST_DIFFERENCES = 15
# Statistics start afresh after a gap this long, and need this share of what follows to be clean:
# where most beats are spoilt, so are many that pass.
LONGEST_GAP_S, LEAST_CLEAN_SHARE = 30.0, 0.5
# The same for spectra, which have to bridge every gap.
LONGEST_BRIDGE_S, LEAST_SPECTRAL_SHARE = 8.0, 0.8
# Nothing is valid when the newest valid beat is older than this.
OLDEST_S = 10.0
# Everything starts afresh after an irregular stretch, which is given as the reason for this long.
IRREGULAR_FOR_S = 60.0

_MEASURES = (*hrv.TimeDomain._fields, *hrv.FrequencyDomain._fields, "sdann_ms", "coherence")


class HrvStage(Stage):
    kinds = frozenset(SOURCES)
    hears = (Beat,)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._log = BeatLog(WINDOW_S)
        self._seconds = 0

    @classmethod
    def warm(cls) -> None:
        times_s = np.arange(200.0)
        variability(200.0, Beats(times_s, 1000 + np.sin(times_s), times_s >= 0))
        spline_series(times_s, times_s)  # Models take features from it.

    def hear(self, event: Event) -> Iterable[Event]:
        if isinstance(event, Beat):
            self._log.add(event)
        return ()

    def tick(self, t: float) -> Iterable[Event]:
        self._seconds += 1
        if self._seconds % EVERY_S:
            return ()
        return [variability(t, self._log.window(t), self.context.config.hrv.bands_hz)]


def variability(t: float, beats: Beats, bands: Bands = ADULT_BANDS) -> Hrv:
    """Measure the beats of the window that ends at `t`."""
    run, edges_hz = beats.unbroken(LONGEST_GAP_S), bands.edges_hz
    fields: dict[str, Any] = dict(zip(BAND_EDGES, edges_hz, strict=True))
    if not len(run.beats.valid):
        return Hrv(t=t, valid=False, quality=0.0, reason=Reason.NO_BEATS, **fields)
    run, reason = _judged(t, run)
    is_trusted, is_void = not reason, reason in (Reason.NO_BEATS, Reason.IRREGULAR)
    bridged = run.beats.unbroken(LONGEST_BRIDGE_S)
    minute = bridged.beats.unbroken(LONGEST_BRIDGE_S, t - COHERENCE_WINDOW_S)

    statistics = hrv.statistics(run.beats.ibi_ms, run.beats.valid)
    sdann_ms = hrv.segment_deviation(*run.beats, hrv.SEGMENT_S)
    vlf, lf, hf, missed, _ = swings(*bridged.beats, edges_hz, True)
    coherence = swings(*minute.beats, edges_hz, False)[-1]
    measures = (*statistics, *hrv.FrequencyDomain.of(vlf, lf, hf), sdann_ms, coherence)
    for name, measure in zip(_MEASURES, measures, strict=True):
        fields[name] = round(measure, 3)

    # Every band's flag also vouches for a ratio to HF, or a sum with it.
    spectral_s = _spectral_s(bridged) if is_trusted and not missed else 0.0
    return Hrv(
        t=t,
        valid=is_trusted,
        quality=0.0 if is_void else round(run.clean_share, 3),
        reason=reason,
        sdnn_valid=is_trusted and run.clean_s >= SDNN_NEEDS_S,
        sdann_valid=is_trusted and sdann_ms > 0 and run.clean_s >= SDANN_NEEDS_S,
        hf_valid=spectral_s >= HF_NEEDS_S,
        lf_valid=spectral_s >= LF_NEEDS_S,
        vlf_valid=spectral_s >= VLF_NEEDS_S,
        coherence_valid=not is_void and _spectral_s(minute) >= COHERENCE_NEEDS_S,
        **fields,
    )


def _judged(t: float, run: Run) -> tuple[Run, str]:
    """Return the beats to measure, and why they cannot be trusted, or ""."""
    times_s, ibi_ms, valid = run.beats
    if not (n_irregular := last_irregular(ibi_ms, valid)):
        return run, _doubt(t, run)
    ended_s = float(times_s[n_irregular - 1])
    since = run.beats.unbroken(LONGEST_GAP_S, ended_s)
    if not (reason := _doubt(t, since)):
        return since, ""
    is_recent = t - ended_s <= IRREGULAR_FOR_S and t - times_s[-1] <= OLDEST_S
    return run, Reason.IRREGULAR if is_recent else reason


def _doubt(t: float, run: Run) -> str:
    times_s = run.beats.times_s
    if not len(times_s) or t - times_s.item(-1) > OLDEST_S:
        return Reason.NO_BEATS
    if run.clean_share < LEAST_CLEAN_SHARE:
        return Reason.TOO_FEW_BEATS
    enough = run.clean_s >= RMSSD_NEEDS_S and run.n_differences >= FEWEST_DIFFERENCES
    return "" if enough else Reason.WARMING_UP


def _spectral_s(run: Run) -> float:
    """Return the clean seconds of a run, or 0 if too much of it would be bridged."""
    return run.clean_s if run.clean_s >= LEAST_SPECTRAL_SHARE * run.span_s else 0.0
