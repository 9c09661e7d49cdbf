"""The frequency bands of heart rate variability."""

from typing import NamedTuple

VLF_HZ, LF_HZ, HF_HZ = (0.0033, 0.04), (0.04, 0.15), (0.15, 0.4)
# The low and high edges of LF, and then of HF.
Edges = tuple[float, float, float, float]


class Bands(NamedTuple):
    """VLF ends where LF begins."""

    lf_hz: tuple[float, float]
    hf_hz: tuple[float, float]

    @property
    def edges_hz(self) -> Edges:
        (lf_low, lf_high), (hf_low, hf_high) = self
        return float(lf_low), float(lf_high), float(hf_low), float(hf_high)


ADULT_BANDS = Bands(LF_HZ, HF_HZ)
"""The Task Force's (1996)."""
# Young children's HF is usually taken up to 1.04 Hz, or 62 breaths a minute. The adult lower edge
# is kept, so that an older child who breathes slowly is still in the band.
CHILD_BANDS = Bands(LF_HZ, (HF_HZ[0], 1.04))
