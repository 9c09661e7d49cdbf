"""The edge of the pipeline: every fault of a stream is mended here, once, for all stages."""

from insula.service.pipeline.intake.base import Intake
from insula.service.pipeline.intake.camera import CameraIntake, is_camera
from insula.service.pipeline.intake.points import IntervalIntake, PointsIntake
from insula.service.pipeline.intake.waveform import WAVEFORM_STALE_S, WaveformIntake
from insula.service.signals import WAVEFORMS, Stream

__all__ = ["WAVEFORM_STALE_S", "Intake", "WaveformIntake", "intake_for"]


def intake_for(stream: Stream, now: float) -> Intake:
    if is_camera(stream):
        return CameraIntake(stream, now)
    if stream.kind in WAVEFORMS:
        return WaveformIntake(stream, now)
    if stream.kind == "ibi":
        return IntervalIntake(stream, now)
    return Intake(stream, now) if stream.kind == "markers" else PointsIntake(stream, now)
