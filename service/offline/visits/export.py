"""A recording's readings as a table for a spreadsheet, and its beats as text for Kubios."""

import math
from collections import defaultdict

import numpy as np

from insula.dsp.errors import InputError
from insula.service.offline.reporting.spreadsheet import csv_bytes
from insula.service.offline.visits.readings import Readings

_TEXT_COLUMNS = ("marker", "prediction", "alert", "note")


def export_csv(readings: Readings) -> bytes:
    """Give a row for each second in which there was anything. A reading not valid is left blank."""
    numbers: dict[int, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for measure, (times, values) in readings.series.items():
        for t, value in zip(times.tolist(), values.tolist(), strict=True):
            numbers[round(t)][measure.column].extend([value] * math.isfinite(value))
    texts: dict[int, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for happening in readings.happenings:
        texts[round(happening.t)][happening.kind].append(happening.text)
    columns = [measure.column for measure in readings.series]
    rows = (
        [
            second,
            *(_mean(numbers[second][column]) for column in columns),
            *(" | ".join(texts[second][column]) for column in _TEXT_COLUMNS),
            int(readings.simulated),
        ]
        for second in sorted(numbers.keys() | texts.keys())
    )
    return csv_bytes(["time_s", *columns, *_TEXT_COLUMNS, "simulated"], rows)


def export_intervals(readings: Readings) -> bytes:
    """Give each valid interval's end and its length, in seconds, so that a gap shows as one."""
    valid = readings.beats[readings.beats[:, 2] > 0, :2].tolist()
    if not valid:
        raise InputError("this recording has no valid beat intervals")
    return "".join(f"{t:.4f}\t{ibi_ms / 1000:.4f}\r\n" for t, ibi_ms in valid).encode()


def _mean(values: list[float]) -> float | None:
    return round(float(np.mean(values)), 4) if values else None
