"""Charts of relevance: by channel and time, on the scalp, and as accuracy under ROAR."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator, PercentFormatter

from insula.dsp.arrays import Array
from insula.dsp.eeg.montage import located, scalp_positions
from insula.models.card import Inputs
from insula.models.explain import parts
from insula.models.explain.methods import METHODS
from insula.models.explain.roar import RANDOM, SHARES, Removal, Roar
from insula.service.offline.reporting import charts

# With less than a full 10-20 cap, each electrode is a disc: a smooth map would be invented.
LEAST_TO_INTERPOLATE = 19
MOST_NAMED = 32
MOST_BARS = 15
ROW_IN = 0.115
SCALP_IN = 1.5
# The red and blue of the maps.
FOR, AGAINST = "#b2182b", "#2166ac"


def trial_chart(relevance: Array, inputs: Inputs, title: str) -> str:
    """Draw one class's (n_samples, n_channels), over its size on the scalp in five windows."""
    has_scalp = located(inputs.channels).any()
    heights = [max(1.6, 0.7 + ROW_IN * min(len(inputs.channels), MOST_NAMED))]
    heights += [SCALP_IN] * int(has_scalp)
    with charts.chart(sum(heights)) as chart:
        rows = chart.figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
        _draw_map(rows[0].subplots(), relevance, inputs, title)
        if has_scalp:
            sizes = np.array([abs(relevance[w]).mean(0) for w in parts.windows(len(relevance))])
            names = parts.window_names(inputs.length_s)
            _draw_scalps(rows[1].subplots(1, len(names)), sizes, inputs.channels, names)
    return chart.uri


def channel_chart(relevance: Array, inputs: Inputs, title: str) -> str:
    """Draw one class's value for each channel or feature: the largest, and all on the scalp."""
    order = np.argsort(-np.abs(relevance))[:MOST_BARS]
    has_scalp = inputs.kind != "features" and located(inputs.channels).any()
    with charts.chart(max(SCALP_IN + 0.3, 0.8 + 0.17 * len(order))) as chart:
        bars, *scalp = chart.figure.subplots(1, 1 + int(has_scalp), squeeze=False)[0]
        colours = np.where(relevance[order] > 0, FOR, AGAINST)
        bars.barh(range(len(order)), relevance[order], color=colours)
        bars.set_yticks(range(len(order)), [inputs.channels[index] for index in order])
        bars.set(title=title, xlabel="Log-odds lost when it is hidden")
        bars.invert_yaxis()
        if has_scalp:
            _draw_scalps(scalp, np.abs(relevance)[None], inputs.channels, [""])
    return chart.uri


def _draw_map(axes: Axes, relevance: Array, inputs: Inputs, title: str) -> None:
    n_channels, half_ms = len(inputs.channels), 500 / inputs.rate_hz
    end_ms = 1000 * len(relevance) / inputs.rate_hz
    is_signed = relevance.min() < 0
    image = axes.imshow(
        relevance.T / (np.abs(relevance).max() or 1),
        cmap="RdBu_r" if is_signed else "Reds",
        vmin=-1 if is_signed else 0,
        vmax=1,
        aspect="auto",
        interpolation="nearest",
        extent=(-half_ms, end_ms - half_ms, n_channels - 0.5, -0.5),
    )
    named = range(0, n_channels, -(-n_channels // MOST_NAMED))
    axes.set_yticks(named, [inputs.channels[index][:16] for index in named], fontsize=7)
    axes.set(title=title, xlabel="Time from the marker (ms)")
    axes.grid(False)
    axes.figure.colorbar(image, ax=axes, pad=0.01, ticks=[-1, 0, 1], label="Relevance")


def _draw_scalps(panels: Any, sizes: Array, channels: Sequence[str], titles: Sequence[str]) -> None:
    """Draw each row of `sizes` on one scale."""
    known = located(channels)
    points, shares = scalp_positions(channels)[known], sizes[:, known] / (sizes.max() or 1)
    draw = _draw_smooth if len(points) >= LEAST_TO_INTERPOLATE else _draw_discs
    for axes, values, title in zip(panels, shares, titles, strict=True):
        draw(axes, values, points)
        axes.set_title(title, loc="center", fontweight="normal", fontsize=8)


def _draw_smooth(axes: Axes, shares: Array, points: Array) -> None:
    mne.viz.plot_topomap(
        shares, points, axes=axes, sphere=1.0, cmap="Reds", vlim=(0, 1), contours=0, show=False
    )


def _draw_discs(axes: Axes, shares: Array, points: Array) -> None:
    axes.add_patch(Circle((0, 0), 1, fill=False))
    axes.plot((-0.17, 0, 0.17), (0.99, 1.17, 0.99), color="black", linewidth=1)
    x, y = points.T
    area = min(170, 1000 / len(points))
    axes.scatter(x, y, s=area, c=shares, cmap="Reds", vmin=0, vmax=1, edgecolors=charts.MUTED)
    axes.set(xlim=(-1.5, 1.5), ylim=(-1.35, 1.35), aspect="equal")
    axes.set_axis_off()


def removal_title(removal: Removal) -> str:
    name = "Random" if removal.method == RANDOM else METHODS[removal.method].title
    return f"{name}, by slices" if removal.sliced else name


def roar_chart(roar: Roar, chance: float) -> str:
    methods = [name for name in METHODS if any(c.removal.method == name for c in roar.curves)]
    percents = [0, *(round(100 * share) for share in SHARES)]
    with charts.chart(3.8) as chart:
        axes = chart.figure.subplots()
        for curve in roar.curves:
            index = -1 if curve.removal.method == RANDOM else methods.index(curve.removal.method)
            axes.plot(
                percents,
                [roar.intact, *curve.accuracy],
                color=charts.INK if index < 0 else charts.COLOURS[index % len(charts.COLOURS)],
                marker="s" if index >= len(charts.COLOURS) else "o",
                markersize=4,
                linestyle="--" if curve.removal.sliced else "-",
                label=removal_title(curve.removal),
            )
        axes.axhline(chance, color=charts.MUTED, linestyle=":", label="Chance")
        axes.set(xlabel="Removed (%)", ylabel="Balanced accuracy, held out", xticks=percents)
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        axes.yaxis.set_major_locator(MaxNLocator(steps=[1, 2, 5, 10]))
        chart.figure.legend(loc="outside right upper")
    return chart.uri
