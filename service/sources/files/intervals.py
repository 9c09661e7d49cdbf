"""Beat intervals, in the ways that devices write them into a table's rows.

A row may hold none, one or several, in one cell or in several columns. Or the latest may be
repeated on every row until the next.
"""

import re
from dataclasses import replace

import numpy as np

from insula.dsp.arrays import Array, Mask
from insula.service.pipeline.intake.points import IBI_SECONDS_BELOW, POSSIBLE_IBI_MS
from insula.service.signals import Chunk
from insula.service.sources.files import looks
from insula.service.sources.files.cells import is_blank, number
from insula.service.sources.files.sheet import Rows, Sheet
from insula.service.sources.files.stamps import usual_step
from insula.service.sources.recognise import Route
from insula.service.sources.vocabulary import words

# Intervals that add up to within this share of the time that passed are all of the beats.
_WHOLE = 0.03
# Rows closer than this cannot each be a beat, and none falls between them.
_FAST_STEP_S = 0.28


class SampledIntervalsError(Exception):
    """The column has only the latest interval of each row, and so lacks some beats."""


class Intervals:
    def __init__(self, route: Route, sheet: Sheet, name: str) -> None:
        self.n_impossible = 0
        self._sheet, self._column = sheet, route.columns[0]
        self._columns = route.columns if _are_places_in_a_list(sheet, route) else route.columns[:1]
        self._scale = route.scale[0] if route.unit else 0.0
        self._stream = replace(route.stream(name, 0.0), channels=route.channels[:1])
        self._separators = r"[\s;|,]+" if _has_lists_by_comma(sheet, self._column) else r"[\s;|]+"
        self._is_held: bool | None = None
        self._last, self._total_s = np.nan, 0.0
        sheet.ends_in_list = self._column == len(sheet.names) - 1 > 0 and "," not in sheet.marks

    def values(self, rows: Rows) -> Array:
        """Return (n_rows, most in a row), with NaN where a row has fewer."""
        if rows.is_plain or len(self._columns) > 1:
            values = np.column_stack([rows.numbers(column) for column in self._columns])
        else:
            lists = rows.parsed(self._column, self._list)
            values = np.full((len(lists), max([1, *map(len, lists)])), np.nan)
            for row, listed in zip(values, lists, strict=True):
                row[: len(listed)] = listed
        return values * (self._scale or 1.0)

    def stamps(self, rows: Rows) -> Array:
        """With no time column, each row's time is the sum of the intervals so far."""
        ibi_ms = self._in_ms(self.values(rows))
        sums_s = np.where(self._is_possible(ibi_ms), ibi_ms, 0.0).sum(axis=1).cumsum() / 1000
        times: Array = self._total_s + sums_s
        self._total_s = float(times[-1])
        return times

    def chunk(self, times: Array, values: Array, is_bad: Mask) -> Chunk:
        ibi_ms = self._in_ms(values)
        kept = self._is_possible(ibi_ms)
        if self._is_held is None and kept.any():
            self._is_held = values.shape[1] == 1 and _is_held(times, ibi_ms[:, 0], kept[:, 0])
        if self._is_held and len(values):
            is_new = np.diff(values[:, 0], prepend=self._last) != 0
            self._last = values[-1, 0]
            ibi_ms, kept = np.where(is_new[:, None], ibi_ms, np.nan), kept & is_new[:, None]
        self.n_impossible += int(np.sum(~kept & np.isfinite(ibi_ms) & (ibi_ms != 0)))
        kept[is_bad] = False
        return Chunk(self._stream, np.repeat(times, kept.sum(axis=1)), values[kept][:, None])

    def _list(self, cell: str) -> list[float]:
        parts = [part for part in re.split(self._separators, cell.strip("[]() ")) if part]
        is_thousands = len(parts) == 2 and re.fullmatch(r"\d \d{3}([.,]\d+)?", cell)
        mark = "." if "," in self._separators else self._sheet.marks[self._column]
        return [number(part, mark) for part in ([cell] if is_thousands else parts)]

    def _in_ms(self, values: Array) -> Array:
        known = looks.present(values.ravel())
        is_in_seconds = not self._scale and len(known) and np.median(known) < IBI_SECONDS_BELOW
        return np.clip(values, -1e30, 1e30) * (1000 if is_in_seconds else 1)

    @staticmethod
    def _is_possible(ibi_ms: Array) -> Mask:
        return np.asarray((ibi_ms >= POSSIBLE_IBI_MS[0]) & (ibi_ms <= POSSIBLE_IBI_MS[1]))


def _are_places_in_a_list(sheet: Sheet, route: Route) -> bool:
    """Whether columns such as rr1, rr2 and rr3 hold one row's intervals, not versions of one."""
    stems = {re.sub(r"\d+", "", words(name)).strip() for name in route.channels}
    counts = [len(looks.present(sheet.preview(column))) for column in route.columns]
    return len(stems) == 1 and counts[-1] < counts[0]


def _has_lists_by_comma(sheet: Sheet, column: int) -> bool:
    """Whether `809,842` is two intervals. As a decimal, its second part would be any number."""
    cells = [cell.strip("[]() ") for cell in sheet.sampled(column) if "," in cell]
    try:
        lists = [[float(p) for p in cell.split(",") if not is_blank(p)] for cell in cells]
    except ValueError:
        return False
    alike = [len(parts) > 1 and 0.25 < max(parts) < 1.5 * min(parts) for parts in lists]
    return sum(alike) > 0.8 * len(alike)


def _is_held(times: Array, ibi_ms: Array, is_filled: Mask) -> bool:
    """Whether rows come by a clock and not by the beat, each with the latest interval."""
    steps, step_s = np.diff(times), usual_step(times)
    if not step_s or np.mean(is_filled[np.argmax(is_filled) :]) < 0.9:
        return False
    if (step_s < _FAST_STEP_S and np.mean(steps > 0) > 0.5) or step_s < 0.1:
        return True
    is_regular = np.mean(np.abs(steps / step_s - 1) < 0.1) > 0.9
    are_beats = np.mean(np.abs(steps * 1000 / np.where(is_filled, ibi_ms, np.nan)[1:] - 1) < 0.02)
    if len(times) < looks.LEAST_VALUES or not is_regular or are_beats > 0.7:
        return False
    is_new = is_filled & (np.diff(ibi_ms, prepend=np.nan) != 0)
    lasted_ms = 1000 * step_s * is_filled.sum()
    if abs(ibi_ms[is_filled].sum() / lasted_ms - 1) < _WHOLE and np.mean(is_new) > 0.92:
        return False
    if ibi_ms[is_new].sum() < (1 - 2 * _WHOLE) * lasted_ms:
        raise SampledIntervalsError(f"has one interval every {step_s:.2g} s, and so lacks beats")
    return True
