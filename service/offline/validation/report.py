"""The report of `insula validate`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from insula.dsp.arrays import Array
from insula.service.offline.reporting import page
from insula.service.offline.reporting.charts import BLUE, GREEN, INK, MUTED, ORANGE, RED, chart
from insula.service.offline.validation.comparison import Comparison, Excerpt, Side
from insula.service.offline.validation.figures import Figures, agreement, pooled_rates
from insula.service.offline.validation.trace import SPECTRUM_BPM

# Of a folder, only the recordings with the largest errors are drawn: each adds about 400 kB.
MOST_DRAWN = 8
MOST_CHANNELS_DRAWN = 4
# Room above and below the rates, in which the lines that compete with the pulse show.
MARGIN_BPM = 25


def write_report(
    path: Path, name: str, comparisons: Sequence[Comparison], figures: Figures, method: str
) -> None:
    is_device = figures["gate"] == "device"
    whose = "Device" if is_device else "Insula"
    judged = [(each, each.device if is_device else each.insula) for each in comparisons]
    errors_bpm = {each.name: np.abs(side.rates.error_bpm).mean() for each, side in judged if side}
    worst_first = sorted(comparisons, key=lambda each: -errors_bpm.get(each.name, 0.0))
    sides, own = [side for _, side in judged if side], figures["device"] if is_device else figures
    drawn = [
        {"name": each.name, "track": _track(each), "trace": each.excerpts and _traces(each)}
        for each in worst_first[:MOST_DRAWN]
    ]
    page.write(
        path,
        "validation/report.html",
        title=f"Validation of {name}",
        clock_notes=clock_notes(comparisons),
        judged=own,
        method=method,
        drawn=drawn,
        rate_agreement=_rate_agreement(sides, whose),
        interval_agreement=own["beats"] and _interval_agreement(sides, whose),
        error_by_motion=own["heart_rate"]["by_motion"] and _error_by_motion(sides),
        **figures,
    )


def clock_notes(comparisons: Sequence[Comparison]) -> list[tuple[str, str]]:
    """Return what must be said of each reference's clock, with its tone."""
    notes = []
    for each in comparisons:
        name = f"{each.name}: " if len(comparisons) > 1 else ""
        if each.warning:
            notes.append((name + each.warning, "warn"))
        elif each.alignment:
            notes.append((f"{name}The reference was shifted by {each.alignment}.", "info"))
    return notes


def _track(comparison: Comparison) -> str:
    rates, spectrogram = comparison.insula.rates, comparison.spectrogram
    with chart(4.2) as drawn:
        top, bottom = drawn.figure.subplots(2, sharex=True, height_ratios=(3, 1))
        if spectrogram:
            extent = (*spectrogram.end_s[[0, -1]], *SPECTRUM_BPM[[0, -1]])
            image = np.sqrt(spectrogram.power.T)
            top.imshow(image, "Greys", extent=extent, origin="lower", aspect="auto", vmax=2.2)
            top.grid(False)
        top.plot(rates.end_s, rates.true_bpm, color=ORANGE, linewidth=2.6, label="Reference")
        ours = ((rates.valid, BLUE, "Insula, valid"), (~rates.valid, RED, "Insula, invalid"))
        for shown, colour, label in ours:
            style = {"color": colour, "markersize": 3, "label": label}
            top.plot(rates.end_s[shown], rates.bpm[shown], ".", **style)
            bottom.plot(rates.end_s[shown], rates.error_bpm[shown], ".", **style)
        seen_bpm = np.concatenate([rates.true_bpm, rates.bpm[rates.bpm > 0]])
        if comparison.device:
            own = comparison.device.rates
            line: dict[str, Any] = {"color": GREEN, "linewidth": 1.2, "label": "Device"}
            top.plot(own.end_s, np.where(own.valid, own.bpm, np.nan), **line)
            bottom.plot(own.end_s, np.where(own.valid, own.error_bpm, np.nan), **line)
            seen_bpm = np.concatenate([seen_bpm, own.bpm[own.valid]])
        limits = (max(seen_bpm.min() - MARGIN_BPM, SPECTRUM_BPM[0]), seen_bpm.max() + MARGIN_BPM)
        top.set(ylabel="Heart rate (BPM)", ylim=limits)
        top.legend(ncols=4, loc="lower right", bbox_to_anchor=(1, 1), markerscale=3, borderpad=0)
        bottom.set(xlabel="End of the window (s)", ylabel="Error (BPM)")
    return drawn.uri


def _traces(comparison: Comparison) -> str:
    with chart(2.3) as drawn:
        row = drawn.figure.subplots(1, len(comparison.excerpts), squeeze=False)[0]
        for axes, excerpt in zip(row, comparison.excerpts, strict=True):
            _draw_excerpt(axes, excerpt)
    return drawn.uri


def _draw_excerpt(axes: Axes, excerpt: Excerpt) -> None:
    for row, values in enumerate(excerpt.trace.values.T[:MOST_CHANNELS_DRAWN]):
        scaled = (values - values.min()) / (np.ptp(values) or 1.0)
        axes.plot(excerpt.trace.times_s, scaled - 1.1 * row, color=INK, linewidth=0.9)
    for beat in excerpt.beats:
        colour, dashes = (GREEN, "-") if beat.valid else (RED, ":")
        axes.axvline(beat.t, color=colour, linestyle=dashes, linewidth=0.8)
    axes.set_title(excerpt.title, fontsize=8.5)
    axes.set(xlabel="Time (s)", yticks=[])
    axes.grid(False)


def _rate_agreement(sides: Sequence[Side], whose: str) -> str:
    rates = pooled_rates(sides)
    return _bland_altman(rates.true_bpm[rates.valid], rates.error_bpm[rates.valid], "BPM", whose)


def _interval_agreement(sides: Sequence[Side], whose: str) -> str:
    beats = [each.beats for each in sides if each.beats]
    true_ms = np.concatenate([pairs.true_ibi_ms[pairs.compared] for pairs in beats])
    return _bland_altman(true_ms, np.concatenate([pairs.error_ms for pairs in beats]), "ms", whose)


def _bland_altman(truth: Array, errors: Array, unit: str, whose: str) -> str:
    """Return the chart, or "" with too few readings to draw one."""
    if len(errors) < 2:
        return ""
    with chart(3.0) as drawn:
        axes = drawn.figure.subplots()
        axes.plot(truth + errors / 2, errors, ".", color=BLUE, **_dots(len(errors)))
        limits = agreement(errors)
        for name in ("upper", "bias", "lower"):
            colour, dashes = (INK, "-") if name == "bias" else (MUTED, "--")
            label = f"{name.capitalize()} {page.number(limits[name], 2)}"
            axes.axhline(limits[name], color=colour, linestyle=dashes, linewidth=1, label=label)
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
        axes.set(xlabel=f"Mean of the two ({unit})", ylabel=f"{whose} less reference ({unit})")
    return drawn.uri


def _error_by_motion(sides: Sequence[Side]) -> str:
    rates = pooled_rates(sides)
    with chart(2.6) as drawn:
        axes = drawn.figure.subplots()
        for shown, colour, label in ((rates.valid, BLUE, "Valid"), (~rates.valid, RED, "Invalid")):
            points = rates.motion_g[shown], np.abs(rates.error_bpm[shown])
            axes.plot(*points, ".", color=colour, label=label, **_dots(len(rates.bpm)))
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), markerscale=2)
        axes.set(xlabel="Motion (g)", ylabel="Absolute error (BPM)")
    return drawn.uri


def _dots(count: int) -> dict[str, Any]:
    """Many dots are drawn fainter, so that their density shows."""
    return {
        "markersize": 5,
        "markeredgewidth": 0,
        "alpha": float(np.clip(20 / count**0.5, 0.2, 0.8)),
    }
