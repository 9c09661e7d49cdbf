"""The stage that gives `hrv` events, and decides which measures have the beats that they need."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from insula.dsp.heart import hrv
from insula.dsp.heart.bands import ADULT_BANDS, Bands
from insula.dsp.heart.irregularity import last_irregular
from insula.dsp.reasons import Reason
from insula.service.events.base import Event
from insula.service.events.heart import BAND_EDGES, Beat, Hrv
from insula.service.pipeline.context import Context
from insula.service.pipeline.heart.beat_log import BeatLog, Beats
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
    run = beats.unbroken(LONGEST_GAP_S)
    if not len(run.times_s):
        return Hrv(t=t, valid=False, quality=0.0, reason=Reason.NO_BEATS, **_edges(bands))
    run, reason = _judged(t, run)
    is_void = reason in (Reason.NO_BEATS, Reason.IRREGULAR)
    return Hrv(
        t=t,
        valid=not reason,
        quality=0.0 if is_void else round(run.clean_share, 3),
        reason=reason,
        **_edges(bands),
        **_statistics(run, trusted=not reason),
        **_spectrum(run.unbroken(LONGEST_BRIDGE_S), bands, trusted=not reason),
        **_coherence(run.after(t - COHERENCE_WINDOW_S), bands, trusted=not is_void),
    )


def _judged(t: float, run: Beats) -> tuple[Beats, str]:
    """Return the beats to measure, and why they cannot be trusted, or ""."""
    if not (n_irregular := last_irregular(run.ibi_ms, run.valid)):
        return run, _doubt(t, run)
    ended_s = float(run.times_s[n_irregular - 1])
    since = run.after(ended_s).unbroken(LONGEST_GAP_S)
    if not (reason := _doubt(t, since)):
        return since, ""
    is_recent = t - ended_s <= IRREGULAR_FOR_S and t - run.times_s[-1] <= OLDEST_S
    return run, Reason.IRREGULAR if is_recent else reason


def _doubt(t: float, run: Beats) -> str:
    if not len(run.times_s) or t - run.times_s[-1] > OLDEST_S:
        return Reason.NO_BEATS
    if run.clean_share < LEAST_CLEAN_SHARE:
        return Reason.TOO_FEW_BEATS
    n_differences = np.count_nonzero(run.valid[1:] & run.valid[:-1])
    enough = run.clean_s >= RMSSD_NEEDS_S and n_differences >= FEWEST_DIFFERENCES
    return "" if enough else Reason.WARMING_UP


def _edges(bands: Bands) -> dict[str, Any]:
    return dict(zip(BAND_EDGES, (*bands.lf_hz, *bands.hf_hz), strict=True))


def _statistics(run: Beats, trusted: bool) -> dict[str, Any]:
    measures = hrv.time_domain(run.ibi_ms, run.valid)
    sdann_ms = hrv.sdann(*run)
    return _rounded(measures._asdict()) | {
        "sdnn_valid": trusted and measures.clean_s >= SDNN_NEEDS_S,
        "sdann_ms": round(sdann_ms, 3),
        "sdann_valid": trusted and sdann_ms > 0 and measures.clean_s >= SDANN_NEEDS_S,
    }


def _spectrum(run: Beats, bands: Bands, trusted: bool) -> dict[str, Any]:
    spectrum = hrv.Spectrum.of(*run)
    # Every flag here also vouches for a ratio to HF, or a sum with it.
    clean_s = _spectral_s(run) if trusted and not spectrum.missed_by(bands) else 0.0
    return _rounded(spectrum.in_bands(bands)._asdict()) | {
        "hf_valid": clean_s >= HF_NEEDS_S,
        "lf_valid": clean_s >= LF_NEEDS_S,
        "vlf_valid": clean_s >= VLF_NEEDS_S,
    }


def _coherence(beats: Beats, bands: Bands, trusted: bool) -> dict[str, Any]:
    run = beats.unbroken(LONGEST_BRIDGE_S)
    return {
        "coherence": round(hrv.coherence(*run, bands), 3),
        "coherence_valid": trusted and _spectral_s(run) >= COHERENCE_NEEDS_S,
    }


def _spectral_s(run: Beats) -> float:
    """Return the clean seconds of a run, or 0 if too much of it would be bridged."""
    clean_s = run.clean_s
    return clean_s if clean_s >= LEAST_SPECTRAL_SHARE * run.span_s else 0.0


def _rounded(measures: Mapping[str, float]) -> dict[str, float]:
    return {name: round(value, 3) for name, value in measures.items()}
