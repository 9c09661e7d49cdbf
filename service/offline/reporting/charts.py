"""Charts in the reports' one style, as images that live inside the page."""

import base64
import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from numpy.typing import ArrayLike

from insula.service.offline.reporting.names import labels as chart_labels

INK, MUTED, RULE = "#1c2430", "#5d6877", "#dde2e8"
# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#d55e00",
    "#cc79a7",
    "#56b4e9",
)
BLUE, ORANGE, GREEN, RED, _, SKY = COLOURS
PAGE_WIDTH_IN = 9.0
# Sharp in print and on dense screens, at about 100 kB a chart.
DOTS_PER_IN = 170
# Beyond this many, counts and names no longer fit.
MOST_LABELLED = 12

_STYLE: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.edgecolor": MUTED,
    "axes.grid": True,
    "axes.labelcolor": INK,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "font.size": 9,
    "grid.color": RULE,
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "text.color": INK,
    # A label may be a user's text, in which a dollar sign is only a dollar sign.
    "text.parse_math": False,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
}


@dataclass
class Chart:
    """Draw on `figure`; `uri` holds the image once the `with` block has ended."""

    figure: Figure
    uri: str = ""


@contextmanager
def chart(height_in: float = 3.0, width_in: float = PAGE_WIDTH_IN) -> Iterator[Chart]:
    """Give an empty chart in the reports' style."""
    with matplotlib.rc_context(_STYLE):
        drawn = Chart(Figure(figsize=(width_in, height_in), layout="constrained"))
        yield drawn
        drawn.uri = _data_uri(drawn.figure)


def draw_confusion(axes: Axes, counts: ArrayLike, names: Sequence[str]) -> None:
    """Draw a row for each true class, shaded by its shares. Further columns count, unseen."""
    table = np.asarray(counts)
    shares = (table / np.maximum(table.sum(axis=1, keepdims=True), 1))[:, : len(names)]
    labels = chart_labels(names)
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    axes.set_xticks(range(len(names)), labels, rotation=90 * (len(names) > 4))
    axes.set_yticks(range(len(names)), labels)
    axes.grid(False)
    if len(names) <= MOST_LABELLED:
        for (row, column), share in np.ndenumerate(shares):
            colour = "white" if share > 0.55 else INK
            axes.text(column, row, str(table[row, column]), ha="center", va="center", color=colour)


def _data_uri(figure: Figure) -> str:
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure.savefig(image, format="png", dpi=DOTS_PER_IN)
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
