"""What the last few seconds say about beats: their channel, polarity, spacing, height and shape."""

import math
from typing import NamedTuple

import numpy as np

from insula.dsp.arrays import Array, kernel
from insula.dsp.heart import peaks
from insula.dsp.heart.intervals import SHORTEST_MS
from insula.dsp.heart.wavelet import Profile

# Longer is steadier; shorter recovers sooner after an artefact.
SURVEY_S = 8
# Some beat is within this of every moment, down to 35 a minute.
REACH_S = 0.9
# Each second, the newest stretch of this length votes on the polarity...
VOTE_S = 2
# ...and earlier votes shrink to this share. Higher outlasts longer artefacts.
VOTE_MEMORY = 0.99
# The majority that turns the polarity grows from 0, so that a wrong first guess is soon put right,
# but a symmetric pulse does not flip to and fro.
MAJORITY_PER_S, MOST_MAJORITY = 0.15, 2.0
# Another channel takes over only when its beats are this much more alike.
SWITCH_MARGIN = 0.05
# Beats that correlate less than this are not alike. Filtered noise reaches about 0.75 by chance.
LEAST_LIKENESS = 0.85


class Lead(NamedTuple):
    """Where beats are looked for."""

    channel: int
    sign: float
    """1 or -1: whichever makes them point up."""


class Usual(NamedTuple):
    """The median beat. Each number is 0 when there are too few beats to tell."""

    period: float
    """In samples."""
    height: float
    echo: float
    """The tallest peak before the next beat, as a share of the height."""
    likeness: float
    """Its correlation with the mean of the others."""
    template: Array
    """The mean outline."""


class Surveyor:
    """Follows the best channel. It takes no notice of the beats given, so no error persists."""

    def __init__(self, profile: Profile, n_channels: int) -> None:
        self._rate_hz = profile.rate_hz
        self._lost_per_sample = 2 * np.pi * profile.drift_hz / profile.rate_hz
        self._votes = [0.0] * n_channels
        self._signs = [1.0] * n_channels
        self._majority = 0.0
        self._half = round(profile.shape_s * profile.rate_hz)
        self._reach = round(REACH_S * profile.rate_hz)
        self.shortest = int(SHORTEST_MS / 1000 * profile.rate_hz)
        self.lead = Lead(0, 1.0)
        self.usual = Usual(0.0, 0.0, 0.0, 0.0, np.zeros(2 * self._half + 1))
        self.period = float(profile.rate_hz)
        """The usual period when beats were last alike: it outlasts an artefact."""

    def update(self, waves: Array) -> None:
        """Take the last `SURVEY_S` of the wavelet's output, once a second."""
        found = [self._survey(waves, channel) for channel in range(len(self._votes))]
        self._majority = min(self._majority + MAJORITY_PER_S, MOST_MAJORITY)
        self.lead, self.usual = max(found, key=self._merit)
        if self.usual.likeness >= LEAST_LIKENESS:
            self.period = self.usual.period

    def _survey(self, waves: Array, channel: int) -> tuple[Lead, Usual]:
        vote = _skew(waves[-VOTE_S * self._rate_hz :], channel, self._lost_per_sample)
        self._votes[channel] = VOTE_MEMORY * self._votes[channel] + vote
        if abs(self._votes[channel]) > self._majority:
            self._signs[channel] = math.copysign(1.0, self._votes[channel])
        lead = Lead(channel, self._signs[channel])
        wave = peaks.along(waves, *lead)
        return lead, Usual(*_describe(wave, self._half, self.shortest, self._reach))

    def _merit(self, found: tuple[Lead, Usual]) -> float:
        lead, usual = found
        return usual.likeness + SWITCH_MARGIN * (lead.channel == self.lead.channel)


@kernel
def _describe(
    wave: Array, half: int, shortest: int, reach: int
) -> tuple[float, float, float, float, Array]:
    """Return the fields of `Usual`, in order."""
    beats = peaks.dominant_peaks(wave, half + 1, shortest, reach)
    shapes, total = np.empty((len(beats), 2 * half + 1)), np.zeros(2 * half + 1)
    heights, likenesses = np.empty(len(beats)), np.empty(len(beats))
    periods, echoes = np.empty(max(len(beats) - 1, 0)), np.empty(max(len(beats) - 1, 0))
    for count, beat in enumerate(beats):
        heights[count] = wave[beat]
        for step, value in enumerate(peaks.outline(wave, beat, half)):
            shapes[count, step] = value
            total[step] += value
    for count in range(len(periods)):
        beat, following = beats[count], beats[count + 1]
        periods[count] = following - beat
        echoes[count] = peaks.tallest_between(wave, beat, following, shortest) / wave[beat]
    for count in range(len(beats)):
        # Take the beat's own part out of the sum: it would flatter the correlation.
        with_all = peaks.dot(shapes[count], total)
        others_norm = np.sqrt(max(peaks.dot(total, total) - 2 * with_all + 1, 1e-9))
        likenesses[count] = (with_all - 1) / others_norm
    peaks.standardise(total)
    return _median(periods), _median(heights), _median(echoes), _median(likenesses), total


@kernel
def _skew(waves: Array, channel: int, lost_per_sample: float) -> float:
    """Return a skew about zero, from -1 to 1: positive when the sharp peaks point up.

    The drift filter takes away a share of the wave's running sum, which makes a pulse's fall look
    steeper than its rise. That share is put back first.
    """
    wave, level = waves[:, channel], 0.0
    for index, value in enumerate(wave):
        level -= value * (1 - (index + 0.5) / len(wave))  # So that the level's mean is 0.
    signed = unsigned = 0.0
    for value in wave:
        cube = (value + lost_per_sample * (level + value / 2)) ** 3
        level += value
        signed += cube
        unsigned += abs(cube)
    return signed / unsigned if 0 < unsigned < np.inf else 0.0


@kernel
def _median(values: Array) -> float:
    """Return a middle value, or 0 of none. For a handful: it compiles far faster than a sort."""
    for value in values:
        below = above = 0
        for other in values:
            below += other < value
            above += other > value
        if max(below, above) <= len(values) // 2:
            return float(value)
    return 0.0
