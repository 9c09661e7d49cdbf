"""The intake of a camera's frames, with a fingertip on the lens."""

from dataclasses import replace

import numpy as np

from insula.dsp.camera.colours import ColourMixer, are_colours
from insula.dsp.camera.frames import FEWEST_FRAMES_PER_S, RATE_HZ, Frame, FrameResampler
from insula.service.events.core import StreamStatus
from insula.service.pipeline.intake.base import Intake
from insula.service.pipeline.intake.waveform import WAVEFORM_STALE_S, WaveformIntake
from insula.service.pipeline.stage import Block
from insula.service.signals import Chunk, Stream

# Red, green and blue that are declared faster than this are a sensor's three LEDs.
FASTEST_CAMERA_HZ = 60.0


def is_camera(stream: Stream) -> bool:
    is_slow_ppg = stream.kind == "ppg" and stream.rate_hz <= FASTEST_CAMERA_HZ
    return is_slow_ppg and are_colours(stream.channels)


class CameraIntake(Intake):
    """The frames' mean colours become one pulse wave, which then goes the way of any other."""

    stale_after_s = WAVEFORM_STALE_S

    def __init__(self, stream: Stream, now: float) -> None:
        super().__init__(stream, now)
        self._frames, self._mixer = FrameResampler(), ColourMixer(RATE_HZ)
        self._wave = WaveformIntake(replace(stream, channels=("pulse",), rate_hz=RATE_HZ), now)
        self._shift_s = 0.0
        self._has_told_slow = False

    def take(self, chunk: Chunk) -> list[Block | StreamStatus]:
        self._note_arrival(chunk, float(chunk.times[-1] - chunk.times[0]))
        output = self._mix(self._frames.process(chunk.times - self._shift_s, chunk.values))
        self.rate_hz = round(self._frames.frames_per_s, 1)
        if 0 < self._frames.frames_per_s < FEWEST_FRAMES_PER_S and not self._has_told_slow:
            self._has_told_slow = True
            message = f"{self.rate_hz:g} frames a second cannot show a pulse: a camera must give 15"
            output.append(self.status(float(chunk.times[-1]), "notice", message))
        return output

    def flush(self) -> list[Block | StreamStatus]:
        return self._mix(self._frames.flush()) + self._wave.flush()

    def revise(self, chunk: Chunk) -> float:
        self._wave.revise(chunk)
        return super().revise(chunk)

    def _shift(self, by_s: float) -> None:
        self._shift_s += by_s

    def _mix(self, samples: list[Frame]) -> list[Block | StreamStatus]:
        if not samples:
            return []
        times, colours, is_lost = map(np.array, zip(*samples, strict=True))
        wave = np.where(is_lost, np.nan, self._mixer.process(colours))
        return self._wave.take(Chunk(self._wave.stream, times + self._shift_s, wave[:, None]))
