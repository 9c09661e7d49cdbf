"""Heart rate from PPG, once a second, with whether to trust it."""

import math
from typing import Literal, NamedTuple

from numpy.typing import ArrayLike

from insula.dsp.errors import InputError
from insula.dsp.heart.counter import Count
from insula.dsp.heart.evidence import Examiner
from insula.dsp.heart.healt import HealT
from insula.dsp.heart.strides import StrideWatch
from insula.dsp.heart.tracker import Estimate, RateTracker
from insula.dsp.heart.windows import Window, Windower
from insula.dsp.reasons import Reason

Method = Literal["tracker", "healt"]

# With a little room, so that a rate on the limit is not refused for its own error.
RANGE_BPM = (34.5, 221.0)
# A count with less variance than this is believed when it says that the rate is out of range.
CLEAR_COUNT = 0.25
# Twice the top of the range, 220 BPM, and room for a filter.
MIN_RATE_HZ = 10.0
# Higher gives fewer valid readings, and fewer wrong ones among them.
MIN_CONFIDENCE, MIN_PRESENCE = 0.87, 0.9
# The simulator is harsher than real wrists, so the tracker's chances are too low. This power of
# them is nearer to the share of real readings that is right.
MILDNESS = 0.75
# What is left of the chance when a stride may be passing for the pulse.
SUSPECT_SHARE = 0.6
# Noise can look like a pulse for some seconds. So the log odds of one, over those at MIN_PRESENCE,
# are summed, and must reach this. A clear pulse takes a second or two, and a faint one longer.
PROOF = 10.0
# Acceleration above this, in g, is enough to blame for a reading that cannot be trusted.
MOVING_G = 0.03
# After a fault this long, what the tracker remembers only slows it: the wearer may be another.
FORGET_AFTER_S = 16


class RateReading(NamedTuple):
    """The mean heart rate over 8 s. An invalid reading holds the best guess, or 0."""

    sample: int
    """The index of the newest sample that it used."""
    bpm: float
    valid: bool
    quality: float
    """The chance that there is a pulse and that `bpm` is within 5 BPM of it."""
    reason: str
    """Empty when valid. Else `flat`, `saturated` or `missing`, which are the sensor's faults, or
    `out_of_range`, `no_pulse`, `motion` or `uncertain`."""


class Assessment(NamedTuple):
    reading: RateReading
    exercising: bool
    """Whether the wearer seems to walk, run or cycle. It needs no accelerometer."""


class HeartRateMonitor:
    """Gives a reading for each second of PPG, from the 8th on, however the samples are chunked.

    The PPG may have any unit, offset and polarity.
    """

    def __init__(self, rate_hz: float, n_channels: int = 1, method: Method = "tracker") -> None:
        if not rate_hz >= MIN_RATE_HZ:
            raise InputError(
                f"PPG at {rate_hz:g} Hz is too slow to show a pulse. "
                f"Sample it at {MIN_RATE_HZ:g} Hz or more; 25 Hz is better."
            )
        if method not in ("tracker", "healt"):
            raise InputError(f"No heart-rate method {method!r}. Use 'tracker' or 'healt'.")
        self._windower = Windower(rate_hz, n_channels)
        self._examiner, self._tracker = Examiner(), RateTracker()
        self._healt = HealT() if method == "healt" else None
        self._trusted_bpm = 0.0
        self._faulty_s = 0
        self._proof, self._had_pulse = 0.0, False
        self._strides = StrideWatch()

    @property
    def count(self) -> int:
        """How many samples have been taken."""
        return self._windower.count

    def process(
        self, ppg: ArrayLike, acc: ArrayLike | None = None, missing: ArrayLike | None = None
    ) -> list[RateReading]:
        """Take the next (n_samples, n_channels) of PPG, and return the readings that fall due.

        `acc` is (n_samples, 3) at the same instants, in any unit, with gravity; it is NaN where
        there is none. `missing` is true at samples that were lost, as NaN in `ppg` also is.
        """
        return [assessment.reading for assessment in self.assess(ppg, acc, missing)]

    def assess(
        self, ppg: ArrayLike, acc: ArrayLike | None = None, missing: ArrayLike | None = None
    ) -> list[Assessment]:
        """As `process`, with what else the wave shows."""
        windows = self._windower.process(ppg, acc, missing)
        return [Assessment(self._read(window), self._strides.exercising) for window in windows]

    def _read(self, window: Window) -> RateReading:
        if self._faulty_s > FORGET_AFTER_S:
            self._examiner, self._tracker, self._strides = Examiner(), RateTracker(), StrideWatch()
        self._faulty_s = self._faulty_s + 1 if window.fault else 0
        evidence = self._examiner.examine(window, self._had_pulse)
        # HEAL-T has no notion of trust, so the tracker judges its rate too.
        estimate = self._tracker.update(
            evidence, self._healt.update(window) if self._healt else None
        )
        self._had_pulse = estimate.presence >= 0.5
        proof = self._proof + _log_odds(estimate.presence) - _LEAST_LOG_ODDS
        self._proof = min(max(proof, 0.0), 3 * PROOF)
        if window.fault:
            guess = 0.0 if window.fault == "flat" else self._trusted_bpm
            return RateReading(window.sample, guess, False, 0.0, window.fault)
        self._strides.update(estimate, evidence, window.acc_share > 0.5)
        if self._strides.has_new_gain:
            self._examiner.forget_size()
        if outside_bpm := _outside_range(estimate, evidence.pulses):
            return RateReading(window.sample, outside_bpm, False, 0.0, Reason.OUT_OF_RANGE)
        reason = self._doubt(window, estimate)
        if not reason:
            self._trusted_bpm = estimate.bpm
        chance = estimate.confidence * estimate.presence
        quality = (SUSPECT_SHARE * chance if self._strides.is_suspect else chance) ** MILDNESS
        return RateReading(window.sample, estimate.bpm, not reason, quality, reason)

    def _doubt(self, window: Window, estimate: Estimate) -> str:
        if estimate.presence < 0.5:
            return Reason.NO_PULSE
        if self._strides.is_suspect:
            return Reason.MOTION
        has_pulse = self._proof >= PROOF and estimate.presence >= MIN_PRESENCE
        if has_pulse and estimate.confidence >= MIN_CONFIDENCE:
            return ""
        is_moving = self._strides.exercising or window.motion_g > MOVING_G
        return Reason.MOTION if is_moving else Reason.UNCERTAIN


def _outside_range(estimate: Estimate, pulses: Count) -> float:
    """Return the rate if it is too slow or too fast to be tracked, and otherwise 0."""
    lowest, highest = RANGE_BPM
    if pulses.doubt < CLEAR_COUNT and not lowest <= pulses.bpm <= highest:
        return pulses.bpm
    # For a pulse beyond the grid, the belief piles up at its end.
    is_outside = estimate.confidence >= MIN_CONFIDENCE and not lowest <= estimate.bpm <= highest
    return estimate.bpm if is_outside else 0.0


def _log_odds(chance: float) -> float:
    return math.log((chance + 1e-6) / (1 - chance + 1e-6))


_LEAST_LOG_ODDS = _log_odds(MIN_PRESENCE)
