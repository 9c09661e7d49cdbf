"""Each group's band power, Morlet map and coherence."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator
from numpy.typing import ArrayLike

from insula.dsp.arrays import Array
from insula.dsp.eeg.coherence import COHERENCE_BANDS_HZ, LEFT, RIGHT
from insula.dsp.spectra import EEG_BANDS_HZ
from insula.models.study.table import Table, known_median
from insula.service.offline.reporting import charts, names
from insula.service.offline.study import markers
from insula.service.offline.study.pages import parts

TICKS_HZ = (2, 4, 8, 13, 30)
# Colours span at least this, so that noise does not look like a finding.
LEAST_SPAN_DB = 3.0


def marker_figures(table: Table, morlet_maps: Array) -> list[tuple[str, str]]:
    """Return each chart that the cohort has the features for, with its caption."""
    key = names.key(table.groups)
    return [(uri, caption + key) for uri, caption in _figures(table, morlet_maps)]


def _figures(table: Table, morlet_maps: Array) -> Iterator[tuple[str, str]]:
    if markers.BAND_POWER in table.signals:
        yield (
            _band_power(table.of_signal(markers.BAND_POWER)),
            "Band power at each electrode: each group's median, less that of the whole cohort.",
        )
    if markers.MORLET in table.signals:
        yield (
            _morlet(morlet_maps, table.groups),
            "Morlet power against each recording's baseline, over all electrodes: "
            "each group's median, with every person's time stretched to one length.",
        )
    if markers.COHERENCE in table.signals:
        yield (
            _coherence(table.of_signal(markers.COHERENCE)),
            f"Coherence among {', '.join(LEFT)} on the left, and {', '.join(RIGHT)} on the right: "
            "a dot for each person, and a line through each group's median.",
        )


def _group_medians(table: Table) -> Array:
    return np.array([known_median(table.medians[table.y == g]) for g in range(len(table.groups))])


def _band_power(table: Table) -> str:
    sites = [feature.name.rsplit(" ", 2)[0] for feature in table.features[:: len(EEG_BANDS_HZ)]]
    changes_db = _group_medians(table) - known_median(table.medians)
    matrices = changes_db.reshape(len(table.groups), len(sites), -1).swapaxes(1, 2)
    with charts.chart(0.3 + 1.5 * len(table.groups)) as chart:
        panels = parts.panels(chart.figure, len(table.groups), 1)
        centres = range(len(sites)), range(len(EEG_BANDS_HZ))
        _draw_maps(panels, centres, matrices, table.groups)
        for axes in panels:
            axes.set_yticks(range(len(EEG_BANDS_HZ)), EEG_BANDS_HZ)
            axes.set_xticks(range(len(sites)), sites, rotation=90 * (len(sites) > 16), fontsize=7)
    return chart.uri


def _morlet(maps: Array, groups: Sequence[str]) -> str:
    n_columns = min(len(groups), 3)
    with charts.chart(2.4 * parts.n_rows(len(groups), n_columns)) as chart:
        panels = parts.panels(chart.figure, len(groups), n_columns)
        centres = np.linspace(0, 100, maps.shape[1]), markers.FREQUENCIES_HZ
        _draw_maps(panels, centres, maps.swapaxes(1, 2), groups)
        for axes in panels:
            axes.set(yscale="log", xlabel="Share of the recording (%)", ylabel="Hz")
            axes.set_yticks(TICKS_HZ, map(str, TICKS_HZ))
            axes.yaxis.set_minor_locator(NullLocator())
    return chart.uri


def _draw_maps(
    panels: Sequence[Axes], grid: tuple[ArrayLike, ArrayLike], maps_db: Array, groups: Sequence[str]
) -> None:
    span_db = max(float(np.abs(np.nan_to_num(maps_db)).max()), LEAST_SPAN_DB)
    for axes, map_db, group in zip(panels, maps_db, names.labels(groups), strict=True):
        axes.grid(False)
        mesh = axes.pcolormesh(*grid, map_db, cmap="RdBu_r", vmin=-span_db, vmax=span_db)
        axes.set_title(group)
    panels[0].figure.colorbar(mesh, ax=panels, label="dB", pad=0.02)


def _coherence(table: Table) -> str:
    bands, n_groups = np.arange(len(COHERENCE_BANDS_HZ)), len(table.groups)
    people = table.medians.reshape(len(table.y), 2, -1)
    medians = _group_medians(table).reshape(n_groups, 2, -1)
    with charts.chart(2.5) as chart:
        for side, axes in enumerate(chart.figure.subplots(1, 2, sharey=True)):
            for label, group in enumerate(names.labels(table.groups)):
                x, colour = bands + 0.4 * ((label + 0.5) / n_groups - 0.5), parts.colour(label)
                axes.plot(x, people[table.y == label, side].T, ".", color=colour, alpha=0.5)
                axes.plot(x, medians[label, side], color=colour, label=group)
            axes.set_xticks(bands, COHERENCE_BANDS_HZ)
            axes.set(title=("Left", "Right")[side] + " hemisphere", ylabel="Coherence")
        axes.legend()
    return chart.uri
