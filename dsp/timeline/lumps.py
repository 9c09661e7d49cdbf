"""Dates the samples of a device that sends several seconds of them under one stamp."""

import math

import numpy as np

from insula.dsp.arrays import Array

# Stamps this close to the first are of one lump, whose samples a bridge has passed on one by one.
ONE_LUMP_S = 0.1
# A lump comes after a silence this long. The even clock itself copes with shorter packets.
SILENCE_S = 2.5
# A lump holds between this little and this much signal.
LUMP_S = (1.0, 15.0)


class Lumps:
    """Spreads a lump at the declared rate, to end at its stamp. Other samples pass unchanged."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._held: list[tuple[Array, Array]] = []
        self._n_held = 0
        self._last_s = -math.inf

    def process(self, stamps: Array, values: Array) -> list[tuple[Array, Array]]:
        """Take (n_samples,) finite stamps with their values, and return those that are dated."""
        last_s, self._last_s = self._last_s, stamps.item(-1)
        if not self._rate_hz or (not self._held and self._last_s - last_s <= SILENCE_S):
            return [(stamps, values)]
        dated = []
        starts = np.flatnonzero(np.diff(stamps, prepend=last_s) > SILENCE_S).tolist()
        for number, (start, stop) in enumerate(zip([0, *starts], [*starts, None], strict=True)):
            if number:
                dated += self.flush()
            if (number or self._held) and start != stop:
                dated += self._hold(stamps[start:stop], values[start:stop])
            elif start != stop:
                dated.append((stamps[start:stop], values[start:stop]))
        return dated

    def flush(self) -> list[tuple[Array, Array]]:
        """Give up what is held: no more of it is coming."""
        held, count, self._held, self._n_held = self._held, self._n_held, [], 0
        if count <= LUMP_S[0] * self._rate_hz or count < 2:
            return held
        stamps = held[-1][0][-1] - np.arange(count)[::-1] / self._rate_hz
        return [(stamps, np.concatenate([values for _, values in held]))]

    def shift(self, by_s: float) -> None:
        self._held = [(stamps + by_s, values) for stamps, values in self._held]
        self._last_s += by_s

    def _hold(self, stamps: Array, values: Array) -> list[tuple[Array, Array]]:
        self._held.append((stamps, values))
        self._n_held += len(stamps)
        is_lump = np.abs(stamps - self._held[0][0][0]).max() < ONE_LUMP_S
        if is_lump and self._n_held <= LUMP_S[1] * self._rate_hz:
            return []
        held, self._held, self._n_held = self._held, [], 0
        return held
