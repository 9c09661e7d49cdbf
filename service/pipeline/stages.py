"""The stages that a participant runs, in order."""

from functools import cache

from insula.service.config import StageName
from insula.service.pipeline import body, decoding, eeg, heart
from insula.service.pipeline.alerts import AlertStage
from insula.service.pipeline.body.arousal import ArousalStage
from insula.service.pipeline.body.pulse_breath import PulseBreathStage
from insula.service.pipeline.body.surge import SurgeStage
from insula.service.pipeline.eeg.alpha import AlphaStage
from insula.service.pipeline.feedback.stage import ProgrammeStage
from insula.service.pipeline.heart.spot_check import SpotCheckStage
from insula.service.pipeline.plugins import plugin_stages
from insula.service.pipeline.plugins.adapter import adapted
from insula.service.pipeline.stage import Stage

STAGES: tuple[type[Stage], ...] = (
    *heart.STAGES,
    *eeg.STAGES,
    AlphaStage,
    *body.STAGES,
    SurgeStage,
    *decoding.STAGES,
    ProgrammeStage,
    AlertStage,
)

# What a config may choose among. The rest, such as alerts and the pacer, always run.
NAMED: dict[StageName, tuple[type[Stage], ...]] = {
    "heart_rate": (heart.HeartRateStage, heart.BeatRateStage),
    "beats": (heart.BeatStage,),
    "hrv": (heart.HrvStage,),
    "optics": (heart.OpticsStage,),
    "spot_check": (SpotCheckStage,),
    "sensors": (*body.SENSOR_STAGES, PulseBreathStage),
    "arousal": (ArousalStage,),
    "surge": (SurgeStage,),
    "eeg": (*eeg.STAGES, AlphaStage),
    "decoding": decoding.STAGES,
}
# All that each listens to, directly or not, so that its readings are the same in any company.
_HEART: tuple[StageName, ...] = ("heart_rate", "beats")
NEEDS: dict[StageName, tuple[StageName, ...]] = {
    "heart_rate": _HEART,
    "beats": _HEART,
    "hrv": _HEART,
    "optics": _HEART,
    "spot_check": _HEART,
    "sensors": _HEART,
    "arousal": (*_HEART, "hrv", "sensors", "eeg"),
    "surge": (*_HEART, "sensors"),
}


@cache
def installed_stages(names: tuple[StageName, ...] | None = None) -> tuple[type[Stage], ...]:
    """Return Insula's own stages, or those named and what they need; then the plug-ins'."""
    wanted = NAMED if names is None else {n for name in names for n in (name, *NEEDS.get(name, ()))}
    left_out = {stage for name in NAMED if name not in wanted for stage in NAMED[name]}
    return (*(s for s in STAGES if s not in left_out), *map(adapted, plugin_stages()))
