"""Streams from the lines that a sketch prints. Names mean what they would in a file."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from insula.dsp.arrays import Array, Indices
from insula.dsp.errors import InputError
from insula.service.signals import WAVEFORMS, Kind
from insula.service.sources.devices import line_clock, printed
from insula.service.sources.devices.bridge import Bridge, describe
from insula.service.sources.files.choices import Choice, Choices, left_out, listing
from insula.service.sources.files.stamps import is_time_name
from insula.service.sources.recognise import Offer, Route, Trigger, recognise
from insula.service.sources.vocabulary import hinted_kind, named_kind, seconds_in, split_unit

# Lines of one shape are believed once this many have come, and the first is this old. More would
# delay the start; fewer would let a boot message or half a line pass for a signal.
LEARN_LINES, LEARN_S = 3, 1.0
# A shape that is no signal is told of once it has gone on this long. It is refused if the board
# has never printed one, and has printed more of these than a countdown or a status line would.
REFUSE_S, REFUSE_LINES = 3.0, 30
# Lines that made no layout are forgotten after this long.
FORGET_S = 10.0
# A line that starts this soon after the port was opened may be only the end of one.
CUT_S = 0.1
LONGEST_LINE_BYTES = 4_096
MOST_SHAPES = 32

_ARDUINO_CLOCKS = {"millis": 1e-3, "micros": 1e-6}
Shape = tuple[str, ...]


@dataclass
class _Pending:
    """Lines of one shape that have not been sent."""

    rows: list[list[float]] = field(default_factory=list)
    arrivals: list[float] = field(default_factory=list)
    judged_at: float = -np.inf


class Layout:
    """What the lines of one shape hold."""

    def __init__(self, names: Sequence[str], columns: Sequence[str], rate_hz: float) -> None:
        self.names, self.heard_at = names, 0.0
        self._chosen = _choices(names, columns)
        self._time_column = _time_column(names, self._chosen)
        verdicts = [choice.verdict for choice in self._chosen]
        if self._time_column is not None:
            verdicts[self._time_column] = "ignore"
        units = [choice.unit for choice in self._chosen]
        offer = Offer(n_channels=len(names), labels=names, units=units)
        self.routes = recognise(offer, column_kinds=verdicts)
        self._has_waveform = any(route.kind in WAVEFORMS for route in self.routes)
        self._rate_hz = rate_hz if self._has_waveform else 0.0
        self._clock: line_clock.LineClock = line_clock.ArrivalClock()
        self._trigger, self._last_ibi = Trigger(), np.nan

    def start(self, values: Array, arrivals: Array, bridge: Bridge) -> None:
        """Choose the clock by the first lines, and say how they are read."""
        streams = [route.stream("", 0.0) for route in self.routes]
        bridge.notice(f"Reading {describe(streams)}.")
        names = ["" if at == self._time_column else name for at, name in enumerate(self.names)]
        for notice in left_out(names, self._chosen, self.routes):
            bridge.notice(f"{notice[0].upper()}{notice[1:]}.")
        lasted_s = max(arrivals[-1] - arrivals[0], LEARN_S)
        if clock := self._column_clock(values, arrivals):
            self._clock = clock
        elif 0 < line_clock.PLAYED_SPEED * self._rate_hz < len(values) / lasted_s:
            self._clock = line_clock.CountingClock(self._rate_hz, arrivals[0])
            bridge.notice(
                f"Lines come far faster than {self._rate_hz:g} a second, so they are taken for a "
                "recording. If this is a live board, its readings are wrong: leave out the rate."
            )

    def send(self, values: Array, arrivals: Array, bridge: Bridge) -> None:
        self.heard_at = arrivals[-1]
        times = self._clock.stamps(values, arrivals)
        for route in self.routes:
            stream = route.stream("", self._rate_hz if route.kind in WAVEFORMS else 0.0)
            taken = route.take(values)
            if route.kind == "markers":
                at, labels = self._trigger.onsets(taken[:, 0])
                bridge.send(stream, times[at], [[label] for label in labels])
            else:
                kept = self._fresh(route, taken)
                bridge.send(stream, times[kept], taken[kept])

    def _fresh(self, route: Route, taken: Array) -> slice | Indices:
        """Beside a waveform, an interval is printed on every line until the next beat."""
        if route.kind != "ibi" or not self._has_waveform:
            return slice(None)
        before, self._last_ibi = self._last_ibi, taken[-1, 0]
        return np.flatnonzero((np.diff(taken[:, 0], prepend=before) != 0) & (taken[:, 0] > 0))

    def _column_clock(self, values: Array, arrivals: Array) -> line_clock.ColumnClock | None:
        if (column := self._time_column) is None:
            return None
        name = self.names[column]
        stated = (self._chosen[column].unit, split_unit(name)[1], name)
        unit_s = next(filter(None, map(seconds_in, stated)), _ARDUINO_CLOCKS.get(name.casefold()))
        return line_clock.column_clock(column, unit_s, values, arrivals, self._has_waveform)


class LineReader:
    """A sketch may print lines of several shapes, and others after a reset: each has a layout."""

    def __init__(self, bridge: Bridge, columns: Sequence[str], rate_hz: float) -> None:
        self.read_at = -np.inf
        """When a line was last sent."""
        self._bridge, self._columns, self._rate_hz = bridge, columns, rate_hz
        self._layouts: dict[Shape, Layout] = {}
        self._pending: dict[Shape, _Pending] = {}
        self._headers: dict[int, list[str]] = {}
        self._rest = b""
        self._opened_at: float | None = None
        self._may_be_cut = True

    def process(self, data: bytes, now: float) -> None:
        """Take the bytes that have come by `now`. Call it often, even with none."""
        self._opened_at = now if self._opened_at is None else self._opened_at
        if not self._rest and now - self._opened_at > CUT_S:
            self._may_be_cut = False
        *lines, rest = re.split(rb"[\r\n]+", self._rest + data)
        self._rest = rest[: LONGEST_LINE_BYTES + 1]
        for line in lines:
            if len(line) <= LONGEST_LINE_BYTES:
                self._take(line.decode(errors="replace"), now)
        for shape, pending in sorted(self._pending.items(), key=lambda item: -len(item[1].rows)):
            layout = self._layouts.get(shape) or self._learn(shape, pending, now)
            if layout:
                layout.send(np.array(pending.rows), np.array(pending.arrivals), self._bridge)
                self.read_at = now
            if layout or now - pending.arrivals[0] > FORGET_S:
                del self._pending[shape]

    def _take(self, line: str, now: float) -> None:
        may_be_cut, self._may_be_cut = self._may_be_cut, False
        if (row := printed.parse(line)) is None:
            self._note_header(printed.cells(line.lstrip("# ")))
        elif not may_be_cut:
            if row.names not in self._pending and len(self._pending) >= MOST_SHAPES:
                del self._pending[min(self._pending, key=lambda s: len(self._pending[s].rows))]
            pending = self._pending.setdefault(row.names, _Pending())
            pending.rows.append(row.values)
            pending.arrivals.append(now)

    def _note_header(self, names: list[str]) -> None:
        """A header is mostly known names, which tells it from a message such as `PPG not found`."""
        chosen = Choices(self._columns)
        known = [n for n in names if _is_clock(n) or named_kind(n) or hinted_kind(n) or n in chosen]
        if 2 * len(known) > len(names) and all(len(name.split()) <= 2 for name in names):
            self._headers[len(names)] = names

    def _learn(self, shape: Shape, pending: _Pending, now: float) -> Layout | None:
        since = pending.arrivals[0]
        if len(pending.rows) < LEARN_LINES or now - max(since, pending.judged_at) < LEARN_S:
            return None
        pending.judged_at = now
        live = [layout for layout in self._layouts.values() if layout.heard_at >= since]
        layout = self._layout_of(shape, may_assume=not live)
        layout.routes = [route for route in layout.routes if route.kind not in _kinds(*live)]
        if not layout.routes:
            if pending.arrivals[-1] - since > REFUSE_S:
                self._pass_over(layout.names, len(pending.rows))
            return None
        kept = {s: old for s, old in self._layouts.items() if not _kinds(old) & _kinds(layout)}
        self._layouts = kept | {shape: layout}
        layout.start(np.array(pending.rows), np.array(pending.arrivals), self._bridge)
        return layout

    def _pass_over(self, names: Sequence[str], n_lines: int) -> None:
        if not self._layouts and n_lines >= REFUSE_LINES:
            raise InputError(
                f"{self._bridge.name}: no column is named as a signal (found: {listing(names)}). "
                f"Say what each holds, as in --column '{names[-1]}=ppg'."
            )
        self._bridge.notice(f"Lines of {listing(names)} are not used.")

    def _layout_of(self, shape: Shape, may_assume: bool) -> Layout:
        numbers = [str(column + 1) for column in range(len(shape))]
        names = list(shape) if any(shape) else self._headers.get(len(shape), numbers)
        if names == ["1"] and may_assume and not self._columns:
            self._bridge.notice("A lone number is taken for PPG. --column 1=KIND says otherwise.")
            names = ["ppg"]
        return Layout(names, self._columns, self._rate_hz)


def _kinds(*layouts: Layout) -> set[Kind]:
    return {route.kind for layout in layouts for route in layout.routes}


def _choices(names: Sequence[str], columns: Sequence[str]) -> list[Choice]:
    """A `--column` that these lines lack may be meant for those of another shape."""
    present = []
    for option in columns:
        with suppress(InputError):
            Choices([option]).for_columns(names, "")
            present.append(option)
    return Choices(present).for_columns(names, "")


def _is_clock(name: str) -> bool:
    is_time = is_time_name(name) or name.casefold() in _ARDUINO_CLOCKS
    return is_time and named_kind(name) not in ("ibi", "hr")


def _time_column(names: Sequence[str], chosen: Sequence[Choice]) -> int | None:
    told = (at for at, choice in enumerate(chosen) if choice.kind == "time")
    named = (at for at, name in enumerate(names) if not chosen[at].kind and _is_clock(name))
    return next(told, next(named, None))
