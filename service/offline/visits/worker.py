"""The job that `Documents.make` starts."""

from contextlib import suppress
from pathlib import Path

import msgspec

from insula.service.jobs import do_job
from insula.service.offline.visits.documents import Delivery, Order
from insula.service.offline.visits.export import export_csv
from insula.service.offline.visits.notes import as_corrected
from insula.service.offline.visits.readings import Readings, read_readings
from insula.service.offline.visits.summary import SUMMARY_VERSION, Summary, summarise
from insula.service.store.rows import RecordingRow


def fulfil(order: Order) -> Delivery:
    if order.document == "csv":
        return Delivery(export_csv(_readings(order)))
    if order.document == "summaries":
        return Delivery(summaries=_summaries(order))
    # Importing matplotlib takes most of a second.
    from insula.service.offline.visits.report import visit_report, visits_report

    if order.document == "report":
        report = visit_report(order.person, order.recordings[0], _readings(order), order.time_zone)
        return Delivery(report.encode())
    summaries = _summaries(order)
    visits = [(recording, summaries.get(recording.id)) for recording in order.recordings]
    return Delivery(visits_report(order.person, visits, order.time_zone).encode(), summaries)


def _readings(order: Order) -> Readings:
    return as_corrected(read_readings(Path(order.paths[0])), order.recordings[0], order.notes)


def _summaries(order: Order) -> dict[str, Summary]:
    found = map(_summary, order.recordings, map(Path, order.paths))
    return {
        row.id: summary for row, summary in zip(order.recordings, found, strict=True) if summary
    }


def _summary(recording: RecordingRow, path: Path) -> Summary | None:
    """One file, however damaged, must not hide the other visits: it is marked as unreadable."""
    stored = None
    with suppress(msgspec.DecodeError):
        stored = msgspec.json.decode(recording.summary, type=Summary)
    if not stored or stored.version != SUMMARY_VERSION:
        with suppress(Exception):
            return summarise(read_readings(path))
    return stored


if __name__ == "__main__":
    do_job(Order, lambda order, _: fulfil(order))
