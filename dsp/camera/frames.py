"""Puts a camera's frames on an even clock, and takes out the steps that its exposure makes.

A camera drops frames, and slows down in the dark, so frames cannot be counted as a sensor's samples
are. Each keeps its own time, and the wave is interpolated between them.
"""

import math
from collections import deque
from statistics import median
from typing import NamedTuple

import numpy as np

from insula.dsp.arrays import Array
from insula.dsp.errors import InputError
from insula.dsp.timeline.even_clock import LARGEST_VALUE, LONGEST_BRIDGE_S

# The rate at which beats are found, so that nothing is interpolated twice.
RATE_HZ = 64
# Slower frames miss a pulse's rise. This is 15 a second, with room for some to be dropped.
FEWEST_FRAMES_PER_S = 12.0
# A longer wait for a frame could hide a whole rise, and is marked as lost.
LONGEST_WAIT_S = 0.15
# A stamp is smoothed with this many to each side. More steady it, and delay every reading.
NEIGHBOURS = 4
# Smoothing may move a stamp by this many times the usual jitter, and so leaves exact stamps alone.
JITTERS = 6.0
# The waits between frames from which their rate and jitter are judged.
WAITS_KEPT = 31
# A change this many times as steep as the steepest of a usual second is not the pulse's.
STEP_RATIO = 3.0
# The seconds that say what is usual. Fewer let a pulse that has just grown pass sooner.
SECONDS_KEPT = 5
# With this many frames in a row that are no later than the last, the stamps are not times.
MOST_STALLED = 1000

_WINDOW = np.hanning(2 * NEIGHBOURS + 3)[1:-1]
_WEIGHTS = (_WINDOW / _WINDOW.sum()).tolist()


class Frame(NamedTuple):
    time_s: float
    colours: Array
    is_lost: bool = False
    """Whether the wave is unknown from the frame before to this one."""


class FrameClock:
    """Steadies stamps that were taken when a frame arrived, and not when it was exposed."""

    def __init__(self) -> None:
        self._frames: deque[Frame] = deque(maxlen=len(_WEIGHTS))
        self._waits_s: deque[float] = deque(maxlen=WAITS_KEPT)
        self._n_held = 0

    def process(self, frame: Frame) -> list[Frame]:
        """Take a frame, and give the one `NEIGHBOURS` before it. The first few pass as they are."""
        if self._frames:
            self._waits_s.append(frame.time_s - self._frames[-1].time_s)
        self._frames.append(frame)
        if len(self._frames) <= NEIGHBOURS:
            return [frame]
        if self._n_held < NEIGHBOURS:
            self._n_held += 1
            return []
        middle, usual_s = self._frames[NEIGHBOURS], median(self._waits_s)
        reach_s = JITTERS * median(abs(wait_s - usual_s) for wait_s in self._waits_s)
        pairs = zip(_WEIGHTS, self._frames, strict=True)
        shift_s = sum(weight * (other.time_s - middle.time_s) for weight, other in pairs)
        return [middle._replace(time_s=middle.time_s + min(max(shift_s, -reach_s), reach_s))]

    def flush(self) -> list[Frame]:
        return list(self._frames)[len(self._frames) - self._n_held :]


class StepRemover:
    """Levels the jumps of exposure and white balance, which are far steeper than any pulse."""

    def __init__(self) -> None:
        self._steepest: deque[float] = deque(maxlen=SECONDS_KEPT)
        self._steepest_now, self._second_ends_s = 0.0, -math.inf
        self._last: Frame | None = None
        self._removed: Array | float = 0.0

    def process(self, frame: Frame) -> Frame:
        last, self._last = self._last, frame
        if last is None:
            self._second_ends_s = frame.time_s + 1
            return frame
        change = frame.colours - last.colours
        size = math.hypot(*change.tolist())
        usual = median(self._steepest) if self._steepest else 0.0
        is_step = size > STEP_RATIO * usual > 0
        if is_step:
            self._removed = self._removed + change
        self._steepest_now = max(self._steepest_now, size)
        if frame.time_s >= self._second_ends_s:
            self._steepest.append(self._steepest_now)
            self._steepest_now, self._second_ends_s = 0.0, frame.time_s + 1
        return Frame(frame.time_s, frame.colours - self._removed, frame.is_lost or is_step)


class Interpolator:
    """Samples a cubic through the frames at `RATE_HZ`, from the first frame's time."""

    def __init__(self, start_s: float) -> None:
        self._start_s, self._count = start_s, 0
        self._frames: deque[Frame] = deque(maxlen=4)

    def process(self, frame: Frame) -> list[Frame]:
        """Take a frame, and give the samples up to the one before it."""
        if not self._frames:
            self._frames.extend([frame, frame])
        elif frame.time_s > self._frames[-1].time_s:
            self._frames.append(frame)
        return self._between(*self._frames) if len(self._frames) == 4 else []

    def flush(self) -> list[Frame]:
        if len(self._frames) < 3:
            return []
        *_, before, start, end = self._frames
        return self._between(before, start, end, end)

    def _between(self, before: Frame, start: Frame, end: Frame, after: Frame) -> list[Frame]:
        span_s = end.time_s - start.time_s
        rise = end.colours - start.colours
        # How far the tangents of Catmull and Rom's spline depart from the straight line.
        leaving = (end.colours - before.colours) * (span_s / (end.time_s - before.time_s)) - rise
        landing = (after.colours - start.colours) * (span_s / (after.time_s - start.time_s)) - rise
        samples = []
        while (time_s := self._start_s + self._count / RATE_HZ) <= end.time_s:
            x = (time_s - start.time_s) / span_s
            colours = start.colours + x * (rise + (1 - x) * ((1 - x) * leaving - x * landing))
            samples.append(Frame(time_s, colours, end.is_lost or span_s > LONGEST_WAIT_S))
            self._count += 1
        return samples


class FrameResampler:
    """Frames at their own times in, samples at `RATE_HZ` out, however they are chunked."""

    def __init__(self) -> None:
        self._run: tuple[FrameClock, StepRemover, Interpolator] | None = None
        self._newest_s = math.nan
        self._waits_s: deque[float] = deque(maxlen=WAITS_KEPT)
        self._n_stalled = 0
        self._ever_known = np.zeros(3, dtype=np.bool_)

    @property
    def frames_per_s(self) -> float:
        """The recent rate of frames; 0 until there have been enough to tell."""
        return 1 / median(self._waits_s) if len(self._waits_s) > WAITS_KEPT // 2 else 0.0

    def process(self, stamps: Array, colours: Array) -> list[Frame]:
        """Take (n_frames,) seconds and (n_frames, 3) colours.

        A frame with a NaN is dropped, but a colour that has never had a value counts as 0.
        """
        known = np.abs(colours) < LARGEST_VALUE
        ever_known = np.logical_or.accumulate(known) | self._ever_known
        self._ever_known |= known.any(axis=0)
        usable = np.isfinite(stamps) & (known == ever_known).all(axis=1) & known.any(axis=1)
        frames = map(Frame, stamps[usable].tolist(), np.where(known, colours, 0.0)[usable])
        return [sample for frame in frames for sample in self._take(frame)]

    def flush(self) -> list[Frame]:
        """Give the samples that wait for later frames. The next frame starts a new run."""
        if self._run is None:
            return []
        (clock, steps, interpolator), self._run = self._run, None
        held = map(steps.process, clock.flush())
        return [s for frame in held for s in interpolator.process(frame)] + interpolator.flush()

    def _take(self, frame: Frame) -> list[Frame]:
        wait_s = frame.time_s - self._newest_s
        if -LONGEST_BRIDGE_S <= wait_s <= 0:
            self._n_stalled += 1
            if self._n_stalled > MOST_STALLED:
                raise InputError("its time stamps do not advance: stamp each frame, in seconds")
            return []
        self._newest_s, self._n_stalled = frame.time_s, 0
        if wait_s > 0:
            self._waits_s.append(wait_s)
        samples = self.flush() if abs(wait_s) > LONGEST_BRIDGE_S else []
        self._run = self._run or (FrameClock(), StepRemover(), Interpolator(frame.time_s))
        clock, steps, interpolator = self._run
        frame = frame._replace(is_lost=0 < self.frames_per_s < FEWEST_FRAMES_PER_S)
        for steady in clock.process(frame):
            samples += interpolator.process(steps.process(steady))
        return samples
