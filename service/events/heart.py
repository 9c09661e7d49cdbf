"""Heart rate, single beats, their variability, and paced breathing."""

from collections.abc import Mapping
from typing import Annotated, ClassVar

import msgspec

from insula.service.events.base import Event, Reading, doc
from insula.service.events.measures import Shown, Tile, Trend
from insula.service.signals import Kind

BEAT_KINDS: tuple[Kind, ...] = ("ppg", "ecg", "ibi")
BAND_EDGES = ("lf_low_hz", "lf_high_hz", "hf_low_hz", "hf_high_hz")


class HeartRate(Reading, tag="heart_rate", kw_only=True):
    """The mean heart rate over the 8 s that end at `t`. Sent each second from the 8th on."""

    bpm: Annotated[
        float,
        doc("Beats a minute."),
        Shown(
            "Heart rate",
            "bpm",
            tile=Tile(unit="BPM"),
            trend=Trend(label="Heart rate", caption="BPM", colour="heart", least_span=20),
        ),
    ]

    kinds = (*BEAT_KINDS, "hr")

    def state_fields(self) -> Mapping[str, object]:
        return {"bpm": self.bpm, "bpm_valid": self.valid}


class Beat(Reading, tag="beat", kw_only=True):
    """One heartbeat, at `t`. `valid` speaks of the interval that it ends.

    Two valid beats in a row are always neighbours, so their intervals may be subtracted.
    """

    ibi_ms: Annotated[float, doc("The time since the previous beat; 0 when there is none.")]
    source: Annotated[str, doc("The stream that it came from: `ecg`, `ibi` or `ppg`.")] = "ppg"
    timing_error_ms: Annotated[
        float, doc("The error to expect in `t`, as a standard deviation; 0 if a device timed it.")
    ] = 0.0


class Hrv(Reading, tag="hrv", kw_only=True):
    """Heart rate variability over the last five minutes, every 5 s, from valid beats only.

    `valid` speaks of the measures from `mean_nn_ms` to `sd1_ms`, which need 30 s of clean beats.
    The others need longer, and have flags of their own.
    """

    clean_s: Annotated[float, doc("The summed length of the valid intervals used.")] = 0.0
    mean_nn_ms: Annotated[float, doc("The mean interval.")] = 0.0
    min_nn_ms: Annotated[float, doc("The shortest interval.")] = 0.0
    max_nn_ms: Annotated[float, doc("The longest interval.")] = 0.0
    rmssd_ms: Annotated[
        float,
        doc("The root mean square of successive differences."),
        Shown(
            "RMSSD",
            "ms",
            tile=Tile(label="HRV (RMSSD)"),
            trend=Trend(label="HRV", caption="RMSSD, ms", colour="breath", least_span=20),
        ),
    ] = 0.0
    sdsd_ms: Annotated[float, doc("The standard deviation of successive differences.")] = 0.0
    pnn10_pct: Annotated[float, doc("The share of successive differences over 10 ms.")] = 0.0
    pnn30_pct: Annotated[float, doc("The share of successive differences over 30 ms.")] = 0.0
    pnn50_pct: Annotated[float, doc("The share of successive differences over 50 ms.")] = 0.0
    sd1_ms: Annotated[float, doc("The Poincaré plot's spread across its diagonal.")] = 0.0
    sd2_ms: Annotated[float, doc("The Poincaré plot's spread along its diagonal.")] = 0.0
    sdnn_ms: Annotated[
        float,
        doc("The standard deviation of the intervals."),
        Shown("SDNN", "ms", flag="sdnn_valid", tile=False),
    ] = 0.0
    sdnn_valid: Annotated[bool, doc("For `sdnn_ms` and `sd2_ms`, which need 60 s.")] = False
    sdann_ms: Annotated[float, doc("The standard deviation of one-minute mean intervals.")] = 0.0
    sdann_valid: Annotated[bool, doc("For `sdann_ms`, which needs three clean minutes.")] = False
    hf_ms2: Annotated[float, doc("Power from `hf_low_hz` to `hf_high_hz`.")] = 0.0
    hf_valid: Annotated[bool, doc("For `hf_ms2`: 60 s, and no breathing above the band.")] = False
    lf_ms2: Annotated[float, doc("Power from `lf_low_hz` to `lf_high_hz`.")] = 0.0
    lf_nu: Annotated[float, doc("LF as a percentage of LF + HF.")] = 0.0
    hf_nu: Annotated[float, doc("HF as a percentage of LF + HF.")] = 0.0
    lf_hf: Annotated[float, doc("LF over HF.")] = 0.0
    lf_valid: Annotated[bool, doc("For `lf_ms2`, `lf_nu`, `hf_nu` and `lf_hf`: 120 s.")] = False
    vlf_ms2: Annotated[float, doc("Power from 0.0033 Hz to `lf_low_hz`.")] = 0.0
    total_ms2: Annotated[float, doc("VLF + LF + HF.")] = 0.0
    vlf_valid: Annotated[bool, doc("For `vlf_ms2` and `total_ms2`, which need 270 s.")] = False
    coherence: Annotated[
        float,
        doc("0 to 1: how far heart rate has swung as one slow wave in the last minute."),
        Shown("Coherence", digits=2, flag="coherence_valid", tile=False, limits=(0, 1)),
    ] = 0.0
    coherence_valid: Annotated[bool, doc("For `coherence`, which needs 40 s.")] = False
    lf_low_hz: Annotated[float, doc("Where LF begins: 0.04, unless the bands are set.")] = 0.04
    lf_high_hz: Annotated[float, doc("Where LF ends: usually 0.15.")] = 0.15
    hf_low_hz: Annotated[float, doc("Where HF begins: usually 0.15.")] = 0.15
    hf_high_hz: Annotated[float, doc("Where HF ends: 0.4 for adults, 1.04 for children.")] = 0.4

    state_hold_s: ClassVar[float] = 7.5
    fresh_s = 9.0
    kinds = BEAT_KINDS

    def state_fields(self) -> Mapping[str, object]:
        return {"coherence": self.coherence, "coherence_valid": self.coherence_valid}


class Pacer(Event, tag="pacer", kw_only=True):
    """The breathing pacer: each second while it runs, and once when it stops."""

    mode: Annotated[str, doc("`fixed`, `sweep` or `off`.")]
    per_min: Annotated[float, doc("Breaths a minute; 0 when it is off.")] = 0.0
    phase: Annotated[
        float, doc("The place in the breath at `t`: in from 0 to 0.5, out from 0.5 to 1.")
    ] = 0.0
    step: Annotated[int, doc("Which rate of the sweep this is, from 1; otherwise 0.")] = 0
    steps: Annotated[int, doc("How many rates the sweep has; otherwise 0.")] = 0
    remaining_s: Annotated[float, doc("The time left in the sweep; otherwise 0.")] = 0.0
    in_share: Annotated[float, doc("The share of each breath's time that is the breath in.")] = 0.5

    def phase_at(self, t: float) -> float:
        """Carry the phase forward to a later moment."""
        share = self.in_share
        elapsed = 2 * (min(self.phase, 0.5) * share + max(self.phase - 0.5, 0.0) * (1 - share))
        elapsed = (elapsed + (t - self.t) * self.per_min / 60) % 1.0
        phase = (min(elapsed, share) / share + max(elapsed - share, 0.0) / (1 - share)) / 2
        return round(phase, 4) % 1.0

    def state_fields(self) -> Mapping[str, object]:
        return {
            "pacer_per_min": self.per_min,
            "pacer_phase": self.phase,
            "pacer_in_share": self.in_share,
        }


class SweepStep(msgspec.Struct, frozen=True, kw_only=True):
    """How the heart answered one breathing rate."""

    per_min: Annotated[float, doc("The paced breaths a minute.")]
    swing_bpm: Annotated[float, doc("Heart rate's swing at that rate, from trough to peak.")]
    coherence: Annotated[float, doc("0 to 1: the share of its variance that follows the pacer.")]
    valid: Annotated[bool, doc("Whether there were enough clean beats to tell.")]


class Resonance(Reading, tag="resonance", kw_only=True):
    """What a sweep has found, after each of its rates. Only the last can be valid."""

    per_min: Annotated[float, doc("The breathing rate at which heart rate swings most.")]
    done: Annotated[bool, doc("Whether the sweep has ended.")]
    steps: Annotated[list[SweepStep], doc("The rates tried so far, in order.")]


class SpotCheck(Reading, tag="spot_check", kw_only=True):
    """A measurement of up to five minutes, summed up once, when its heart signal ends at `t`."""

    start_t: Annotated[float, doc("The time of its first beat or rate.")]
    bpm: Annotated[float, doc("Its mean heart rate.")] = 0.0
    rmssd_ms: Annotated[float, doc("RMSSD over its valid intervals.")] = 0.0
    rmssd_valid: Annotated[bool, doc("Whether enough of its intervals were valid.")] = False
