"""Skin, breath, eyes and movement; the baseline; and arousal."""

from insula.service.pipeline.body import sensors
from insula.service.pipeline.body.arousal import ArousalStage
from insula.service.pipeline.body.pulse_breath import PulseBreathStage

SENSOR_STAGES = (
    sensors.ListeningStage,
    sensors.SkinStage,
    sensors.BreathStage,
    sensors.PupilStage,
    sensors.MotionStage,
    sensors.VolumeStage,
    sensors.VitalsStage,
)
STAGES = (*SENSOR_STAGES, PulseBreathStage, ArousalStage)
