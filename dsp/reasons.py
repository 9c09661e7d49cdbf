"""Why a reading is invalid, and what to do about it.

The codes are kept this low because most are decided by signal processing. Each is a string, and is
sent as one.
"""

from enum import StrEnum, unique
from typing import NamedTuple, Self


class Advice(NamedTuple):
    """What a person is told in place of a number."""

    problem: str
    remedy: str
    passes: bool = False
    """Whether it ends by itself, and so is no fault."""


WAIT = "Wait a moment."
KEEP_STILL = "Ask the person to keep still."
KEEP_ARM_STILL = "Check the sensor, and keep the arm still."
BRING_NEARER = "Bring the device nearer, and check its battery."
REFIT = "Refit it snugly on clean skin."
REFIT_IF_LASTING = "If it goes on, refit the sensor."
REFIT_ELECTRODE = "Part the hair, add gel and press it down."


@unique
class Reason(StrEnum):
    """A `reason` code, with its advice. An event's own `advice` can word one differently."""

    advice: Advice

    def __new__(cls, code: str, problem: str = "", remedy: str = "", passes: bool = False) -> Self:
        member = str.__new__(cls, code)
        member._value_ = code
        member.advice = Advice(problem, remedy, passes)
        return member

    # These pass by themselves.
    WARMING_UP = "warming_up", "Warming up", WAIT, True
    SETTLING = "settling", "Sensor settling", WAIT, True
    SWITCHED = "switched", "Changing sensor", WAIT, True
    IN_PROGRESS = "in_progress", "Still measuring", WAIT, True
    NO_BREATH = "no_breath", "Counting breaths", "If this lasts, tighten the belt.", True
    UNCLEAR_BREATH = (
        "unclear_breath",
        "Breathing does not show in the beats",
        "Keep still and breathe evenly, or use a belt.",
        True,
    )

    # Any sensor
    FLAT = "flat", "Sensor loose", REFIT
    NO_CONTACT = "no_contact", "Sensor loose", REFIT
    SATURATED = "saturated", "Sensor overloaded", "Refit it, and shield it from bright light."
    MOTION = "motion", "Too much movement", KEEP_STILL
    ARTEFACT = "artefact", "Signal disturbed", KEEP_STILL
    NOISE = "noise", "Noisy signal", "Check the sensor and its cable."
    MISSING = "missing", "Samples are being lost", BRING_NEARER
    DROPOUT = "dropout", "Samples are being lost", BRING_NEARER
    GAP = "gap", "Samples were lost", BRING_NEARER
    NOT_FINITE = "not_finite", "Unusable values", "Switch the device off and on."
    LOW_RATE = "low_rate", "Sampling too slow", "Set the device to a higher rate."

    # The heart
    NO_PULSE = "no_pulse", "Sensor loose: no pulse", REFIT
    NO_BEATS = "no_beats", "No clear beats", KEEP_ARM_STILL
    TOO_FEW_BEATS = "too_few_beats", "Too few clean beats", KEEP_ARM_STILL
    UNCERTAIN = "uncertain", "Pulse unclear", "Tighten the sensor a little, and warm the hand."
    OUT_OF_RANGE = (
        "out_of_range",
        "Pulse too slow or too fast to read",
        "Check on the person, and take the pulse by hand.",
    )
    MISSED_BEAT = "missed_beat", "A beat was missed", REFIT_IF_LASTING
    EXTRA_BEAT = "extra_beat", "A beat did not fit", REFIT_IF_LASTING
    IRREGULAR = (
        "irregular",
        "Beats too uneven to measure this",
        "Check the sensor, and keep the arm still. If it lasts, use another measure.",
    )
    NOT_FOLLOWING = (
        "not_following",
        "Breathing did not follow the pacer",
        "Practise together, then try again.",
    )
    NO_PEAK = "no_peak", "No rate stood out", "Use the most comfortable one."

    # Breath, eyes and arousal
    NO_PUPIL = "no_pupil", "Pupil not seen", "Adjust the camera, with the eyes open."
    RECOVERY = "recovery", "Recovering from movement", "Let the person rest for a minute or two."
    NO_SIGNAL = "no_signal", "No usable pulse or skin signal", "Check the sensors."
    NO_BASELINE = "no_baseline", "No baseline for this sensor", "Take a new baseline."
    UNSETTLED_BASELINE = (
        "unsettled_baseline",
        "The baseline is doubtful",
        "Heart rate was still settling as it was taken, so arousal may read too high or too low.",
    )
    DISTANT_BASELINE = (
        "distant_baseline",
        "The baseline is doubtful",
        "Heart rate has stayed far from it ever since, so arousal may read too high or too low.",
    )
    UNUSABLE_SPAN = (
        "unusable_span",
        "Baseline failed",
        "Check the sensors; it starts again by itself.",
    )

    # Electrodes
    NOISY = "noisy", "Noisy electrode", "Relax the jaw, and check its contact."
    MAINS = "mains", "Mains hum", "Check the ground electrode; move cables away."
    UNCORRELATED = "uncorrelated", "Poor contact", REFIT_ELECTRODE
    REPLACED = "replaced", "Filled in from its neighbours", "Refit it, then take a new baseline."

    # Models
    UNVALIDATED = "unvalidated", "No better than chance", "Improve the contact, and add trials."
    LAPSED = "lapsed", "Fallen to chance", "Check the cap, or train again with the new trials."
    SIMULATED_MODEL = (
        "simulated_model",
        "Model is for simulated people",
        "Calibrate to make this person's own.",
    )
    MISSING_CHANNELS = (
        "missing_channels",
        "Electrodes missing",
        "Use the cap that the model was trained with.",
    )
    MISSING_SIGNALS = (
        "missing_signals",
        "Sensors missing",
        "Use the sensors that the model was trained with.",
    )
