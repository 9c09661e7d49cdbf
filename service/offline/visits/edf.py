"""A recording's raw signals as EDF+, which holds only evenly spaced 16-bit samples with no gaps."""

import io
import math
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from pathlib import Path

import edfio
import numpy as np

from insula.dsp.arrays import Array, Indices, Mask
from insula.dsp.errors import InputError
from insula.service.names import printable
from insula.service.offline.visits.readings import Readings
from insula.service.pipeline.offline import blocks
from insula.service.pipeline.stage import Block
from insula.service.signals import UNITS, WAVEFORMS, Stream
from insula.service.sources.files import stream_recording

# Values that come at their own times, such as beat intervals, are held and sampled at this rate.
POINTS_HZ = 4.0
POINT_HOLDS_S = 12.0
# A declared rate is kept if the true one is within this share of it.
RATE_TOLERANCE = 0.01
# The file is built in memory, at 16 bytes a value. This is two hours of 32 channels at 512 Hz.
MOST_SAMPLES = 130_000_000
_LABEL_CHARS, _UNIT_CHARS, _CODE_CHARS = 16, 8, 60
# A header has eight characters for each end of a signal's range.
_LARGEST = 9_999_999


@dataclass
class _Signal:
    """One kind of signal with one set of channels, however often its device reconnected."""

    stream: Stream
    rate_hz: float
    times: list[Array] = field(default_factory=list)
    values: list[np.ndarray] = field(default_factory=list)

    def sampled(self, duration_s: int) -> tuple[Iterator[Array], Mask]:
        """Return each channel's nearest sample to each moment, never smoothed; and the gaps."""
        times = np.concatenate(self.times)
        order = np.argsort(times, kind="stable")
        times, grid = times[order], np.arange(round(duration_s * self.rate_hz)) / self.rate_hz
        if self.stream.kind in WAVEFORMS:
            taken = ((times[1:] + times[:-1]) / 2).searchsorted(grid)
            is_gap = np.abs(grid - times[taken]) > 0.9 / self.rate_hz
        else:
            taken = np.maximum(times.searchsorted(grid, side="right") - 1, 0)
            is_gap = (grid < times[0]) | (grid > times[taken] + POINT_HOLDS_S)
        return map(partial(self._column, order[taken]), range(self.values[0].shape[1])), is_gap

    def _column(self, rows: Indices, channel: int) -> Array:
        return np.concatenate([part[:, channel] for part in self.values], dtype=np.float64)[rows]


def export_edf(path: Path, readings: Readings, participant: str, started: datetime) -> bytes:
    signals = _signals(path) if readings.streams else []
    if not signals:
        raise InputError("this recording holds no signal, so there is nothing to put in EDF")
    record_s = 1 if all(signal.rate_hz.is_integer() for signal in signals) else 10
    last_s = max(signal.times[-1][-1] for signal in signals)
    duration_s = record_s * (math.floor(max(last_s, 0) / record_s + 1e-9) + 1)
    if sum(duration_s * s.rate_hz * len(s.stream.channels) for s in signals) > MOST_SAMPLES:
        raise InputError("this recording is too long for one EDF file. Download its XDF instead.")
    channels: list[edfio.EdfSignal] = []
    annotations = list(_annotations(readings))
    for signal in signals:
        columns, is_gap = signal.sampled(duration_s)
        channels += _channels(signal, columns)
        signal.values.clear()
        annotations += _gaps(signal, is_gap)
    file = io.BytesIO()
    edfio.Edf(
        channels,
        patient=edfio.Patient(code=_ascii(participant, _CODE_CHARS).replace(" ", "_") or "X"),
        recording=edfio.Recording(
            startdate=started.date(),
            equipment_code="Insula_simulated" if readings.simulated else "Insula",
        ),
        starttime=started.time().replace(microsecond=0),
        data_record_duration=record_s,
        annotations=[each for each in annotations if each.onset < duration_s],
    ).write(file)
    return file.getvalue()


def _signals(path: Path) -> list[_Signal]:
    """Take the samples as stages are given them: unfiltered, and on an even clock."""
    found: dict[tuple[object, ...], _Signal] = {}
    for block in blocks(stream_recording(path)):
        if (stream := block.stream).kind != "markers" and not block.missing.all():
            key = stream.kind, stream.channels, stream.rate_hz
            signal = found.setdefault(key, _Signal(stream, _rate_hz(block)))
            signal.times.append(block.times[~block.missing])
            values = block.values[~block.missing].clip(-_LARGEST, _LARGEST)
            signal.values.append(values.astype(np.float32))
    return list(found.values())


def _rate_hz(block: Block) -> float:
    if block.stream.kind not in WAVEFORMS:
        return POINTS_HZ
    choices = round(block.stream.rate_hz, 1), round(block.rate_hz)
    close = (hz for hz in choices if math.isclose(hz, block.rate_hz, rel_tol=RATE_TOLERANCE))
    return float(next(close, max(round(block.rate_hz, 1), 0.1)))


def _channels(signal: _Signal, columns: Iterator[Array]) -> Iterator[edfio.EdfSignal]:
    """EDF+ labels a signal with its type and then its name, as in `EEG Fp1`."""
    kind = signal.stream.kind
    for name, column in zip(signal.stream.channels, columns, strict=False):
        label = kind.upper() if name.casefold() == kind else f"{kind.upper()} {name}"
        yield edfio.EdfSignal(
            column,
            signal.rate_hz,
            label=_ascii(label, _LABEL_CHARS),
            physical_dimension=_ascii(signal.stream.unit or UNITS.get(kind, ""), _UNIT_CHARS),
        )


def _gaps(signal: _Signal, is_gap: Mask) -> Iterator[edfio.EdfAnnotation]:
    edges = np.flatnonzero(np.diff(is_gap, prepend=False, append=False)) / signal.rate_hz
    for start_s, end_s in edges.reshape(-1, 2).tolist():
        yield _annotation(start_s, end_s, f"BAD_gap {signal.stream.kind}")


def _annotations(readings: Readings) -> Iterator[edfio.EdfAnnotation]:
    """Programs such as MNE leave out the stretches whose text begins with BAD."""
    for block in readings.blocks:
        yield from (_annotation(*span, f"block: {block.name}") for span in block.spans)
    for edit in readings.exclusions:
        yield _annotation(edit.start_s, edit.end_s, f"BAD_{edit.kind} {edit.text}")
    for happening in readings.happenings:
        if happening.kind in ("marker", "note"):
            prefix = "note: " if happening.kind == "note" else ""
            yield _annotation(happening.t, happening.t, prefix + happening.text)


def _annotation(start_s: float, end_s: float, text: str) -> edfio.EdfAnnotation:
    """Control characters divide annotations, so text must have none."""
    start_s = max(start_s, 0.0)
    duration_s = round(end_s - start_s, 4) if end_s > start_s else None
    return edfio.EdfAnnotation(round(start_s, 4), duration_s, printable(text, " ").strip() or "?")


def _ascii(text: str, n_chars: int) -> str:
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return "".join(c if " " <= c <= "~" else "_" for c in letters)[:n_chars]
