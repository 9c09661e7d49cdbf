"""`[optics]`: a team's own calibration of their pulse sensor."""

import math
from typing import Annotated

import msgspec


class OpticsConfig(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    spo2_curve: Annotated[tuple[float, ...], msgspec.Meta(max_length=6)] = ()
    """SpO2 in percent is a + b R + c R² and so on, for the red-to-infrared ratio R."""

    def __post_init__(self) -> None:
        if len(self.spo2_curve) == 1 or not all(map(math.isfinite, self.spo2_curve)):
            raise ValueError("spo2_curve needs two or more finite numbers, the constant first")
