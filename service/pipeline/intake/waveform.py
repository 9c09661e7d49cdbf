"""The intake of evenly sampled signals."""

import numpy as np

from insula.dsp.arrays import Array
from insula.dsp.timeline import Fault, Run, Timeline
from insula.dsp.timeline.lumps import Lumps
from insula.service.events.core import StreamStatus
from insula.service.pipeline.intake.base import Intake
from insula.service.pipeline.stage import Block
from insula.service.pipeline.units import check_rate, judge_scale
from insula.service.signals import Chunk, Stream

# Silence after which a stream is stale. Checked twice a second, so it is told within 3 s.
WAVEFORM_STALE_S = 2.2
# A lossy link reports a gap no more often than this. Its samples are marked missing regardless.
GAP_REPORT_S = 1.0


class WaveformIntake(Intake):
    """Samples on an even clock, in the canonical unit."""

    stale_after_s = WAVEFORM_STALE_S

    def __init__(self, stream: Stream, now: float) -> None:
        super().__init__(stream, now)
        self.rate_hz = stream.rate_hz
        self._timeline = Timeline(stream.rate_hz, len(stream.channels))
        self._lumps = Lumps(stream.rate_hz)
        self._scale: float | None = None
        self._gap_reported_s = -np.inf

    def take(self, chunk: Chunk) -> list[Block | StreamStatus]:
        if self.batches.length_s:  # Each batch may be stamped as it arrives.
            self._timeline.expect_jitter()
        rate_hz = self.rate_hz
        self._note_arrival(chunk, len(chunk.times) / rate_hz if rate_hz else _span_s(chunk))
        return self._timed(self._lumps.process(chunk.times, chunk.values))

    def end_delivery(self) -> list[Block | StreamStatus]:
        return self._timed(held) if (held := self._lumps.flush()) else []

    def flush(self) -> list[Block | StreamStatus]:
        return self.end_delivery() + self._convert(self._timeline.flush())

    def _shift(self, by_s: float) -> None:
        self._lumps.shift(by_s)
        self._timeline.shift(by_s)
        self._gap_reported_s += by_s

    def _timed(self, dated: list[tuple[Array, Array]]) -> list[Block | StreamStatus]:
        pieces: list[Run | Fault] = []
        for stamps, values in dated:
            pieces += self._timeline.process(stamps, values)
        return self._convert(pieces)

    def _convert(self, pieces: list[Run | Fault]) -> list[Block | StreamStatus]:
        output: list[Block | StreamStatus] = []
        for piece in pieces:
            if isinstance(piece, Fault):
                output += self._report(piece)
                continue
            if piece.restart or self._scale is None:
                output += self._examine(piece)
            if self._scale and self._scale != 1:
                piece.values *= self._scale
            times, values, missing = piece.times, piece.values, piece.missing
            output.append(Block(self.stream, piece.rate_hz, times, values, missing, piece.restart))
        return output

    def _examine(self, run: Run) -> list[StreamStatus]:
        """Learn the rate and the scale, and say what is odd about them."""
        notices = []
        if run.restart:
            self.rate_hz = run.rate_hz
            notices.append(check_rate(self.stream.kind, run.rate_hz, run.values))
        if self._scale is None and (judged := judge_scale(self.stream, run.values)):
            self._scale, notice = judged
            notices.append(notice)
        return [self.status(run.times.item(0), "notice", notice) for notice in notices if notice]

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


def _span_s(chunk: Chunk) -> float:
    return float(chunk.times[-1] - chunk.times[0])
