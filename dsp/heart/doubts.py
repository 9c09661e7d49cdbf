"""Why an interval between beats cannot be trusted, as numbers that kernels can pass on."""

from insula.dsp.reasons import Reason

REASONS: dict[int, str] = {
    (NONE := 0): "",
    (WARMING_UP := 1): Reason.WARMING_UP,
    (SWITCHED := 2): Reason.SWITCHED,
    (FLAT := 3): Reason.FLAT,
    (GAP := 4): Reason.GAP,
    (SATURATED := 5): Reason.SATURATED,
    (MOTION := 6): Reason.MOTION,
    (ARTEFACT := 7): Reason.ARTEFACT,
    (NO_PULSE := 8): Reason.NO_PULSE,
    (EXTRA_BEAT := 9): Reason.EXTRA_BEAT,
    (MISSED_BEAT := 10): Reason.MISSED_BEAT,
}
