"""`[hrv]`: the frequency bands of heart rate variability."""

from typing import Literal

import msgspec

from insula.dsp.heart.bands import ADULT_BANDS, CHILD_BANDS, Bands

BandChoice = Literal["adult", "child"]

# Slower swings do not fit a five-minute window, and faster ones need over 240 beats a minute.
LOWEST_HZ, HIGHEST_HZ = 0.01, 2.0


class HrvConfig(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    bands: BandChoice = "adult"
    lf_hz: tuple[float, float] | None = None
    """In place of the chosen bands' own."""
    hf_hz: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        lf_hz, hf_hz = self.bands_hz
        if not LOWEST_HZ <= lf_hz[0] < lf_hz[1] <= hf_hz[0] < hf_hz[1] <= HIGHEST_HZ:
            raise ValueError(
                f"lf_hz = {list(lf_hz)} and hf_hz = {list(hf_hz)} must each be [low, high], with "
                f"LF below HF, and lie within {LOWEST_HZ:g} to {HIGHEST_HZ:g} Hz"
            )

    @property
    def bands_hz(self) -> Bands:
        chosen = CHILD_BANDS if self.bands == "child" else ADULT_BANDS
        return Bands(self.lf_hz or chosen.lf_hz, self.hf_hz or chosen.hf_hz)
