"""What the shipped arousal model sees: heart rate and sweating, against the person's own rest.

Every input is a ratio, so that it means the same on any skin and sensor. Skin conductance is set
against its own recent level, not the baseline's: under an electrode it creeps up with time alone.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from insula.dsp.body.history import LATE_S, History
from insula.dsp.reasons import Reason

# Time constants. Longer is steadier, and follows a change later.
HEART_S = 30.0
SWEATING_S = 20.0
LEVEL_S = 4.0
RECENT_LEVEL_S = 200.0
MOTION_S = 4.0

# Clean beats give a truer rate than the spectrum does. This is what a second without counts.
SPECTRUM_WEIGHT = 0.15
# Fidgeting raises heart rate too: a second with this much movement counts half.
FIDGET_G = 0.04
# With this share of good seconds, a signal's inputs are half trusted.
HALF_TRUST = 0.02
# The bend in conductance from one second to the next that counts as sweating lies between these:
# less is the sensor's noise, and more is a knock.
BEND_US = (0.01, 0.1)
# Conductance this share above its recent level is most of a full-scale rise.
FULL_RISE = 0.125

# A signal that has given nothing valid for this long no longer supports a reading.
HEART_LOST_S, SKIN_LOST_S = 8.0, 4.0
# After exercise, heart and skin stay up for about as long as it lasted, to this limit.
LONGEST_RECOVERY_S = 120
# The quality of a reading from one sound signal, where two give 1.
ALONE_QUALITY = 0.7
# A baseline needs this many seconds of a signal to stand for it.
LEAST_REST_S = 5


class Rest(NamedTuple):
    """A person's resting values; NaN for a signal that the baseline lacked."""

    log_bpm: float
    sweating: float

    @classmethod
    def of(cls, history: History, start_s: float, end_s: float) -> "Rest":
        cues = history.cues.between(start_s, end_s)
        return cls(
            *(
                float(np.average(values, weights=weights))
                if np.count_nonzero(weights) >= LEAST_REST_S
                else math.nan
                for values, weights in (cues[:, 1:3].T, cues[:, 3:5].T)
            )
        )


class Evidence(NamedTuple):
    """The model's inputs. Each is 0 at rest, and fades to 0 as its signal is lost."""

    heart_rise: float
    """The log of heart rate over the resting rate."""
    level_rise: float
    """-1 to 1: how far conductance stands above its recent level."""
    sweating_rise: float
    """The log of how much conductance bends, over how much it did at rest."""


@dataclass(slots=True)
class Comparison:
    """How heart and skin stand against their rest."""

    evidence: Evidence
    has_heart: bool
    """Whether it has a resting value, and was lately valid."""
    has_skin: bool
    quality: float
    """1 when both signals are sound, and less for each that is patchy or absent."""


class _Average:
    """A weighted mean of one value a second, which forgets exponentially."""

    def __init__(self, memory_s: float) -> None:
        self._keep = math.exp(-1 / memory_s)
        self.mean = self.weight = 0.0

    def add(self, value: float, weight: float = 1.0) -> None:
        gain = (1 - self._keep) * weight
        self.weight = self._keep * self.weight + gain
        if gain:
            self.mean += (value - self.mean) * gain / self.weight

    def trust(self) -> float:
        """Return 0 to 1: how far the mean can be compared with a resting value."""
        return self.weight * (1 + HALF_TRUST) / (self.weight + HALF_TRUST)


class ArousalTracker:
    """Follows a history a second at a time."""

    def __init__(self, history: History) -> None:
        self._history = history
        self._log_bpm, self._sweating = _Average(HEART_S), _Average(SWEATING_S)
        self._level, self._recent_level = _Average(LEVEL_S), _Average(RECENT_LEVEL_S)
        self._motion_g = _Average(MOTION_S)
        self._last_levels_us = (math.nan, math.nan)
        self._heart_s = self._skin_s = self._beat_s = -math.inf
        self._recovery_s = 0
        self.has_heart = self.has_skin = False
        """Whether each was lately valid."""
        self.exertion = ""
        """`motion` during exercise, `recovery` after it, and otherwise empty."""

    def update(self, t: float) -> None:
        """Take the second that ends at `t`."""
        self._read_motion(t)
        heart, skin = self._read_heart(t), (0.0, 0.0)
        self._log_bpm.add(*heart)
        self.has_heart = t - self._heart_s < HEART_LOST_S
        if self._history.eda.newest_s > -math.inf:
            self._sweating.add(*(skin := self._read_skin(t)))
            self.has_skin = t - self._skin_s < SKIN_LOST_S
        if not self.exertion:
            self._history.cues.append(t - 0.5, *heart, *skin)

    def compare(self, rest: Rest) -> Comparison:
        heart = skin = heart_rise = level_rise = sweating_rise = 0.0
        if knows_heart := not math.isnan(rest.log_bpm):
            heart = self._log_bpm.trust()
            heart_rise = heart * (self._log_bpm.mean - rest.log_bpm)
        if knows_skin := not math.isnan(rest.sweating):
            skin = self._sweating.trust()
            level_rise = skin * math.tanh((self._level.mean - self._recent_level.mean) / FULL_RISE)
            sweating_rise = skin * (self._sweating.mean - rest.sweating)
        weaker, stronger = (heart, skin) if heart < skin else (skin, heart)
        return Comparison(
            Evidence(heart_rise, level_rise, sweating_rise),
            knows_heart and self.has_heart,
            knows_skin and self.has_skin,
            ALONE_QUALITY * stronger + (1 - ALONE_QUALITY) * weaker,
        )

    def _read_motion(self, t: float) -> None:
        if rows := self._history.motion.recent(t - 1, t):
            _, intensity_g, sustained = rows[-1]
        else:
            intensity_g, sustained = 0.0, self._pulse_shows_exercise(t)
        self._motion_g.add(intensity_g)
        if sustained:
            self._recovery_s = min(self._recovery_s + 1, LONGEST_RECOVERY_S)
        elif self._recovery_s:
            self._recovery_s -= 1
        self.exertion = Reason.MOTION if sustained else Reason.RECOVERY if self._recovery_s else ""

    def _pulse_shows_exercise(self, t: float) -> bool:
        """With no accelerometer, the strides that shake the pulse sensor stand in for one."""
        rows = self._history.exercise.recent(t - 2, t)
        return bool(rows and rows[-1][1])

    def _read_heart(self, t: float) -> tuple[float, float]:
        """Return the log of heart rate, and how much it should count."""
        span = t - LATE_S - 1, t - LATE_S
        beats = self._history.beats.recent(*span)
        if beats:
            self._beat_s = t
        if intervals_ms := [ibi_ms for _, ibi_ms in beats if ibi_ms > 0]:
            bpm, weight = 60_000 * len(intervals_ms) / sum(intervals_ms), 1.0
        elif rates := self._history.hr.recent(*span):
            has_beats = t - self._beat_s < HEART_S
            bpm, weight = rates[-1][1], SPECTRUM_WEIGHT if has_beats else 1.0
        else:
            return 0.0, 0.0
        self._heart_s = t
        return math.log(bpm), weight / (1 + self._motion_g.mean / FIDGET_G)

    def _read_skin(self, t: float) -> tuple[float, float]:
        """Return the log of how sharply conductance bends, and how much it should count."""
        values_us = [value_us for _, value_us in self._history.eda.recent(t - 1, t)]
        level_us = sum(values_us) / len(values_us) if values_us else math.nan
        log_level, weight = (math.log(level_us), 1.0) if level_us > 0 else (0.0, 0.0)
        self._level.add(log_level, weight)
        self._recent_level.add(log_level, weight)
        before, last = self._last_levels_us
        self._last_levels_us = last, level_us
        bend_us = abs(level_us - 2 * last + before)
        if math.isnan(bend_us):
            return 0.0, 0.0
        self._skin_s = t
        return math.log(BEND_US[0] + min(bend_us, BEND_US[1])), 1.0
