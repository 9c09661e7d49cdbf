"""Grand-average responses by scalp region, with the clusters that differ."""

import numpy as np

from insula.dsp.arrays import Array
from insula.models.study.erps import ClusterTest, Erps
from insula.service.offline.reporting import charts
from insula.service.offline.study.pages import parts

N_COLUMNS = 4


def erp_chart(
    erps: Erps, waves_uv: dict[str, Array], test: ClusterTest | None, stimulus: str = ""
) -> str:
    """Draw the mean of each (n_people, n_samples, n_regions), and shade the clusters."""
    times_ms = 1000 * np.arange(erps.waves_uv.shape[1]) / erps.rate_hz
    clusters = [c for c in (test.clusters if test else ()) if stimulus in ("", c.stimulus)]
    with charts.chart(0.5 + 1.7 * parts.n_rows(len(erps.regions), N_COLUMNS)) as chart:
        panels = parts.panels(chart.figure, len(erps.regions), min(N_COLUMNS, len(erps.regions)))
        for index, (axes, region) in enumerate(zip(panels, erps.regions, strict=True)):
            axes.sharey(panels[0])
            for line, people in enumerate(waves_uv.values()):
                mean, colour = people[:, :, index].mean(axis=0), parts.colour(line)
                error = people[:, :, index].std(axis=0) / np.sqrt(max(len(people) - 1, 1))
                axes.plot(times_ms, mean, color=colour)
                axes.fill_between(
                    times_ms, mean - error, mean + error, color=colour, alpha=0.2, lw=0
                )
            for each in (cluster for cluster in clusters if cluster.region == region):
                axes.axvspan(1000 * each.start_s, 1000 * each.end_s, color=charts.RULE, zorder=0)
            axes.set(title=region, xlabel="ms", ylabel="" if index % N_COLUMNS else "µV")
        parts.legend(chart.figure, panels[0].lines, waves_uv)
    return chart.uri


def cluster_rows(test: ClusterTest | None) -> list[list[str]]:
    return [
        [
            c.region,
            c.stimulus,
            f"{1000 * c.start_s:.0f} to {1000 * c.end_s:.0f}",
            parts.p_cell(c.p_value),
        ]
        for c in (test.clusters if test else ())
    ]
