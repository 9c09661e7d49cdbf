"""Combines a camera's colours into the one wave that shows the pulse best.

Which colour that is depends on the phone: the torch drives red to the top of its range on one, and
leaves green at zero on another. So the weights are those that give the most power in the pulse's
band for the least above it, where there is only noise: a generalised eigenvector.
"""

import re
from collections.abc import Iterable

import numpy as np

from insula.dsp.arrays import Array
from insula.dsp.design import butterworth
from insula.dsp.filters import SosFilter

# A pulse's rise lies in this band. Lower takes in the finger's slow changes of pressure.
PULSE_BAND_HZ = (1.0, 4.0)
NOISE_ABOVE_HZ = 6.0
# The weights are renewed this often, from about the last MEMORY_S. A longer memory keeps the
# pulse's shape steadier, and is slower to leave a colour that has begun to clip.
EVERY_S, MEMORY_S = 0.5, 6.0
# Each colour is taken to have this share of all the noise besides its own. With less, a colour
# that is nearly dead would look clean, and two that are alike would be subtracted.
NOISE_FLOOR = 0.05
_TINY = 1e-12
_COLOUR = re.compile(r"(?:mean|avg)?[ _]?(red|green|blue|[rgb])[ _]?(?:mean|avg)?")


def colour_of(name: str) -> str:
    """Return `r`, `g` or `b` for a name such as `R`, `Red` or `mean_red`; otherwise ""."""
    return found[1][0] if (found := _COLOUR.fullmatch(name.casefold())) else ""


def are_colours(names: Iterable[str]) -> bool:
    """Whether channels are a camera's three, in any order."""
    return sorted(map(colour_of, names)) == ["b", "g", "r"]


class ColourMixer:
    """Gives a wave that rises with each pulse, as the fingertip darkens."""

    def __init__(self, rate_hz: float, n_colours: int = 3) -> None:
        self._to_pulse = SosFilter(butterworth(rate_hz, *PULSE_BAND_HZ, 2), n_colours)
        self._to_noise = SosFilter(butterworth(rate_hz, NOISE_ABOVE_HZ, None, 2), n_colours)
        self._pulse, self._noise = np.zeros((2, n_colours, n_colours))
        self._stretch, self._n_in_stretch = np.empty((round(EVERY_S * rate_hz), n_colours)), 0
        self._weights: Array = np.ones(n_colours)
        self._offset = 0.0

    def process(self, colours: Array) -> Array:
        """Map (n_samples, n_colours), all finite, to (n_samples,), however they are chunked."""
        wave = np.empty(len(colours))
        start = 0
        while start < len(colours):
            piece = colours[start : start + len(self._stretch) - self._n_in_stretch]
            wave[start : start + len(piece)] = self._offset - piece @ self._weights
            self._stretch[self._n_in_stretch : self._n_in_stretch + len(piece)] = piece
            self._n_in_stretch = (self._n_in_stretch + len(piece)) % len(self._stretch)
            if not self._n_in_stretch:
                self._reweigh()
            start += len(piece)
        return wave

    def _reweigh(self) -> None:
        pulse, noise = self._to_pulse.process(self._stretch), self._to_noise.process(self._stretch)
        # Every stretch counts alike, or one slip of the finger would outweigh all the others.
        power, kept = np.square(pulse).sum() + _TINY, 1 - EVERY_S / MEMORY_S
        self._pulse = kept * self._pulse + pulse.T @ pulse / power
        self._noise = kept * self._noise + noise.T @ noise / power
        weights = best_weights(self._pulse, self._noise)
        self._offset += self._stretch[-1] @ (weights - self._weights)  # So that there is no step.
        self._weights = weights


def best_weights(pulse: Array, noise: Array) -> Array:
    """From two covariances: scaled so that the pulse has the size and sign of the colours' sum."""
    floor = (NOISE_FLOOR * np.trace(noise) + _TINY) * np.eye(len(noise))
    whiten = np.linalg.inv(np.linalg.cholesky(noise + floor))
    best = whiten.T @ np.linalg.eigh(whiten @ pulse @ whiten.T)[1][:, -1]
    weights: Array = best * (best @ pulse).sum() / (best @ pulse @ best + _TINY)
    return weights
