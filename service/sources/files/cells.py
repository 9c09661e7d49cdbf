"""Numbers and times as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime
from typing import Literal

from insula.service.sources.files.text import as_western

DecimalMark = Literal[".", ","]

DAY_S = 86_400.0
_BLANK = re.compile(r"|-+|\.|\?|-?nan|n/?a|null|none|missing|#[\w/]+[!?]?", re.IGNORECASE)
# Western accents stand among plain letters. Other code pages give runs of bytes that are not UTF-8.
_FOREIGN_CODE_PAGE = re.compile(
    r"[\udc80-\udcff]{3}|^[^a-z]*[\udc80-\udcff][^a-z]*$|[\udc81\udc83]", re.I
)
_THOUSANDS = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}([, ']\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}([. ']\d{3})+(,\d*)?"),
}
_DECIMAL = re.compile(r"[+-]?[\d., ']*([.,])\d+(e[+-]?\d+)?", re.IGNORECASE)
_CLOCK = re.compile(
    r"(?:(?P<date>.*?(?:\d|days?))(?:T|[ ,_]+))?(?P<a>\d{1,6}):(?P<b>\d\d?)(?::(?P<c>\d\d?))?"
    r"(?:[.,:](?P<fraction>\d+))? ?(?P<half>[AP]M)? ?(?:Z|UTC|GMT)? ?"
    r"(?:(?P<sign>[+-])(?P<zone_h>\d\d):?(?P<zone_min>\d\d)?)?",
    re.IGNORECASE,
)
_DATE_FORMATS = (
    *("%Y %m %d", "%Y%m%d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y"),
    *("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y"),
)


def tidy(cell: str) -> str:
    """Undo what typing and typesetting add: wide digits, odd spaces, the long minus sign."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", as_western(cell)).replace("\N{MINUS SIGN}", "-")
    return cell.strip()


def legible(cell: str) -> str:
    """Return a text cell in one normal form. Raise ValueError if its code page cannot be told."""
    if _FOREIGN_CODE_PAGE.search(cell):
        raise ValueError("is not UTF-8 text", "Save the file as CSV UTF-8")
    return " ".join(unicodedata.normalize("NFC", as_western(cell)).split())


def is_blank(cell: str) -> bool:
    """Whether a cell is empty, or says that it has no value, as `n/a` and `#DIV/0!` do."""
    return bool(_BLANK.fullmatch(cell.strip()))


def is_value(cell: str) -> bool:
    """Whether a cell looks like a number or a time, and so not like a column's name."""
    cell = tidy(cell)
    return bool(re.fullmatch(r"[-+(]?[.,]?\d[\d.,' ]*([eE][+-]?\d+)?[-)]?", cell) or is_clock(cell))


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(cell.strip()))


def decimal_mark(cells: Iterable[str]) -> DecimalMark | None:
    """Return the decimal mark that the cells prove; `1,234` and `1.234` prove nothing."""
    for cell in map(tidy, cells):
        if found := _DECIMAL.fullmatch(cell):
            mark: DecimalMark = "." if found[1] == "." else ","
            if not _THOUSANDS["," if mark == "." else "."].fullmatch(cell):
                return mark
    return None


def number(cell: str, mark: DecimalMark | None = ".") -> float:
    """Return a cell's number, or NaN if it is blank; else raise ValueError with the cause."""
    cell = tidy(cell)
    if is_blank(cell):
        return math.nan
    if _THOUSANDS[mark or "."].fullmatch(cell):
        if mark is None and re.fullmatch(r"[+-]?\d+,\d+", cell):
            raise ValueError(
                "may have a decimal comma or a thousands separator",
                "Save numbers with a decimal point and no separators",
            )
        cell = re.sub(r"[. ']" if mark == "," else r"[, ']", "", cell)
    try:
        return float(cell.replace(",", ".").replace("_", "?"))
    except ValueError:
        raise ValueError("is not a number") from None


class ClockReader:
    """Reads successive dates or times of day as seconds from the first one's midnight.

    Only differences matter, so 01/02 needs no guess until the date changes, and then the order
    of day and month that gives the shorter step is taken.
    """

    def __init__(self) -> None:
        self._date: str | None = None
        self._midnight_s = 0.0
        self._last_s = -math.inf

    def __call__(self, cell: str) -> float:
        found = _CLOCK.fullmatch(tidy(cell))
        if not found:
            if is_blank(cell):
                return math.nan
            raise ValueError("is not a time")
        seconds, period_s = _time_of_day(found)
        if found["date"] is None and seconds < self._last_s - period_s / 2:
            self._midnight_s += period_s
        elif self._date and found["date"] and found["date"] != self._date:
            self._midnight_s += DAY_S * _days_between(self._date, found["date"])
        self._date, self._last_s = found["date"], seconds
        return self._midnight_s + seconds


def clock_start(cell: str) -> dict[str, float]:
    """Return what a cell's time is on the clock `day`, and on `calendar` if its date is certain."""
    if not (found := _CLOCK.fullmatch(tidy(cell))):
        return {}
    seconds, dates = _time_of_day(found)[0], set()
    for form in _DATE_FORMATS:
        with suppress(ValueError):
            dates.add(datetime.strptime(re.sub(r"\W+", " ", found["date"] or ""), form))
    if len(dates) != 1:
        return {"day": seconds}
    midnight_s = dates.pop().replace(tzinfo=UTC).timestamp()
    return {"calendar": midnight_s + seconds, "day": seconds}


def duration_s(cell: str) -> float:
    """Return `1:30` or `0:01:30.5` as seconds."""
    found = _CLOCK.fullmatch(tidy(cell))
    if not found or found["date"] or found["half"]:
        raise ValueError("is a time of day, not a time from the recording's first sample")
    return _time_of_day(found)[0]


def _time_of_day(found: re.Match[str]) -> tuple[float, float]:
    """Return the seconds that a clock shows, and the period after which it starts again."""
    fraction = float(f"0.{found['fraction'] or 0}")
    if found["c"] is None and not (found["date"] or found["half"]):
        return 60 * int(found["a"]) + int(found["b"]) + fraction, 3600.0
    hours = int(found["a"])
    if found["half"]:
        hours = hours % 12 + 12 * (found["half"].upper() == "PM")
    zone_min = 60 * int(found["zone_h"] or 0) + int(found["zone_min"] or 0)
    minutes = 60 * hours + int(found["b"]) + (zone_min if found["sign"] == "-" else -zone_min)
    return 60 * minutes + int(found["c"] or 0) + fraction, DAY_S


def _days_between(earlier: str, later: str) -> int:
    if "day" in later and later[0].isdigit():  # A duration, as pandas writes it.
        return int(later.split()[0]) - int(earlier.split()[0])
    steps = []
    for form in _DATE_FORMATS:
        with suppress(ValueError):
            start, end = (datetime.strptime(re.sub(r"\W+", " ", d), form) for d in (earlier, later))
            steps.append((end - start).days)
    if not steps:
        raise ValueError("has a date that is not understood")
    return min(steps, key=abs)
