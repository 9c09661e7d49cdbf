"""Takes out of a PPG the steps that a sensor makes when it changes its LED's current or its gain.

A step can be a hundred pulses tall, so a filter that it went through would ring for seconds.
"""

import numpy as np

from insula.dsp.arrays import Array, kernel

# A change between samples is a step when it is this many times the largest of late. Lower takes the
# first strong pulse after faint ones for a step; a smaller step spoils little.
STEP_RATIO = 4.0
# That largest change is forgotten over about this long, which spans a few slow beats.
MEMORY_S = 4.0
# A sensor's own filter may spread a step over this long. What goes on for longer is signal.
LONGEST_STEP_S = 0.08
# Until a pulse has been seen, nothing is a step.
LEARNING_S = 2.0

# The rows of the state, each with a value for each channel.
_LAST, _SLOPE, _LARGEST, _OFFSET, _RUN = range(5)


class StepRemover:
    def __init__(self, rate_hz: float, n_channels: int) -> None:
        self._rate_hz = float(rate_hz)
        self._state = np.zeros((5, n_channels))
        self._count = 0

    def process(self, samples: Array) -> tuple[Array, Array]:
        """Return (n_samples, n_channels) without its steps, and 1 at each sample that had one."""
        level, stepped = samples.copy(), np.zeros(len(samples))
        _remove(level, stepped, self._state, self._count, self._rate_hz)
        self._count += len(samples)
        return level, stepped


@kernel
def _remove(samples: Array, stepped: Array, state: Array, count: int, rate_hz: float) -> None:
    keep, longest = np.exp(-1 / (MEMORY_S * rate_hz)), 1 + LONGEST_STEP_S * rate_hz
    for channel in range(samples.shape[1]):
        own = state[:, channel]
        for index in range(len(samples)):
            change = samples[index, channel] - own[_LAST] if count + index else 0.0
            own[_LAST] = samples[index, channel]
            is_sudden = abs(change) > STEP_RATIO * own[_LARGEST] > 0
            own[_RUN] = own[_RUN] + 1 if is_sudden else 0
            if 0 < own[_RUN] <= longest and count + index > LEARNING_S * rate_hz:
                own[_OFFSET] += change - own[_SLOPE]
                stepped[index] = 1.0
            else:
                own[_SLOPE], own[_LARGEST] = change, max(keep * own[_LARGEST], abs(change))
            samples[index, channel] -= own[_OFFSET]
