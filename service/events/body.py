"""Events about the skin, the breath, the eyes and movement, and the arousal read from them."""

from collections.abc import Mapping
from typing import Annotated, ClassVar

from insula.dsp.reasons import Advice, Reason
from insula.service.events.base import Event, Reading, doc
from insula.service.events.heart import BEAT_KINDS
from insula.service.events.measures import Shown, Tile, Trend


class Baseline(Event, tag="baseline", kw_only=True):
    """Progress towards the rest that arousal is measured from; each second until it is taken."""

    progress: Annotated[float, doc("0 to 1; `arousal` starts at 1.")]
    reason: Annotated[str, doc("A short code for why it is not advancing; else empty.")] = ""
    start_t: Annotated[float, doc("When the baseline began; 0 until it is taken.")] = 0.0
    end_t: Annotated[float, doc("When it ended; 0 until it is taken.")] = 0.0

    def state_fields(self) -> Mapping[str, object]:
        if self.progress < 1:
            return {"baseline_progress": self.progress, "arousal_valid": False}
        return {"baseline_progress": self.progress}


class Arousal(Reading, tag="arousal", kw_only=True):
    """How aroused the body is, against the person's baseline; each second once that is taken."""

    level: Annotated[
        float,
        doc("0 to 1; 0.5 divides calm from aroused."),
        Shown(
            "Arousal",
            digits=2,
            column="arousal",
            limits=(0, 1),
            trend=Trend(label="Arousal", caption="over 0.5 is aroused", colour="skin"),
        ),
    ]
    signals: Annotated[
        str, doc("The shipped model's sources: `heart`, `skin` or `heart+skin`.")
    ] = ""
    model: Annotated[str, doc("`arousal`, the shipped model, or a personal model's name.")] = ""
    baseline_doubt: Annotated[
        str,
        doc("Why to take a new baseline: `unsettled_baseline` or `distant_baseline`; or empty."),
    ] = ""

    kinds = (*BEAT_KINDS, "hr", "eda")

    def state_fields(self) -> Mapping[str, object]:
        return {"arousal": self.level, "arousal_valid": self.valid}


class Surge(Reading, tag="surge", kw_only=True):
    """A jump in heart rate or skin conductance, against the last minutes; each second."""

    level: Annotated[float, doc("0 to 1. It passes 0.8 for a jump that is large for this person.")]
    signals: Annotated[str, doc("What was read: `heart`, `skin` or `heart+skin`.")] = ""

    kinds = (*BEAT_KINDS, "hr", "eda")

    def state_fields(self) -> Mapping[str, object]:
        return {"surge": self.level, "surge_valid": self.valid}


class Eda(Reading, tag="eda", kw_only=True):
    """Skin conductance, each second."""

    level_us: Annotated[
        float,
        doc("Conductance over the last second, in microsiemens."),
        Shown("Skin conductance", "µS", digits=2, column="eda_us", tile=Tile(digits=1)),
    ] = 0.0
    responses_per_min: Annotated[float, doc("Responses over the last minute.")] = 0.0
    response_t: Annotated[float, doc("When that minute's latest response peaked, or 0.")] = 0.0
    amplitude_us: Annotated[float, doc("That response's height, in microsiemens.")] = 0.0
    rise_s: Annotated[float, doc("That response's time from onset to peak.")] = 0.0

    kinds = ("eda",)
    advice: ClassVar[Mapping[str, Advice]] = {
        Reason.SATURATED: Advice(
            "Sensor overloaded", "Dry the skin, and keep the electrodes apart."
        )
    }


class Respiration(Reading, tag="respiration", kw_only=True):
    """Breathing over the last minute, each second.

    With no belt it is read from the beats, and only the rate is known.
    """

    breaths_per_min: Annotated[
        float,
        doc("Breathing rate, from the latest few breaths."),
        Shown("Breathing", "/min", digits=1, tile=Tile(digits=0)),
    ] = 0.0
    amplitude: Annotated[float, doc("Their mean depth, in the sensor's unit.")] = 0.0
    interval_sd_ms: Annotated[float, doc("Standard deviation of the time between breaths.")] = 0.0
    breath_t: Annotated[float, doc("When the latest breath in ended, or 0.")] = 0.0
    source: Annotated[str, doc("The stream that it came from: `resp`, `ppg` or `ecg`.")] = "resp"

    kinds = ("resp", "ppg", "ecg")
    advice: ClassVar[Mapping[str, Advice]] = {
        Reason.IRREGULAR: Advice("Breaths too uneven to count", "Ask the person not to talk.")
    }


class Temperature(Reading, tag="temperature", kw_only=True):
    """Skin temperature, each second."""

    celsius: Annotated[
        float, doc("Degrees Celsius."), Shown("Skin temperature", "°C", digits=1)
    ] = 0.0

    kinds = ("temp",)


class Spo2(Reading, tag="spo2", kw_only=True):
    """Oxygen saturation as the oximeter reports it, each second."""

    percent: Annotated[
        float,
        doc("Peripheral oxygen saturation."),
        Shown("Oxygen saturation", "%", column="spo2_pct"),
    ] = 0.0

    kinds = ("spo2",)


class Pupil(Reading, tag="pupil", kw_only=True):
    """Pupil size and blinks, each second."""

    size: Annotated[
        float,
        doc("Mean size while the eyes were open, in the sensor's unit."),
        Shown("Pupil size", digits=1, column="pupil_size", tile=False),
    ] = 0.0
    blinks: Annotated[int, doc("Blinks that ended in the last second.")] = 0
    blinks_per_min: Annotated[
        float, doc("Blinks over the last minute."), Shown("Blinks", "/min", column=False)
    ] = 0.0

    kinds = ("pupil",)


class Motion(Reading, tag="motion", kw_only=True):
    """How much the sensor moves, each second."""

    intensity_g: Annotated[float, doc("RMS acceleration about the last second's mean.")] = 0.0
    sustained: Annotated[bool, doc("Whether movement has lasted long enough to be exercise.")] = (
        False
    )
