"""Groups of electrodes: seven scalp regions (Mayor Torres 2020), and pairs across the midline."""

from collections.abc import Sequence

import numpy as np

from insula.dsp.eeg.montage import located, positions

REGIONS = (
    "middle-frontal",
    *(f"{side}-{end}" for end in ("anterior", "posterior") for side in ("left", "middle", "right")),
)
# In head radii: the middle takes in F1, C1, P1 and O1, and the front ends behind the AF row.
MIDDLE_WIDTH = 0.4
FRONTAL_FROM = 0.8


def regions(channels: Sequence[str]) -> list[str]:
    """Name each channel's region; empty for a channel that is no known electrode."""
    pairs = zip(positions(channels).tolist(), located(channels), strict=True)
    return [_region(x, y) if is_known else "" for (x, y, _), is_known in pairs]


def mirror_pairs(channels: Sequence[str]) -> list[tuple[int, int]]:
    """Return the (left, right) columns of each pair of electrodes that mirror each other."""
    points = positions(channels)
    mirrored = np.isclose(points[:, None] * (-1, 1, 1), points).all(axis=2)
    return [(left, right) for left, right in np.argwhere(mirrored & (points[:, :1] < -1e-6))]


def _region(x: float, y: float) -> str:
    side = "middle" if abs(x) < MIDDLE_WIDTH else "left" if x < 0 else "right"
    if side == "middle" and y > FRONTAL_FROM:
        return "middle-frontal"
    return f"{side}-{'anterior' if y > -1e-6 else 'posterior'}"
