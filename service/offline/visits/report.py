"""The report of one visit, and the comparison of a participant's visits."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from matplotlib.axes import Axes

from insula.dsp.arrays import Array
from insula.service.events.measures import Measure
from insula.service.offline.reporting import charts, page
from insula.service.offline.visits import progress
from insula.service.offline.visits.readings import Happening, Readings, reported_measures
from insula.service.offline.visits.summary import ENOUGH_VALID_SHARE, Summary, summarise
from insula.service.store.edits import Edit
from insula.service.store.rows import ParticipantRow, RecordingRow

# Readings further apart than this are not joined by a line.
_GAP_S = 12.0
_LISTED_HAPPENINGS = 200
_LISTED_LABELS = 20
# More columns than this run off a printed page.
_MEASURES_ACROSS = 5

Visit = tuple[RecordingRow, Summary]


def visit_report(
    person: ParticipantRow, recording: RecordingRow, readings: Readings, time_zone: str = ""
) -> str:
    summary = summarise(readings)
    measured = [measure for measure in readings.series if measure.column in summary.measures]
    listed = [h for h in readings.happenings if h.kind not in ("marker", "prediction")]
    counted = Counter(
        (h.kind, h.text) for h in readings.happenings if h.kind in ("marker", "prediction")
    )
    return page.render(
        "visits/report.html",
        title=f"Visit: {person.name or person.id}",
        person=person,
        started=_local(recording.started_at, time_zone),
        duration=_clock(readings.duration_s),
        is_complete=bool(recording.ended_at),
        readings=readings,
        block_table=summary.blocks and progress.block_table(summary.blocks),
        protocols=progress.protocols(summary.blocks),
        recoveries=summary.recoveries,
        exclusions=[_exclusion(edit) for edit in readings.exclusions],
        spreads=[(measure, summary.measures[measure.column]) for measure in measured],
        never_valid=[measure.label for measure in readings.series if measure not in measured],
        enough=ENOUGH_VALID_SHARE,
        chart=_trends(readings, measured, listed) if measured else "",
        happenings=[(_clock(h.t), h.kind.title(), h.text) for h in _most_telling(listed)],
        n_happenings=len(listed),
        labels=[(kind.title(), text, n) for (kind, text), n in counted.most_common(_LISTED_LABELS)],
    )


def visits_report(
    person: ParticipantRow,
    found: Sequence[tuple[RecordingRow, Summary | None]],
    time_zone: str = "",
) -> str:
    visits = [(recording, summary) for recording, summary in found if summary]
    measured = [
        m for m in reported_measures() if any(m.column in summary.measures for _, summary in visits)
    ]
    starts = range(0, len(measured) or 1, _MEASURES_ACROSS)
    courses = progress.courses([summary.blocks for _, summary in visits])
    # Beside the blocks' charts, those of whole visits would only mislead.
    is_charted = measured and len(visits) > 1 and not any(course.chart for course in courses)
    return page.render(
        "visits/comparison.html",
        title=f"Progress: {person.name or person.id}",
        person=person,
        simulated=any(summary.simulated for _, summary in visits),
        n_visits=len(visits),
        courses=courses,
        tables=[_table(visits, measured[at : at + _MEASURES_ACROSS], time_zone) for at in starts],
        recoveries=_recoveries(visits),
        unreadable=[_local(row.started_at, time_zone) for row, summary in found if not summary],
        enough=ENOUGH_VALID_SHARE,
        chart=_comparison(visits, measured) if is_charted else "",
    )


def _table(
    visits: Sequence[Visit], measures: list[Measure], time_zone: str
) -> tuple[list[str], list[list[str]]]:
    rows = [
        [
            str(number),
            _local(recording.started_at, time_zone)
            + (", simulated" if summary.simulated else "")
            + (", damaged" if summary.is_damaged else ""),
            _clock(summary.duration_s),
            *(_median(measure, summary) for measure in measures),
        ]
        for number, (recording, summary) in enumerate(visits, 1)
    ]
    return ["Visit", "Started", "Length", *map(_heading, measures)], rows


def _recoveries(visits: Sequence[Visit]) -> list[list[str]]:
    counts = ((number, summary.recoveries) for number, (_, summary) in enumerate(visits, 1))
    return [
        [str(number), str(each.n_surges), str(each.n_recovered), page.number(each.median_s, 0)]
        for number, each in counts
        if each.n_surges
    ]


def _exclusion(edit: Edit) -> tuple[str, str]:
    if edit.kind == "beat":
        return f"The beat at {_clock(edit.start_s)}", edit.text
    return f"{_clock(edit.start_s)} to {_clock(edit.end_s)}", edit.text


def _trends(readings: Readings, measured: list[Measure], listed: list[Happening]) -> str:
    with charts.chart(0.5 + 1.05 * len(measured)) as chart:
        panels = chart.figure.subplots(len(measured), sharex=True, squeeze=False)[:, 0]
        for axes, measure in zip(panels, measured, strict=True):
            times, values = _broken_at_gaps(*readings.series[measure])
            axes.plot(times / 60, values, marker=".", markersize=1.5)
            axes.set_title(_heading(measure))
            for block in readings.blocks[:_LISTED_HAPPENINGS]:
                edges = block.start_s / 60, block.end_s / 60
                axes.axvspan(*edges, facecolor=charts.RULE, edgecolor=charts.MUTED, alpha=0.35)
            for happening in _most_telling(listed):
                if happening.kind == "note":
                    axes.axvline(happening.t / 60, color=charts.MUTED, linestyle=":")
            if measure.limits:
                axes.set_ylim(*measure.limits)
        panels[-1].set(xlabel="Minutes", xlim=(0, max(readings.duration_s, 1) / 60))
    return chart.uri


def _broken_at_gaps(times: Array, values: Array) -> tuple[Array, Array]:
    gaps = np.flatnonzero(np.abs(np.diff(times)) > _GAP_S) + 1
    return np.insert(times, gaps, np.nan), np.insert(values, gaps, np.nan)


def _most_telling(happenings: list[Happening]) -> list[Happening]:
    """Keep every note, and as many of the rest as fit."""
    others = [h for h in happenings if h.kind != "note"][:_LISTED_HAPPENINGS]
    return sorted([h for h in happenings if h.kind == "note"] + others, key=lambda h: h.t)


def _comparison(visits: Sequence[Visit], measured: list[Measure]) -> str:
    n_rows = -(-len(measured) // 3)
    with charts.chart(2.1 * n_rows) as chart:
        for place, measure in enumerate(measured, 1):
            _compare(chart.figure.add_subplot(n_rows, 3, place), measure, visits)
    return chart.uri


def _compare(axes: Axes, measure: Measure, visits: Sequence[Visit]) -> None:
    for number, (_, summary) in enumerate(visits, 1):
        spread = summary.measures.get(measure.column)
        if spread and spread.valid_share >= ENOUGH_VALID_SHARE:
            axes.vlines(number, spread.low, spread.high, color=charts.SKY, linewidth=3)
            axes.plot(number, spread.median, "o", color=charts.BLUE)
    axes.set(title=_heading(measure), xlabel="Visit", xlim=(0.5, len(visits) + 0.5))
    axes.locator_params(axis="x", integer=True)


def _median(measure: Measure, summary: Summary) -> str:
    spread = summary.measures.get(measure.column)
    shown = page.number(spread.median if spread else None, measure.digits)
    return f"({shown})" if spread and spread.valid_share < ENOUGH_VALID_SHARE else shown


def _heading(measure: Measure) -> str:
    return f"{measure.label} ({measure.unit})" if measure.unit else measure.label


def _local(moment: str, time_zone: str) -> str:
    """The zone is always named, so that this machine's can stand in for one that is not known."""
    try:
        zone = ZoneInfo(time_zone)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        zone = None
    return datetime.fromisoformat(moment).astimezone(zone).strftime("%d %b %Y, %H:%M %Z")


def _clock(seconds: float) -> str:
    minutes, rest = divmod(max(round(seconds), 0), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"
