"""What the last few seconds say about beats: their channel, polarity, spacing, height and shape."""

import numpy as np

from insula.dsp.arrays import Array, inlined, kernel
from insula.dsp.heart import peaks
from insula.dsp.heart.intervals import SHORTEST_MS
from insula.dsp.heart.wavelet import Profile
from insula.dsp.median import middle
from insula.dsp.records import Record, Records
from insula.dsp.ring import RingBuffer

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


class Survey(Record):
    """Lengths are in samples of the wave."""

    rate_hz: int
    shortest: int
    """The least time from one beat to the next."""
    lost_per_sample: float
    """The share of the wave's running sum that the drift filter takes away."""
    majority: float
    channel: int
    """The lead: where beats are looked for."""
    sign: float
    """1 or -1: whichever makes them point up."""
    height: float
    """The median beat's. Like the next two, it is 0 when there are too few beats to tell."""
    echo: float
    """The tallest peak before the next beat, as a share of the height."""
    likeness: float
    """A beat's correlation with the mean of the others."""
    period: float
    """The median when beats were last alike: it outlasts an artefact."""


class _Polarity(Record):
    votes: float
    sign: float


# The survey, the mean outline of its beats, and the store of the waves.
Memory = tuple[Records[Survey], Array, Array]


class Surveyor:
    """Follows the best channel. It takes no notice of the beats given, so no error persists."""

    def __init__(self, profile: Profile, waves: RingBuffer, n_channels: int) -> None:
        rate_hz = profile.rate_hz
        surveys = Survey.new(
            rate_hz=rate_hz,
            shortest=int(SHORTEST_MS / 1000 * rate_hz),
            lost_per_sample=2 * np.pi * profile.drift_hz / rate_hz,
            sign=1.0,
            period=rate_hz,
        )
        self._polarities = _Polarity.new(n_channels, sign=1.0)
        self.template = np.zeros(2 * round(profile.shape_s * rate_hz) + 1)
        self.memory: Memory = surveys, self.template, waves.store
        self.lead = 0, 1.0
        """The survey's channel and sign."""

    def update(self, stop: int) -> None:
        """Survey the `SURVEY_S` of the waves that end at `stop`, once a second."""
        self.lead = _update(self.memory, self._polarities, stop)


@kernel
def _update(memory: Memory, polarities: Records[_Polarity], stop: int) -> tuple[int, float]:
    surveys, template, store = memory
    survey = surveys[0]
    rate_hz, lead, period, best = survey.rate_hz, survey.channel, 0.0, 0.0
    for channel in range(len(polarities)):
        own = polarities[channel]
        newest = peaks.along(store, stop - VOTE_S * rate_hz, stop, channel, 1.0)
        own.votes = VOTE_MEMORY * own.votes + _skew(newest, survey.lost_per_sample)
        if abs(own.votes) > survey.majority:
            own.sign = 1.0 if own.votes > 0 else -1.0
        wave = peaks.along(store, stop - SURVEY_S * rate_hz, stop, channel, own.sign)
        likeness, spacing, height, echo, outline = _describe(wave, len(template) // 2, survey)
        merit = likeness + SWITCH_MARGIN * (channel == lead)
        if not channel or merit > best:
            best, period, survey.channel, survey.sign = merit, spacing, channel, own.sign
            survey.likeness, survey.height, survey.echo = likeness, height, echo
            for step in range(len(template)):
                template[step] = outline[step]
    survey.majority = min(survey.majority + MAJORITY_PER_S, MOST_MAJORITY)
    if survey.likeness >= LEAST_LIKENESS:
        survey.period = period
    return survey.channel, survey.sign


@inlined
def _describe(wave: Array, half: int, survey: Survey) -> tuple[float, float, float, float, Array]:
    """Return the median beat's likeness, period, height and echo, and the mean outline."""
    shortest = survey.shortest
    beats = peaks.dominant_peaks(wave, half + 1, shortest, round(REACH_S * survey.rate_hz))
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
    return middle(likenesses), middle(periods), middle(heights), middle(echoes), total


@inlined
def _skew(wave: Array, lost_per_sample: float) -> float:
    """Return a skew about zero, from -1 to 1: positive when the sharp peaks point up.

    The drift filter takes away a share of the wave's running sum, which makes a pulse's fall look
    steeper than its rise. That share is put back first.
    """
    level = 0.0
    for index, value in enumerate(wave):
        level -= value * (1 - (index + 0.5) / len(wave))  # So that the level's mean is 0.
    signed = unsigned = 0.0
    for value in wave:
        cube = (value + lost_per_sample * (level + value / 2)) ** 3
        level += value
        signed += cube
        unsigned += abs(cube)
    return signed / unsigned if 0 < unsigned < np.inf else 0.0
