"""The job that opens a recording for review. It loads no kernel, so that it starts at once."""

from pathlib import Path

import msgspec
import numpy as np

from insula.dsp.arrays import Array
from insula.service.jobs import do_job
from insula.service.offline.review.signals import Indexer, SignalIndex
from insula.service.offline.visits.notes import as_corrected
from insula.service.offline.visits.readings import Readings, read_readings
from insula.service.store.rows import NoteRow, RecordingRow

# Beyond this many markers and alerts, none could be told apart. Notes are all kept.
MOST_HAPPENINGS = 20_000


class Order(msgspec.Struct):
    path: str
    recording: RecordingRow
    notes: list[NoteRow]


class Opened(msgspec.Struct):
    timeline: bytes
    """JSON of all but the raw signals, as they were live: the page shades what is excluded."""
    signals: list[SignalIndex]


def open_recording(order: Order) -> Opened:
    indexer = Indexer()
    readings = read_readings(Path(order.path), indexer.add)
    signals = indexer.indexes(readings.origin_s)
    timeline = _timeline(as_corrected(readings, order.recording, order.notes), signals)
    return Opened(
        msgspec.json.encode(timeline | {"started_at": order.recording.started_at}), signals
    )


def _timeline(readings: Readings, signals: list[SignalIndex]) -> dict[str, object]:
    notes = [each for each in readings.happenings if each.kind == "note"]
    others = [each for each in readings.happenings if each.kind not in ("note", "prediction")]
    return {
        "duration_s": readings.duration_s,
        "simulated": readings.simulated,
        "damage": readings.damage,
        "signals": [
            {
                "kind": index.stream.kind,
                "channels": index.stream.channels,
                "unit": index.stream.unit,
                "gap_s": index.gap_s,
            }
            for index in signals
        ],
        "beats": _columns(readings.beats, "times_s", "ibi_ms", "valid"),
        "feedback": _columns(readings.feedback, "times_s", "values", "thresholds"),
        "readings": [
            {"label": measure.label, "unit": measure.unit, "digits": measure.digits}
            | {"least_span": measure.trend.least_span if measure.trend else 0}
            | {"limits": measure.limits}
            | _columns(np.column_stack(pair), "times_s", "values")
            for measure, pair in readings.series.items()
            if np.isfinite(pair[1]).any()
        ],
        "blocks": [{"name": block.name, "spans": block.spans} for block in readings.blocks],
        "happenings": sorted(notes + others[:MOST_HAPPENINGS], key=lambda each: each.t),
    }


def _columns(rows: Array, *names: str) -> dict[str, object]:
    """Return the first columns by name, in order of time. NaN becomes null."""
    ordered = rows[np.argsort(rows[:, 0], kind="stable")].round(3)
    return dict(zip(names, ordered.T.tolist(), strict=False))


if __name__ == "__main__":
    do_job(Order, lambda order, _: open_recording(order))
