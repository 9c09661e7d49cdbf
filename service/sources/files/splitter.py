"""Turns a sheet's rows into a chunk for each stream that shares them."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace

import numpy as np

from insula.dsp.arrays import Array, Indices, Mask
from insula.dsp.errors import InputError
from insula.dsp.timeline import Timeline
from insula.service.signals import WAVEFORMS, Chunk, Kind
from insula.service.sources.files.cells import is_blank, legible, number
from insula.service.sources.files.columns import Columns
from insula.service.sources.files.intervals import Intervals
from insula.service.sources.files.sheet import Rows, Sheet
from insula.service.sources.recognise import Route, Trigger

# A signal that fills less of the rows than this has a slower rate of its own, not lost samples.
_SPARSE_SHARE = 0.85


class Splitter:
    def __init__(self, columns: Columns, sheet: Sheet, name: str, rate_hz: float | None) -> None:
        self._columns, self._sheet = columns, sheet
        self._routes = {route.kind: route for route in columns.routes()}
        self._signals: dict[Kind, _Signal | Intervals] = {
            kind: Intervals(route, sheet, name) if kind == "ibi" else _Signal(route, name, rate_hz)
            for kind, route in self._routes.items()
            if kind != "markers"
        }
        marking = self._routes.get("markers")
        self._markers = [_Markers(marking, name)] if marking else []
        self._n_flagged: Counter[str] = Counter()

    @property
    def intervals(self) -> Intervals | None:
        found = self._signals.get("ibi")
        return found if isinstance(found, Intervals) else None

    def leave_out_intervals(self, why: str) -> None:
        del self._signals["ibi"]
        for column in self._routes["ibi"].columns:
            self._columns.leave_out(column, why)

    def notices(self) -> list[str]:
        """Say what was dropped from all the rows so far."""
        told = [
            f"{count} rows are not used, as column {name} marks them bad"
            for name, count in self._n_flagged.items()
            if count
        ]
        if self.intervals and (count := self.intervals.n_impossible):
            told.append(f"{count} intervals that no heart gives were dropped")
        return told

    def split(self, rows: Rows, times: Array) -> list[Chunk]:
        values = [signal.values(rows) for signal in self._signals.values()]
        marked = [column.onsets(rows, times) for column in self._markers]
        # A row with a marker and no value was put in for the marker: it is not a lost sample.
        is_sample = np.ones(len(times), dtype=bool)
        for at, _ in marked:
            is_sample[at] = np.any([_filled(signal[at]) for signal in values], axis=0)
        chunks = [
            signal.chunk(times[is_sample], samples[is_sample], is_bad[is_sample])
            for signal, samples, is_bad in zip(
                self._signals.values(), values, self._flagged(rows), strict=True
            )
        ]
        return chunks + [chunk for _, chunk in marked]

    def _flagged(self, rows: Rows) -> list[Mask]:
        """Return, for each signal, the rows that the device itself calls bad."""
        is_bad = {kind: np.zeros(len(rows), dtype=bool) for kind in self._signals}
        for flag in self._columns.flags:
            marked = flag.bad_rows(rows)
            self._n_flagged[self._sheet.names[flag.column]] += int(marked.sum())
            for kind in flag.kinds & is_bad.keys():
                is_bad[kind] |= marked
        return list(is_bad.values())


class _Signal:
    def __init__(self, route: Route, name: str, rate_hz: float | None) -> None:
        self._route = route
        self._stream = route.stream(name, (rate_hz or 0.0) if route.kind in WAVEFORMS else 0.0)
        self._is_sparse: bool | None = None if route.kind in WAVEFORMS else True

    def values(self, rows: Rows) -> Array:
        columns = [rows.numbers(column) for column in self._route.columns]
        return np.multiply(np.column_stack(columns), self._route.scale)

    def chunk(self, times: Array, values: Array, is_bad: Mask) -> Chunk:
        if self._is_sparse is None and len(values):
            self._is_sparse = bool(np.mean(_filled(values)) < _SPARSE_SHARE)
            if self._is_sparse or not self._stream.rate_hz:
                sampled = times[_filled(values)] if self._is_sparse else times
                self._stream = replace(self._stream, rate_hz=_measured_rate_hz(sampled))
        if not self._is_sparse or not len(values):
            values[is_bad] = np.nan
            return Chunk(self._stream, times, values)
        kept = _filled(values) & ~is_bad
        return Chunk(self._stream, times[kept], values[kept])


class _Markers:
    def __init__(self, route: Route, name: str) -> None:
        self._column = route.columns[0]
        self._stream = route.stream(name, 0.0)
        self._trigger = Trigger()

    def onsets(self, rows: Rows, times: Array) -> tuple[Indices, Chunk]:
        if rows.is_plain:
            at, labels = self._trigger.onsets(rows.numbers(self._column))
        else:
            codes = rows.parsed(self._column, _code, is_text=True)
            at, labels = self._trigger.onsets(np.array(codes, object))
        return at, Chunk.of_markers(self._stream, times[at].tolist(), labels)


def _measured_rate_hz(times: Array) -> float:
    """Settle the rate here, so that analysis, training and a replay all declare the same one."""
    timeline = Timeline(0.0, 1)
    # Stamps that the timeline cannot use are refused by the pipeline, which says why.
    with suppress(InputError):
        for stamps in np.array_split(times, 1 + len(times) // 256):
            if timeline.process(stamps, np.zeros(len(stamps))):
                break
        timeline.flush()
    return timeline.rate_hz


def _code(cell: str) -> object:
    try:
        return "" if is_blank(cell) else number(cell)
    except ValueError:
        return legible(cell)


def _filled(values: Array) -> Mask:
    return np.asarray(~np.isnan(values).all(axis=1))
