"""Finds blinks, movement and muscle as they happen, so that none of them is rewarded.

Cleaning needs a baseline and a delay, and leaves a remnant that a threshold would pay for. Here
nothing is repaired: each electrode is compared with its own usual level, and set aside.
"""

import numpy as np

from insula.dsp.arrays import Array, Mask
from insula.dsp.design import HIGHEST_CORNER, butterworth, notch
from insula.dsp.eeg.bad_channels import FLAT_UV
from insula.dsp.filters import SosFilter
from insula.dsp.ring import RingBuffer

SLOW_HZ = (1.0, 4.0)
MUSCLE_HZ = (32.0, 70.0)
# A swing is a blink or a movement when it is this many times the electrode's usual peak, and over
# the first size; or over the second, whatever is usual. Lower loses more of the clean signal.
SWING_TIMES = 3.5
SWING_UV = (20.0, 100.0)
# The slow band shows a blink a tenth of a second late. A large one shows at once in this wider
# band, over a size that a rhythm does not reach.
QUICK_HZ, QUICK_UV = 15.0, 80.0
# Muscle has this many times the usual power, and at least this much. Lower takes chance for muscle.
MUSCLE_TIMES = 4.0
LEAST_MUSCLE_UV2 = 10.0
# What is usual is this quantile of the last so many hops, so it holds while most are spoilt.
USUAL_SHARE, USUAL_HOPS = 0.3, 240
# It changes slowly, so it is worked out only this often once that many hops have been seen.
USUAL_EVERY = 8


class ArtefactWatch:
    """Takes a stream a hop at a time. Each result says what every electrode just showed."""

    def __init__(self, rate_hz: float, sees_eyes: Mask, mains_hz: tuple[float, ...]) -> None:
        top_hz = min(MUSCLE_HZ[1], HIGHEST_CORNER * rate_hz)
        muscle = butterworth(rate_hz, min(MUSCLE_HZ[0], 0.75 * top_hz), top_hz, order=4)
        steady, hum = butterworth(rate_hz, SLOW_HZ[0], None, order=1), notch(rate_hz, *mains_hz)
        self._designs = (
            np.vstack([steady, butterworth(rate_hz, None, SLOW_HZ[1], order=4)]),
            np.vstack([steady, hum, butterworth(rate_hz, None, QUICK_HZ, order=2)]),
            np.vstack([muscle, hum]),
        )
        self._sees_eyes = sees_eyes
        self._n_channels = n_channels = len(sees_eyes)
        self._seen = RingBuffer(USUAL_HOPS, 3 * n_channels)
        self._usual = np.zeros((3, n_channels))
        self.restart()

    def restart(self) -> None:
        """Begin again after a gap, keeping what is usual."""
        self._filters = [SosFilter(design, self._n_channels) for design in self._designs]

    def process(self, hop: Array) -> tuple[Mask, Mask, Mask]:
        """Return which electrodes were flat, which swung, and which picked up muscle."""
        slow, quick, fast = (each.process(hop) for each in self._filters)
        slow_uv, quick_uv = np.abs(slow).max(axis=0), np.abs(quick).max(axis=0)
        muscle_uv2 = np.mean(fast**2, axis=0)
        flat = np.ptp(hop[len(hop) // 2 :], axis=0) < FLAT_UV
        if not flat.all():
            self._learn(np.concatenate([slow_uv, quick_uv, muscle_uv2]))
        usual_slow_uv, usual_quick_uv, usual_uv2 = self._usual
        swung = slow_uv > np.clip(SWING_TIMES * usual_slow_uv, *SWING_UV)
        swung |= (quick_uv > np.maximum(SWING_TIMES * usual_quick_uv, QUICK_UV)) & self._sees_eyes
        return flat, swung, muscle_uv2 > np.maximum(MUSCLE_TIMES * usual_uv2, LEAST_MUSCLE_UV2)

    def _learn(self, levels: Array) -> None:
        self._seen.write(levels[None])
        if self._seen.count < USUAL_EVERY or self._seen.count % USUAL_EVERY == 0:
            seen = self._seen.latest(USUAL_HOPS)
            rank = int(USUAL_SHARE * len(seen))
            self._usual = np.partition(seen, rank, axis=0)[rank].reshape(3, -1)
