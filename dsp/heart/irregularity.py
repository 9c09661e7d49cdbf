"""Tells a rhythm with no pattern from one that swings deeply with the breath.

Both take large steps from beat to beat. But a swing repeats, so each interval says something of
the next few, and in an irregular rhythm it says nothing. Variability measures the nerves that pace
the heart only while they do pace it.
"""

import numpy as np

from insula.dsp.arrays import Array, Mask, kernel

# Steps are averaged over this many beats. Fewer notice a change sooner, and chance more often.
STRETCH = 32
# A stretch needs this many steps between valid intervals. With fewer, the sensor is the likelier
# cause.
FEWEST_STEPS = 10
# A stretch is uneven when its mean step is this share of its mean interval. A resting adult's is
# under 0.05.
UNEVEN_STEP = 0.09
# All the uneven stretches together must reach this. Lower catches a milder irregularity, and the
# timing errors of a loose wristband with it.
IRREGULAR_STEP = 0.11
# No breath swings a heart this far, so such steps are irregular even if they have a pattern.
WILD_STEP = 0.3
# A pattern is sought in the correlations of steps up to this many beats apart: a breath or two.
N_LAGS = 8
# Their squares, less what chance gives, must sum to this, and to more the fewer there are. Higher
# takes more children's swings for irregular, and lower lets an irregular rhythm pass by chance.
LEAST_PATTERN, CHANCE_PATTERN = 0.08, 16.0


@kernel
def last_irregular(ibi_ms: Array, valid: Mask) -> int:
    """Return how many beats there are up to the end of the last irregular stretch; 0 if none."""
    steps, is_uneven = np.zeros(len(ibi_ms)), np.zeros(len(ibi_ms), np.bool_)
    uneven_end = wild_end = 0
    # Stretches overlap by half, and are laid from the newest beat back.
    for stop in range(len(ibi_ms), min(len(ibi_ms) - 1, STRETCH // 2), -STRETCH // 2):
        start = max(stop - STRETCH, 0)
        mean_ms, step = _mean_and_step(ibi_ms[start:stop], valid[start:stop])
        if step >= WILD_STEP:
            wild_end = max(wild_end, stop)
        if step >= UNEVEN_STEP:
            uneven_end = max(uneven_end, stop)
            for index in range(start + 1, stop):
                is_uneven[index] = valid[index] and valid[index - 1]
                steps[index] = (ibi_ms[index] - ibi_ms[index - 1]) / mean_ms
    excess = 0.0
    for index in range(len(steps)):
        if is_uneven[index]:
            excess += abs(steps[index]) - IRREGULAR_STEP
    return uneven_end if excess > 0 and not _has_pattern(steps, is_uneven) else wild_end


@kernel
def _mean_and_step(ibi_ms: Array, valid: Mask) -> tuple[float, float]:
    """Return the mean interval, and the mean step as a share of it; zeros if there are too few."""
    total_ms = steps_ms = 0.0
    n_steps = 0
    for index in range(1, len(ibi_ms)):
        if valid[index] and valid[index - 1]:
            total_ms += (ibi_ms[index] + ibi_ms[index - 1]) / 2
            steps_ms += abs(ibi_ms[index] - ibi_ms[index - 1])
            n_steps += 1
    return (total_ms / n_steps, steps_ms / total_ms) if n_steps >= FEWEST_STEPS else (0.0, 0.0)


@kernel
def _has_pattern(values: Array, known: Mask) -> bool:
    """Box and Pierce's (1970) test, asking for a pattern that is large as well as real."""
    pattern = chance = 0.0
    for lag in range(1, N_LAGS + 1):
        product = power = 0.0
        n_pairs = 0
        for index in range(lag, len(values)):
            if known[index] and known[index - lag]:
                product += values[index] * values[index - lag]
                power += (values[index] ** 2 + values[index - lag] ** 2) / 2
                n_pairs += 1
        if power > 0:
            # Two steps in a row share an interval, and so correlate even with no pattern.
            pattern += (product / power + 0.5 * (lag == 1)) ** 2 - 1.5 / n_pairs
            chance += 1 / n_pairs / N_LAGS
    return pattern >= LEAST_PATTERN + CHANCE_PATTERN * chance
