"""The heart: its rate, single beats and their variability, and breathing that is paced for it."""

from insula.service.pipeline.heart.beat_rate import BeatRateStage
from insula.service.pipeline.heart.beats import BeatStage
from insula.service.pipeline.heart.optics import OpticsStage
from insula.service.pipeline.heart.pacer import PacerStage
from insula.service.pipeline.heart.pulse_rate import HeartRateStage
from insula.service.pipeline.heart.spot_check import SpotCheckStage
from insula.service.pipeline.heart.variability import HrvStage

__all__ = [
    "STAGES",
    "BeatRateStage",
    "BeatStage",
    "HeartRateStage",
    "HrvStage",
    "OpticsStage",
    "PacerStage",
]

STAGES = (
    HeartRateStage,
    BeatStage,
    BeatRateStage,
    HrvStage,
    OpticsStage,
    PacerStage,
    SpotCheckStage,
)
