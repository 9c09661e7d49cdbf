"""Finds an ECG's QRS complexes by their energy, so that a beat of any height, width or sign counts.

What tells a complex from a T wave, a P wave or noise is that it is sharp, and stands alone. Its
likeness to the usual beat decides only whether its interval is valid.
"""

import numpy as np

from insula.dsp.arrays import Array, Indices, kernel
from insula.dsp.filters import FirFilter
from insula.dsp.heart import peaks
from insula.dsp.heart.survey import SURVEY_S, Surveyor
from insula.dsp.heart.wavelet import PROFILES
from insula.dsp.records import Records
from insula.dsp.ring import RingBuffer

RATE_HZ = PROFILES["ecg"].rate_hz
# The wave is blurred by this before it is squared. More favours wide complexes, and T waves too.
BLUR_S = 0.012
# Its power is then averaged over about a complex, so that each gives one hump.
HUMP_S = 0.03
# Two humps closer than this are one beat.
APART = round(0.22 * RATE_HZ)
# The usual height is the median of the tallest hump in each of the last few parts of this length.
N_PARTS, PART = 5, round(1.5 * RATE_HZ)
# A complex is at least this tall beside the usual one. Lower finds smaller beats, and P waves.
FAINTEST = 0.15
# It is also this many times the level that the quieter QUIET_SHARE of its surroundings keep to...
CONTRAST, QUIET_SHARE = 2.5, 0.4
# ...or nearly as tall as beats have lately been, since a fast rhythm leaves no quiet between them.
TALL_SHARE = 0.8
# With this contrast it is a beat whatever its shape. Noise does not reach it.
DISTINCT_CONTRAST = 6.0
# The height of late shrinks to no less than this share each second, so that it outlasts a pause.
HEIGHT_MEMORY = 0.98
# A hump under this share of a neighbour is its P or T wave. The first comes within P_WAVE before
# it. The second comes within T_WAVE after it, or later and lower, up to LATEST_T_WAVE...
SIDE_SHARE = 0.5
P_WAVE, T_WAVE, LATEST_T_WAVE = (round(s * RATE_HZ) for s in (0.3, 0.36, 0.55))
# ...and is never this like the usual complex.
SAME_SHAPE = 0.95
# An artefact shades what follows it as if it were no more than this many usual beats tall.
TALLEST_SHADE = 1.5
# The R peak is within this before and after the top of its hump: a wide complex starts sharply.
R_BEFORE, R_AFTER = round(0.17 * RATE_HZ), round(0.09 * RATE_HZ)


class QrsFinder:
    """Places count from the start of the detector's wave, which begins with a silent survey."""

    def __init__(self, surveyor: Surveyor, waves: RingBuffer, n_channels: int) -> None:
        blur, hump = _gaussian(BLUR_S), _gaussian(HUMP_S)
        self._surveyor, self._waves = surveyor, waves
        self._blur, self._hump = FirFilter(blur, n_channels), FirFilter(hump, n_channels)
        self._delay = len(blur) // 2 + len(hump) // 2
        self._humps = RingBuffer(waves.capacity, n_channels)
        self._humps.write(np.zeros((SURVEY_S * RATE_HZ - self._delay, n_channels)))
        self._usual = self._lasting = np.zeros(n_channels)
        self._has_seen_a_beat = False
        self._last_place, self._last_height = 0, 0.0

    def write(self, waves: Array) -> None:
        self._humps.write(np.sqrt(self._hump.process(self._blur.process(waves) ** 2)))

    def survey(self, stop: int) -> None:
        """Learn the usual height from the wave that ends at `stop`."""
        stop -= self._delay
        start = max(stop - N_PARTS * PART, SURVEY_S * RATE_HZ)
        parts = np.array_split(self._humps.read(start, stop), max((stop - start) // PART, 1))
        self._usual = np.sort([part.max(axis=0) for part in parts], axis=0)[len(parts) // 2]
        self._lasting = np.maximum(self._usual, HEIGHT_MEMORY * self._lasting)
        self._has_seen_a_beat = stop - start >= PART

    def find(self, start: int, stop: int, found: Records[peaks.Peak]) -> int:
        """Put the R peaks of the complexes from `start` to `stop` in `found`, and count them."""
        (channel, sign), first = self._surveyor.lead, start - RATE_HZ
        wave = sign * self._waves.read(first, stop + P_WAVE)[:, channel]
        humps = self._humps.read(first, stop + P_WAVE)[:, channel].copy()
        usual, count = float(self._usual[channel]), 0
        tall = TALL_SHARE * float(self._lasting[channel]) if self._has_seen_a_beat else np.inf
        for index in _complexes(humps, stop - first, usual, tall).tolist():
            place, height = first + index, float(humps[index])
            earliest = max(place - R_BEFORE, self._last_place + R_AFTER)
            r_peak = peaks.top(wave, earliest - first, index + R_AFTER)
            if r_peak and (height >= self._shade(place) or self._is_usual(wave, r_peak)):
                self._last_place, self._last_height = place, min(height, TALLEST_SHADE * usual)
                is_distinct = _stands_out(humps, index, DISTINCT_CONTRAST)
                _note(found, count, first + r_peak, is_distinct)
                count += 1
        return count

    def _shade(self, place: int) -> float:
        """Return how tall the last beat's T wave could be here."""
        fade = (self._last_place + LATEST_T_WAVE - place) / (LATEST_T_WAVE - T_WAVE)
        return SIDE_SHARE * min(fade, 1.0) * self._last_height

    def _is_usual(self, wave: Array, index: int) -> bool:
        return peaks.likeness(wave, index, self._surveyor.template) > SAME_SHAPE


def _gaussian(width_s: float) -> Array:
    half = round(3 * width_s * RATE_HZ)
    taps = np.exp(-0.5 * (np.arange(-half, half + 1) / (width_s * RATE_HZ)) ** 2)
    return np.asarray(taps / taps.sum())


@kernel
def _complexes(humps: Array, stop: int, usual: float, tall: float) -> Indices:
    """Return the humps, from one second in, that are tall enough and no later one's P wave."""
    found = np.empty(len(humps) // APART + 1, np.int64)
    count = 0
    for index in range(RATE_HZ, stop):
        height = humps[index]
        if not humps[index - 1] < height >= humps[index + 1] or height < FAINTEST * usual:
            continue
        before = after = ahead = 0.0
        for step in range(1, P_WAVE):
            ahead = max(ahead, humps[index + step])
            if step <= APART:
                before, after = max(before, humps[index - step]), ahead
        if before < height >= max(after, SIDE_SHARE * ahead) and (
            height >= tall or _stands_out(humps, index, CONTRAST)
        ):
            found[count] = index
            count += 1
    return found[:count]


@kernel
def _note(found: Records[peaks.Peak], count: int, place: int, is_distinct: bool) -> None:
    found[count].place, found[count].is_distinct = place, is_distinct


@kernel
def _stands_out(humps: Array, index: int, contrast: float) -> bool:
    n_quiet = 0
    for other in range(index - RATE_HZ, index + P_WAVE):
        n_quiet += contrast * humps[other] < humps[index]
    return n_quiet >= QUIET_SHARE * (RATE_HZ + P_WAVE)
