"""Notices exercise, and strides that could pass for a pulse, from the pulse wave alone."""

import math

from insula.dsp.heart.evidence import Evidence
from insula.dsp.heart.tracker import Estimate

# With no accelerometer, a wave this many times its usual size may be all movement. A pulse seldom
# doubles within minutes. Lower refuses more of a hand that is warming up.
SUSPECT_RISE = 2.0
# Gestures double it too, so it takes more to be a sign of exercise.
EXERCISE_RISE = 3.0
# A larger wave of which the tracker is this sure, for this long, is the same pulse under a brighter
# light. Less accepts a new gain sooner, and risks accepting a stride.
SURE, SURE_S = 0.975, 5
# Its harmonics must also be within this factor of the pulse's, which are averaged over SHAPE_S.
SAME_SHAPE, SHAPE_S = 1.35, 10.0
# The signs of exercise are averaged over about this long. Exercise begins when the average passes
# the first of the two, and ends below the second. Sooner would take more gestures for exercise.
EXERCISE_S = 10.0
EXERCISE_CHANCES = (0.75, 0.3)


class StrideWatch:
    """Takes the tracker's estimate for each second."""

    def __init__(self) -> None:
        self._signs = 0.0
        self._sure_s, self._shape = 0, 0.0
        self.exercising = False
        self.is_suspect = False
        """Whether the wave has swollen, and the tracker sees no stride that would explain it."""

    @property
    def has_new_gain(self) -> bool:
        return self._sure_s >= SURE_S

    def update(self, estimate: Estimate, evidence: Evidence, has_acceleration: bool) -> None:
        log_rise, shape = evidence.log_rise, evidence.shape(estimate.bpm)
        is_swollen = log_rise > math.log(SUSPECT_RISE) and estimate.exercise < 0.5
        is_sure = estimate.confidence >= SURE
        if is_swollen:
            is_sure &= shape / SAME_SHAPE < self._shape < shape * SAME_SHAPE
        elif is_sure:
            self._shape += (shape - self._shape) / (SHAPE_S if self._shape else 1)
        self._sure_s = self._sure_s + 1 if is_swollen and is_sure else 0
        is_unexplained = not has_acceleration and not is_sure
        self.is_suspect = is_swollen and is_unexplained
        sign = 1.0 if is_unexplained and log_rise > math.log(EXERCISE_RISE) else estimate.exercise
        self._signs += (sign - self._signs) / EXERCISE_S
        self.exercising = self._signs > EXERCISE_CHANCES[self.exercising]
