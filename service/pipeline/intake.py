"""The edge of the pipeline: every fault of a stream is mended here, once, for all stages."""

import numpy as np

from insula.dsp.timeline import Fault, Run, Timeline
from insula.dsp.timeline.even_clock import LARGEST_VALUE, LONGEST_OVERLAP_S
from insula.service.events.core import StreamStatus
from insula.service.pipeline.stage import Block
from insula.service.pipeline.units import check_rate, judge_scale
from insula.service.signals import WAVEFORMS, Chunk, Stream

# Silence after which a stream is stale. Checked twice a second, so it is told within 3 s.
WAVEFORM_STALE_S = 2.2
POINTS_STALE_S = 5.0
# A stream that has just connected is given this much longer.
FIRST_SAMPLE_S = 3.0
# A lossy link reports a gap no more often than this. Its samples are marked missing regardless.
GAP_REPORT_S = 1.0
# No interval between beats is under 10 ms or over 10 s, so the value shows its own unit.
IBI_SECONDS_BELOW = 10.0


class Intake:
    """Turns one stream's chunks into blocks. This base passes markers through as they are."""

    stale_after_s = np.inf

    def __init__(self, stream: Stream, now: float) -> None:
        self.stream = stream
        self.rate_hz = 0.0
        self.arrived_at = now + FIRST_SAMPLE_S
        self.stale = False
        self._restart = True

    def take(self, chunk: Chunk) -> list[Block | StreamStatus]:
        """Raises InputError if the stream proves unusable."""
        known = np.isfinite(chunk.times)
        labels = [label for label, is_known in zip(chunk.labels, known, strict=True) if is_known]
        return self._points(Chunk(self.stream, chunk.times[known], chunk.values[known], labels))

    def flush(self) -> list[Block | StreamStatus]:
        return []

    def status(self, t: float, status: str, message: str = "") -> StreamStatus:
        stream = self.stream
        return StreamStatus(
            t=t,
            kind=stream.kind,
            status=status,
            name=stream.name,
            rate_hz=self.rate_hz,
            message=message,
        )

    def _points(self, chunk: Chunk) -> list[Block | StreamStatus]:
        if not len(chunk):
            return []
        restart, self._restart = self._restart, False
        missing = np.zeros(len(chunk), dtype=np.bool_)
        return [Block(self.stream, 0.0, chunk.times, chunk.values, missing, restart, chunk.labels)]


class PointsIntake(Intake):
    """Values at their own stamps, such as a chest strap's intervals. Repeats are dropped."""

    stale_after_s = POINTS_STALE_S

    def __init__(self, stream: Stream, now: float) -> None:
        super().__init__(stream, now)
        self._newest_s = -np.inf
        self._shift_s = 0.0
        self._at_newest: set[float] = set()

    def take(self, chunk: Chunk) -> list[Block | StreamStatus]:
        usable = np.isfinite(chunk.times) & (np.abs(chunk.values) < LARGEST_VALUE).all(axis=1)
        times, values = chunk.times[usable], chunk.values[usable]
        if self.stream.kind == "ibi" and not self.stream.unit:
            values = np.where(values < IBI_SECONDS_BELOW, 1000 * values, values)
        notices: list[Block | StreamStatus] = []
        fresh = np.zeros(len(times), dtype=np.bool_)
        # One packet may hold equal values under one stamp: only an earlier packet's are repeats.
        earlier = (self._newest_s, set(self._at_newest))
        for index, value in enumerate(values[:, 0].tolist()):
            t = times[index] + self._shift_s
            if t < self._newest_s - LONGEST_OVERLAP_S:
                message = f"its time stamps stepped back {self._newest_s - t:.3g} s"
                notices.append(self.status(self._newest_s, "discontinuity", message))
                self._shift_s += self._newest_s + 1 - t
                t = self._newest_s + 1
            if t < self._newest_s or (t == earlier[0] and value in earlier[1]):
                continue
            if t > self._newest_s or len(self._at_newest) > 64:
                self._newest_s, self._at_newest = float(t), set()
            self._at_newest.add(value)
            times[index], fresh[index] = t, True
        return notices + self._points(Chunk(self.stream, times[fresh], values[fresh]))


class WaveformIntake(Intake):
    """Samples on an even clock, in the canonical unit."""

    stale_after_s = WAVEFORM_STALE_S

    def __init__(self, stream: Stream, now: float) -> None:
        super().__init__(stream, now)
        self.rate_hz = stream.rate_hz
        self._timeline = Timeline(stream.rate_hz, len(stream.channels))
        self._scale: float | None = None
        self._gap_reported_s = -np.inf

    def take(self, chunk: Chunk) -> list[Block | StreamStatus]:
        return self._convert(self._timeline.process(chunk.times, chunk.values))

    def flush(self) -> list[Block | StreamStatus]:
        return self._convert(self._timeline.flush())

    def _convert(self, pieces: list[Run | Fault]) -> list[Block | StreamStatus]:
        output: list[Block | StreamStatus] = []
        for piece in pieces:
            if isinstance(piece, Fault):
                output += self._report(piece)
                continue
            times, values, missing, rate_hz, restart = piece
            if restart:
                self.rate_hz = rate_hz
                check_rate(self.stream.kind, rate_hz, values)
            if self._scale is None and (judged := judge_scale(self.stream, values)):
                self._scale, notice = judged
                if notice:
                    output.append(self.status(float(times[0]), "notice", notice))
            if self._scale and self._scale != 1:
                values *= self._scale
            output.append(Block(self.stream, rate_hz, times, values, missing, restart))
        return output

    def _report(self, fault: Fault) -> list[StreamStatus]:
        t, cause, size = fault
        if cause == "rate":
            self.rate_hz = self._timeline.rate_hz
            message = f"its samples come at {self.rate_hz:g} Hz, not {size:g} Hz: using the former"
            return [self.status(t, "notice", message)]
        if cause == "jump":
            way = "forward" if size >= 0 else "back"
            message = f"its time stamps stepped {way} {abs(size):.6g} s: readings start afresh"
            return [self.status(t, "discontinuity", message)]
        if t - self._gap_reported_s < GAP_REPORT_S:
            return []
        self._gap_reported_s = t
        n_lost = max(1, round(size * self.rate_hz))
        return [self.status(t, "gap", f"{n_lost} samples ({size:.3g} s) were lost")]


def intake_for(stream: Stream, now: float) -> Intake:
    if stream.kind in WAVEFORMS:
        return WaveformIntake(stream, now)
    return Intake(stream, now) if stream.kind == "markers" else PointsIntake(stream, now)
