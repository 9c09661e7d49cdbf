"""Compares a stream's stamps with their arrival: is it in real time, and has its clock stepped?"""

import math
from collections import deque
from typing import NamedTuple

# A stream is steady when its least delay is the same in this many windows of at least this length.
# More or longer windows are surer, and leave a backlog's times wrong for longer.
N_WINDOWS, WINDOW_S = 3, 1.25
# The least delay may move by this share of the time that passes. A replay must be faster than this.
STEADY_SHARE = 0.04
# Smaller steps are left to the timeline, since jitter can look like them.
SMALLEST_STEP_S = 0.15
# Stamps that step back must keep their new pace this long. A packet that is sent again does not.
CONFIRM_S = 0.25
# How much more a value at its own stamp may stray: a strap sends the last second's beats together.
POINTS_SLACK_S = 0.6


class _Window(NamedTuple):
    began_at: float
    least_delay_s: float
    period_s: float


class _Doubt(NamedTuple):
    at: float
    step_s: float
    late_s: float


class Pace:
    def __init__(self, is_waveform: bool) -> None:
        self.delay_s: float | None = None
        """The least delay when the stream was last steady."""
        self.is_steady = False
        self._is_waveform = is_waveform
        self._slack_s = 0.0 if is_waveform else POINTS_SLACK_S
        self._windows: deque[_Window] = deque(maxlen=N_WINDOWS)
        self._began_at, self._least_delay_s = math.nan, math.inf
        self._advance_s, self._n_samples = 0.0, 0
        self._period_s = 0.0
        self._stamp_jitter_s = self._delay_jitter_s = 0.0
        self._doubt: _Doubt | None = None

    def observe(self, n_samples: int, advance_s: float, delay_s: float, now: float) -> None:
        """Note a chunk whose last time is `advance_s` after the previous chunk's."""
        if not now - self._began_at < WINDOW_S:
            if self._n_samples:
                self._close_window()
            self._began_at, self._least_delay_s = now, math.inf
            self._advance_s, self._n_samples = 0.0, 0
        self._least_delay_s = min(self._least_delay_s, delay_s)
        self._advance_s += advance_s
        self._n_samples += n_samples

    def is_early(self, delay_s: float) -> bool:
        """Whether a chunk came sooner than any could have, had the stream kept its pace."""
        return delay_s < (self.delay_s or 0.0) - SMALLEST_STEP_S - 2 * self._slack_s

    def step_s(self, n_samples: int, advance_s: float, delay_s: float, now: float) -> float:
        """Return how far the clock has stepped, or 0. Stamps and arrival must both show it.

        A loss moves the stamps but not the delay, and a stall moves the delay but not the stamps.
        """
        if self.delay_s is None or not (self.is_steady or self._doubt):
            return 0.0
        late_s = delay_s - self.delay_s
        if self._doubt:
            return self._settle(self._doubt, late_s, now)
        if self._is_waveform:
            step_s = advance_s - n_samples * self._period_s
        else:
            step_s = -late_s if advance_s < 0 or late_s < 0 else 0.0
        if step_s > SMALLEST_STEP_S and self.is_early(delay_s):
            return self._likelier(step_s, late_s)
        if step_s < -SMALLEST_STEP_S and self._explains(late_s, step_s):
            self._doubt = _Doubt(now, step_s, late_s)
        else:
            self._stamp_jitter_s += (min(abs(step_s), 0.1) - self._stamp_jitter_s) / 8
            self._delay_jitter_s += (min(abs(late_s), 0.1) - self._delay_jitter_s) / 8
        return 0.0

    def shift(self, by_s: float) -> None:
        """Go on with times that are this much later, though the stream's pace is as it was."""
        moved = [w._replace(least_delay_s=w.least_delay_s - by_s) for w in self._windows]
        self._windows.extend(moved)
        self._least_delay_s -= by_s
        if self.delay_s is not None:
            self.delay_s -= by_s

    def _settle(self, doubt: _Doubt, late_s: float, now: float) -> float:
        late_s, self._doubt = min(late_s, doubt.late_s), None
        if not self._explains(late_s, doubt.step_s):
            return 0.0
        if now - doubt.at >= CONFIRM_S:
            return self._likelier(doubt.step_s, late_s)
        self._doubt = doubt._replace(late_s=late_s)
        return 0.0

    def _explains(self, late_s: float, step_s: float) -> bool:
        """Whether chunks are as late as a step back would make them seem."""
        return late_s > SMALLEST_STEP_S + max(-step_s - 2 * SMALLEST_STEP_S - self._slack_s, 0.0)

    def _likelier(self, step_s: float, late_s: float) -> float:
        """Measure a step by the stamps or by arrival, whichever has been the more even."""
        if abs(abs(step_s) - abs(late_s)) > SMALLEST_STEP_S:
            return min(step_s, -late_s, key=abs)
        return step_s if self._stamp_jitter_s < self._delay_jitter_s else -late_s

    def _close_window(self) -> None:
        windows = self._windows
        windows.append(
            _Window(self._began_at, self._least_delay_s, self._advance_s / self._n_samples)
        )
        delays_s = [window.least_delay_s for window in windows]
        allowed_s = STEADY_SHARE * (windows[-1].began_at - windows[0].began_at) + self._slack_s
        self.is_steady = len(windows) == N_WINDOWS and max(delays_s) - min(delays_s) <= allowed_s
        if self.is_steady:
            self.delay_s = min(delays_s)
            self._period_s = sorted(window.period_s for window in windows)[N_WINDOWS // 2]
