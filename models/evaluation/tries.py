"""What p must be below, so that trying again and again passes a useless model no more often."""

from insula.models.evaluation.groups import SIGNIFICANCE

# The first try's part of 0.05. More favours those who need only one, at the cost of later tries.
FIRST_THRESHOLD = 0.04


def threshold_of(tries: int) -> float:
    """The thresholds of all tries add up to `SIGNIFICANCE`, as in Lan and DeMets (1983)."""
    if tries == 1:
        return FIRST_THRESHOLD
    return (SIGNIFICANCE - FIRST_THRESHOLD) / (tries * (tries - 1))
