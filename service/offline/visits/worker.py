"""The job that `Documents.make` starts."""

from contextlib import suppress
from datetime import datetime
from pathlib import Path

import msgspec

from insula.dsp.errors import InputError
from insula.service.jobs import do_job
from insula.service.offline.visits.block_figures import figures_in
from insula.service.offline.visits.block_results import summarise_blocks
from insula.service.offline.visits.documents import Delivery, Order
from insula.service.offline.visits.exclusions import as_reviewed
from insula.service.offline.visits.export import export_csv, export_intervals
from insula.service.offline.visits.notes import as_corrected
from insula.service.offline.visits.readings import Readings, read_readings
from insula.service.offline.visits.recoveries import count_recoveries
from insula.service.offline.visits.summary import SUMMARY_VERSION, Summary, summarise
from insula.service.store.edits import read_edits
from insula.service.store.rows import RecordingRow


def fulfil(order: Order) -> Delivery:
    if order.document not in ("summaries", "visits"):
        return Delivery(_document(order, Path(order.paths[0]), order.recordings[0]))
    summaries = _summaries(order)
    if order.document == "summaries":
        return Delivery(summaries=summaries)
    # Importing matplotlib takes most of a second.
    from insula.service.offline.visits.report import visits_report

    visits = [(recording, summaries.get(recording.id)) for recording in order.recordings]
    return Delivery(visits_report(order.person, visits, order.time_zone).encode(), summaries)


def _document(order: Order, path: Path, recording: RecordingRow) -> bytes:
    readings = as_corrected(_reviewed(path), recording, order.notes)
    match order.document:
        case "csv":
            return export_csv(readings)
        case "intervals":
            return export_intervals(readings)
        case "blocks":
            blocks = summarise_blocks(readings)
            figures = [figure._asdict() for figure in figures_in(blocks)]
            recoveries = count_recoveries(readings)
            return msgspec.json.encode(
                {"figures": figures, "blocks": blocks, "recoveries": recoveries}
            )
        case "edf":
            from insula.service.offline.visits.edf import export_edf

            started = datetime.fromisoformat(recording.started_at)
            return export_edf(path, readings, order.person.id, started)
    from insula.service.offline.visits.report import visit_report

    return visit_report(order.person, recording, readings, order.time_zone).encode()


def _reviewed(path: Path) -> Readings:
    return as_reviewed(read_readings(path), read_edits(path))


def _summaries(order: Order) -> dict[str, Summary]:
    found = map(_summary, order.recordings, map(Path, order.paths))
    return {
        row.id: summary for row, summary in zip(order.recordings, found, strict=True) if summary
    }


def _summary(recording: RecordingRow, path: Path) -> Summary | None:
    """One file, however damaged, must not hide the other visits: it is marked as unreadable."""
    stored = None
    with suppress(msgspec.DecodeError, InputError):
        found = msgspec.json.decode(recording.summary, type=Summary)
        stored = found if found.edits_revision == read_edits(path).revision else None
    if not stored or stored.version != SUMMARY_VERSION:
        with suppress(Exception):
            return summarise(_reviewed(path))
    return stored


if __name__ == "__main__":
    do_job(Order, lambda order, _: fulfil(order))
