"""Notices exercise, and strides that could pass for a pulse, from the pulse wave alone."""

import math

from insula.dsp.heart.tracker import Estimate

# With no accelerometer, a wave this many times its usual size may be all movement. A pulse seldom
# doubles within minutes. Lower refuses more of a hand that is warming up.
SUSPECT_RISE = 2.0
# Gestures double it too, so it takes more to be a sign of exercise.
EXERCISE_RISE = 3.0
# A larger wave of which the tracker is this sure is the same pulse under a brighter light.
SURE = 0.99
# The signs of exercise are averaged over about this long. Exercise begins when the average passes
# the first of the two, and ends below the second. Sooner would take more gestures for exercise.
EXERCISE_S = 10.0
EXERCISE_CHANCES = (0.75, 0.3)


class StrideWatch:
    """Takes the tracker's estimate for each second."""

    def __init__(self) -> None:
        self._signs = 0.0
        self.exercising = False
        self.is_suspect = False
        """Whether the wave has swollen, and the tracker sees no stride that would explain it."""

    def update(self, estimate: Estimate, log_rise: float, has_acceleration: bool) -> None:
        if has_acceleration or estimate.confidence >= SURE:
            log_rise = 0.0
        self.is_suspect = log_rise > math.log(SUSPECT_RISE) and estimate.exercise < 0.5
        sign = 1.0 if log_rise > math.log(EXERCISE_RISE) else estimate.exercise
        self._signs += (sign - self._signs) / EXERCISE_S
        self.exercising = self._signs > EXERCISE_CHANCES[self.exercising]
