"""Takes out of a PPG the steps that a sensor makes when it changes its LED's current or its gain.

A step can be a hundred pulses tall, so a filter that it went through would ring for seconds.
"""

import numpy as np

from insula.dsp.arrays import Array, inlined
from insula.dsp.records import Record, Records

# A change between samples is a step when it is this many times the largest of late. Lower takes the
# first strong pulse after faint ones for a step; a smaller step spoils little.
STEP_RATIO = 4.0
# That largest change is forgotten over about this long, which spans a few slow beats.
MEMORY_S = 4.0
# A sensor's own filter may spread a step over this long. What goes on for longer is signal.
LONGEST_STEP_S = 0.08
# Until a pulse has been seen, nothing is a step.
LEARNING_S = 2.0


class Channel(Record):
    """What is known of one channel's steps."""

    last: float
    """The newest sample, as it came."""
    slope: float
    largest: float
    offset: float
    """The sum of the steps so far."""
    run: int
    """How many sudden changes have come in a row."""


@inlined
def remove_steps(channels: Records[Channel], samples: Array, count: int, rate_hz: float) -> None:
    """Level the samples that follow the first `count`, and put 1 in the last column at a step."""
    keep, longest = np.exp(-1 / (MEMORY_S * rate_hz)), 1 + LONGEST_STEP_S * rate_hz
    for column in range(len(channels)):
        own = channels[column]
        for index in range(len(samples)):
            change = samples[index, column] - own.last if count + index else 0.0
            own.last = samples[index, column]
            is_sudden = abs(change) > STEP_RATIO * own.largest > 0
            own.run = own.run + 1 if is_sudden else 0
            if 0 < own.run <= longest and count + index > LEARNING_S * rate_hz:
                own.offset += change - own.slope
                samples[index, -1] = 1.0
            else:
                own.slope, own.largest = change, max(keep * own.largest, abs(change))
            samples[index, column] -= own.offset
