"""The job that `Documents.make` starts."""

from contextlib import suppress
from pathlib import Path

import msgspec

from insula.dsp.errors import InputError
from insula.service.jobs import do_job
from insula.service.offline.visits.documents import Delivery, Order
from insula.service.offline.visits.export import export_csv
from insula.service.offline.visits.readings import read_readings
from insula.service.offline.visits.summary import SUMMARY_VERSION, Summary, summarise
from insula.service.store.rows import RecordingRow


def fulfil(order: Order) -> Delivery:
    if order.document == "csv":
        return Delivery(export_csv(read_readings(Path(order.paths[0]))))
    if order.document == "summaries":
        return Delivery(summaries=_summaries(order))
    # Importing matplotlib takes most of a second.
    from insula.service.offline.visits.report import visit_report, visits_report

    if order.document == "report":
        readings = read_readings(Path(order.paths[0]))
        return Delivery(visit_report(order.person, order.recordings[0], readings).encode())
    summaries = _summaries(order)
    visits = [(recording, summaries.get(recording.id)) for recording in order.recordings]
    return Delivery(visits_report(order.person, visits).encode(), summaries)


def _summaries(order: Order) -> dict[str, Summary]:
    summaries = {}
    for recording, path in zip(order.recordings, order.paths, strict=True):
        # One lost file must not hide the other visits: the page marks it as unreadable.
        with suppress(InputError):
            summaries[recording.id] = _stored_summary(recording) or summarise(
                read_readings(Path(path))
            )
    return summaries


def _stored_summary(recording: RecordingRow) -> Summary | None:
    with suppress(msgspec.DecodeError):
        summary = msgspec.json.decode(recording.summary, type=Summary)
        if summary.version == SUMMARY_VERSION:
            return summary
    return None


if __name__ == "__main__":
    do_job(Order, lambda order, _: fulfil(order))
