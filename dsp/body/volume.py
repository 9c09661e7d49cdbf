"""The size of the blood volume pulse, which shrinks as the skin's vessels narrow."""

import numpy as np

from insula.dsp.arrays import Array, kernel
from insula.dsp.body.history import History, filed_at
from insula.dsp.body.rises import follow_rises, new_course
from insula.dsp.body.summary import summarise
from insula.dsp.design import butterworth
from insula.dsp.filters import Memory, SosFilter, run_sos

# Correia (2021), 4.7.
BAND_HZ = (0.5, 20.0)
FILTER_ORDER = 3
# A turn must undo this share of the last two seconds' range: more than a pulse's second wave does.
TURN_SHARE = 0.45


class VolumeMonitor:
    """Adds the waveform's range and each pulse's height to a history, a second at a time."""

    def __init__(self, rate_hz: float, history: History) -> None:
        self._filter = SosFilter(butterworth(rate_hz, *BAND_HZ, FILTER_ORDER), 1)
        self._course = new_course()
        self._history = history
        self._last_range = 0.0

    def process(self, t: float, times: Array, ppg: Array) -> None:
        """Take the (n_samples, n_channels) that end at `t`. Channels are averaged."""
        found = np.empty((len(times) // 2 + 1, 3))
        mean, low, high, deviation, n_pulses = _measure(
            self._filter.memory, self._course, self._last_range, times, ppg, found
        )
        self._last_range = high - low
        self._history.ppg.append(t - 0.5, mean, low, high, deviation)
        for row in range(n_pulses):
            self._history.pulses.append(filed_at(found.item(row, 0), t), found.item(row, 1))


@kernel
def _measure(
    band: Memory, course: Array, last_range: float, times: Array, ppg: Array, found: Array
) -> tuple[float, float, float, float, int]:
    """Return the filtered waveform's summary, and how many pulses were put in `found`."""
    n_samples, n_channels = ppg.shape
    pulse = np.empty((n_samples, 1))
    for index in range(n_samples):
        total = 0.0
        for channel in range(n_channels):
            total += ppg[index, channel]
        pulse[index, 0] = total / n_channels
    run_sos(band, pulse)
    mean, low, high, deviation = summarise(pulse)
    hysteresis = TURN_SHARE * max(high - low, last_range)
    n_pulses = follow_rises(course, times, pulse.ravel(), 0.0, hysteresis, found)
    return mean, low, high, deviation, n_pulses
