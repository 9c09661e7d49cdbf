"""Each row's time in a sheet: from its time column, in whatever unit, or from a rate."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from insula.dsp.arrays import Array
from insula.dsp.eeg.montage import electrode
from insula.dsp.errors import InputError
from insula.service.clock import UNIX_TIME_S
from insula.service.limits import MAX_RATE_HZ
from insula.service.sources.files.cells import (
    DAY_S,
    ClockReader,
    clock_start,
    is_clock,
    is_value,
    number,
)
from insula.service.sources.files.sheet import Rows, Sheet
from insula.service.sources.vocabulary import named_kind, seconds_in, split_unit, words

_TIME_NAME = re.compile(
    r"\b(time(r|[mun]?s|secs?)?|timestamp\w*|datetime|elapsed|unix\w*|zeit\w*|temps|tiempo|tempo|tijd)\b|"
    r"^(t|ts|date|utc|clock|epoch|stamps?)( \w+)?$"
)
_UNITS = {
    "seconds": 1.0,
    "milliseconds": 1e-3,
    "microseconds": 1e-6,
    "nanoseconds": 1e-9,
    "days": DAY_S,
}
# A time with no unit is in the largest unit that puts rows no further apart than this.
_LONGEST_STEP_S = {"waveform": 1.5, "points": 90.0}
# About the years 2000 to 2100, as spreadsheets count them.
_SPREADSHEET_DAYS = (36_500, 73_000)
_SPREADSHEET_DAYS_TO_1970 = 25_569
# Above this, a time taken as seconds may well be minutes, so the user is told.
_USUAL_TOP_RATE_HZ = 1100.0
# Rows that were stamped as each packet was unpacked span this many times less than the waits
# between packets. Those waits are then part of the rate, and no gaps.
_PACKED = 50


def is_time_name(label: str) -> bool:
    if electrode(label):  # Without its digit, T7 would read as `t`.
        return False
    name = words(split_unit(label)[0])
    return bool(_TIME_NAME.search(name) or (seconds_in(name) and len(name) > 1) or name == "s")


def find_time_column(sheet: Sheet, candidates: Sequence[int]) -> int | None:
    """Of the columns named like a time, return one that only rises and tells most rows apart."""

    def merit(column: int) -> tuple[bool, bool, int, bool]:
        cells = list(filter(is_value, sheet.sampled(column)))
        is_only_time = named_kind(sheet.names[column]) is None
        is_number = not any(map(is_clock, cells))
        try:
            numbers = [number(cell, sheet.marks[column]) for cell in cells if is_number]
        except ValueError:
            numbers = []
        return is_only_time, numbers == sorted(numbers), len(set(cells)), is_number

    named = [column for column in candidates if is_time_name(sheet.names[column])]
    return max(named, key=merit, default=None)


def known_step_s(
    sheet: Sheet, column: int | None, unit: str, rate_hz: float | None
) -> float | None:
    """Return the time between rows, unless its unit depends on what they are found to hold."""
    if column is None:
        return 1 / rate_hz if rate_hz else None
    cells, stamps = sheet.sampled(column), sheet.preview(column)
    unit_s = _stated_unit_s(sheet, column, unit)
    if any(map(is_clock, cells)):
        with suppress(ValueError):
            stamps, unit_s = np.array(list(map(ClockReader(), filter(is_clock, cells)))), 1.0
    stamps = stamps[np.isfinite(stamps)]
    if not (step := usual_step(stamps)):
        return None
    dated = (s for s in _UNITS.values() if UNIX_TIME_S[0] < stamps[0] * s < UNIX_TIME_S[1])
    unit_s = unit_s or next(dated, 1.0 if step < 1 else None)
    return step * unit_s if unit_s else None


def _stated_unit_s(sheet: Sheet, column: int, unit: str) -> float | None:
    name = sheet.names[column]
    stated = (unit, sheet.units[column], split_unit(name)[1], name)
    return next(filter(None, map(seconds_in, stated)), None)


class CountedStamps:
    """Stamps for rows that come at a known rate."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._count = 0

    def __call__(self, rows: Rows) -> Array:
        self._count += len(rows)
        return np.arange(self._count - len(rows), self._count) / self._rate_hz


class ColumnStamps:
    """Stamps from a column, as seconds from its first row. The first block settles the unit."""

    def __init__(
        self, sheet: Sheet, column: int, unit: str, rate_hz: float | None, has_waveform: bool
    ) -> None:
        self._sheet, self._column, self._rate_hz = sheet, column, rate_hz
        self._name = sheet.names[column]
        self._has_waveform = has_waveform
        self._clock = ClockReader() if any(map(is_clock, sheet.sampled(column))) else None
        self._unit_s = 1.0 if self._clock else _stated_unit_s(sheet, column, unit)
        self._origin: float | None = None
        self.start: dict[str, float] = {}
        """The clock that the column is on, and what it read at the first row."""
        self.notices: list[str] = []

    def __call__(self, rows: Rows) -> Array:
        if self._clock:
            stamps = self._filled(np.array(rows.parsed(self._column, self._clock)))
        else:
            stamps = self._filled(rows.numbers(self._column))
        if self._origin is None:
            self._origin = float(stamps[0])
            self._unit_s = self._unit_s or self._guess_unit_s(stamps)
            self._check(stamps * self._unit_s)
            self.start = self._start(self._origin * self._unit_s)
        return (stamps - self._origin) * (self._unit_s or 1.0)

    def _start(self, first_s: float) -> dict[str, float]:
        if self._clock:
            return clock_start(self._sheet.sampled(self._column)[0])
        if self._unit_s == DAY_S and _SPREADSHEET_DAYS[0] < first_s / DAY_S < _SPREADSHEET_DAYS[1]:
            first_s -= _SPREADSHEET_DAYS_TO_1970 * DAY_S
        if UNIX_TIME_S[0] < first_s < UNIX_TIME_S[1]:
            return {"calendar": first_s, "day": first_s % DAY_S}
        return {"counter": first_s}

    def _filled(self, stamps: Array) -> Array:
        """Give a row with no time one in line with its neighbours."""
        known = np.flatnonzero(np.isfinite(stamps))
        if len(known) == len(stamps):
            return stamps
        if not len(known):
            raise self._refusal("holds no times", "Fill it in")
        rows = np.arange(len(stamps))
        beyond = rows - np.clip(rows, known[0], known[-1])
        step = (
            usual_step(stamps[known]) / usual_step(known.astype(np.float64))
            if len(known) > 1
            else 0.0
        )
        filled: Array = np.interp(rows, known, stamps[known]) + beyond * step
        return filled

    def _guess_unit_s(self, stamps: Array) -> float:
        step, first = usual_step(stamps), float(stamps[0])
        if self._has_waveform and step == 1 and first < UNIX_TIME_S[0]:
            if self._rate_hz:
                return 1 / self._rate_hz
            raise self._refusal("counts in ones, which may be samples or milliseconds")
        name = self._likeliest_unit(step, first)
        if name != "seconds" or 0 < step < 1 / _USUAL_TOP_RATE_HZ:
            self.notices.append(
                f"column {self._name} has no unit: it is read as {name}, "
                f"which puts rows {step * _UNITS[name]:.3g} s apart"
            )
        return _UNITS[name]

    def _likeliest_unit(self, step: float, first: float) -> str:
        """Go by the rate if it is known, then by the date that would result, then by size."""
        longest_s = _LONGEST_STEP_S["waveform" if self._has_waveform else "points"]
        fitting = [name for name, unit_s in _UNITS.items() if step * unit_s <= longest_s]
        at_rate = [n for n in fitting if 0.5 < step * _UNITS[n] * (self._rate_hz or 0) < 2]
        dated = [
            n
            for n in fitting
            if UNIX_TIME_S[0] < first * _UNITS[n] < UNIX_TIME_S[1] and n != "days"
        ]
        if _SPREADSHEET_DAYS[0] < first < _SPREADSHEET_DAYS[1] and 0 < step < 1 / MAX_RATE_HZ:
            dated = ["days"]
        return (at_rate or dated or fitting or ["seconds"])[0]

    def _check(self, times: Array) -> None:
        steps = np.diff(times)
        if np.sum(steps < 0) > 2 * np.sum(steps > 0) + 1:
            raise self._refusal("runs backwards", "Sort the rows, oldest first")
        if self._has_waveform and len(times) > 2 and usual_step(times) * MAX_RATE_HZ < 0.99:
            raise self._refusal("hardly advances, so it is rounded or is not in seconds")

    def _refusal(self, cause: str, remedy: str = "") -> InputError:
        remedy = remedy or f"Give its unit, as in --column '{self._name}=time:ms'"
        return InputError(
            f"{self._sheet.where}: column {self._name} {cause}. "
            f"{remedy}, or pass --rate and --column '{self._name}=ignore'."
        )


def usual_step(stamps: Array) -> float:
    """Return the mean step between stamps, leaving out gaps and jumps; 0 if they never advance."""
    steps = np.diff(stamps)
    forward = steps[steps > 0]
    if not len(forward):
        return 0.0
    longest = 10 * np.percentile(forward, 90, method="lower")
    between = forward[forward > longest]
    if (
        len(between) > 2
        and np.median(between) * len(between) > _PACKED * forward[forward <= longest].sum()
    ):
        longest = 10 * np.median(between)
    return float(steps[np.abs(steps) <= longest].mean())
