"""Simulated signals, and the means to write them out as apps and boards do."""

from datetime import datetime, timedelta

import numpy as np

RATE_HZ = 50
TIMES = np.arange(10 * RATE_HZ) / RATE_HZ
_PHASE = 2 * np.pi * 1.2 * TIMES
PULSE = np.rint(600 + 80 * np.sin(_PHASE) + 30 * np.sin(2 * _PHASE)).astype(int).tolist()
ECG = (
    np.rint(1000 * np.exp(40 * (np.cos(_PHASE) - 1)) + np.sin(37 * TIMES) * 9).astype(int).tolist()
)
INTERVALS = np.rint(830 + 30 * np.sin(1.4 * np.arange(60))).astype(int).tolist()
UNIX_S = 1_709_632_800


def lines(template, *columns):
    return "".join(template.format(*row) + "\n" for row in zip(*columns, strict=False))


def dates(times_s):
    start = datetime(2024, 3, 5, 10)
    return [(start + timedelta(seconds=float(t))).isoformat("T", "milliseconds") for t in times_s]


def kinds(recording):
    return {chunk.stream.kind: len(chunk.stream.channels) for chunk in recording.chunks}


def values(recording, kind):
    return recording.get(kind).values[:, 0].tolist()
