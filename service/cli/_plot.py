"""A small plot for a terminal, in Braille characters, which have four rows of two dots each."""

import numpy as np

from insula.dsp.arrays import Array

WIDTH, HEIGHT = 64, 3
_BLANK = 0x2800
_DOTS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]])


def plot(values: Array) -> list[str]:
    """Return lines that show the range of each column of dots, so that no spike is lost."""
    values = values[np.abs(values) < 1e30]
    if not len(values):
        return ["(no values)"]
    low, high, n_rows = values.min(), values.max(), 4 * HEIGHT
    heights = (high - values) / ((high - low) or 1.0) * (n_rows - 1)
    places = np.linspace(0, len(values) - 1, max(len(values), 8 * WIDTH))
    parts = np.array_split(np.interp(places, np.arange(len(values)), heights), 2 * WIDTH)
    rows = np.arange(n_rows)[:, None]
    is_set = (rows >= [round(p.min()) for p in parts]) & (rows <= [round(p.max()) for p in parts])
    codes = np.einsum("aibj,ij->ab", is_set.reshape(HEIGHT, 4, WIDTH, 2).astype(int), _DOTS)
    scale = [f"{high:.6g}", *[""] * (HEIGHT - 2), f"{low:.6g}"]
    lines = ("".join(chr(_BLANK + code) for code in row) for row in codes)
    return [f"{line} {label}".rstrip() for line, label in zip(lines, scale, strict=True)]
