"""Each group's mean pulse."""

from collections.abc import Sequence

import numpy as np

from insula.dsp.arrays import Array, Indices
from insula.service.offline.reporting import charts, names
from insula.service.offline.study.pages import parts


def pulse_figure(waves: Array, y: Indices, groups: Sequence[str]) -> tuple[str, str]:
    """Take (n_people, n_points), and return a chart with its caption."""
    share_pct = np.linspace(0, 100, waves.shape[1], endpoint=False)
    with charts.chart(2.8) as chart:
        axes = chart.figure.subplots()
        for label in range(len(groups)):
            own, colour = waves[y == label], parts.colour(label)
            axes.plot(share_pct, np.median(own, axis=0), color=colour)
            low, high = np.percentile(own, [25, 75], axis=0)
            axes.fill_between(share_pct, low, high, color=colour, alpha=0.15, lw=0)
        axes.set(xlabel="Time from the foot (% of the pulse)", ylabel="Share of its height")
        parts.legend(chart.figure, axes.lines, groups)
    caption = "Each group's median pulse. The band holds the middle half of its people."
    return chart.uri, caption + names.key(groups)
