"""Decides what each column of a sheet holds.

The user's `--column` comes first, then what is known of the app's export, and then the column's
name, if its values bear that out.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import PurePath

import numpy as np

from insula.dsp.arrays import Array
from insula.dsp.errors import InputError
from insula.service.signals import KINDS, Kind
from insula.service.sources.files import claims, looks
from insula.service.sources.files.choices import Choice, Choices, choice_of, left_out, listing
from insula.service.sources.files.exports import Export
from insula.service.sources.files.flags import Flag, find_flags
from insula.service.sources.files.sheet import Sheet
from insula.service.sources.files.stamps import find_time_column, is_time_name, known_step_s
from insula.service.sources.recognise import Offer, Route, recognise
from insula.service.sources.vocabulary import Verdict, named_kind, split_unit, unit_scale, words

# As many like columns as this, none of them a heart's, are taken for electrodes in advice.
_LEAST_ELECTRODES = 4


class NoSignalError(InputError):
    """A table in which no column is a signal."""


class Columns:
    def __init__(
        self, sheet: Sheet, choices: Choices, export: Export | None, rate_hz: float | None
    ) -> None:
        self._sheet = sheet
        self._told = choices.for_columns(sheet.names, sheet.where)
        self.chosen = _with_defaults(self._told, sheet.names, export)
        self.notices: list[str] = []
        self.time = self._time_column()
        self._verdicts = [self._first_verdict(column) for column in range(len(sheet.names))]
        self._step_s = known_step_s(sheet, self.time, self.time_unit, rate_hz)
        self._check_claims()
        if not self._signals():
            self._read_the_only_column()
        if not self._signals():
            raise self._refusal()
        self.flags: list[Flag] = find_flags(sheet, self._free(self._told), self._signals())

    @property
    def time_unit(self) -> str:
        return "" if self.time is None else self.chosen[self.time].unit

    def routes(self) -> list[Route]:
        sheet = self._sheet
        offer = Offer(
            n_channels=len(sheet.names),
            labels=sheet.names,
            units=[
                choice.unit or unit for choice, unit in zip(self.chosen, sheet.units, strict=True)
            ],
            channel_types=sheet.heading.meanings,
        )
        routes = map(self._tidied, recognise(offer, column_kinds=self._verdicts))
        return sorted(routes, key=lambda route: KINDS.index(route.kind))

    def leave_out(self, column: int, why: str) -> None:
        self._overrule(column, claims.Finding("ignore", f"{why}: it is left out"))
        if not self._signals():
            raise self._refusal()

    def unused(self) -> list[str]:
        """Return a notice of the columns that nothing reads, and that nobody set aside."""
        names = ["" if is_time_name(name) else name for name in self._sheet.names]
        for column in [flag.column for flag in self.flags]:
            names[column] = ""
        return left_out(names, self.chosen, self.routes())

    def _signals(self) -> list[Route]:
        return [route for route in self.routes() if route.kind != "markers"]

    def _free(self, chosen: Sequence[Choice]) -> list[int]:
        return [column for column, choice in enumerate(chosen) if choice.kind is None]

    def _time_column(self) -> int | None:
        kinds = [choice.kind for choice in self.chosen]
        if "time" in kinds:
            return kinds.index("time")
        names = self._sheet.names
        free = [at for at in self._free(self.chosen) if named_kind(names[at]) not in ("ibi", "hr")]
        return find_time_column(self._sheet, free)

    def _first_verdict(self, column: int) -> Verdict:
        name, choice = self._sheet.names[column], self.chosen[column]
        # A column such as `ppg_timestamp` would be mistaken for a signal.
        is_time = not choice.kind and is_time_name(name) and named_kind(name) not in ("ibi", "hr")
        # A gyroscope's file calls its axes x, y and z too.
        is_other_sensor = not choice.kind and len(name) == 1 and self._file_kind() == "ignore"
        return "ignore" if column == self.time or is_time or is_other_sensor else choice.verdict

    def _file_kind(self) -> Verdict:
        return named_kind(PurePath(self._sheet.where).name.partition(".")[0])

    def _check_claims(self) -> None:
        routes = self._signals()
        for route in routes:
            for column in route.columns:
                if self.chosen[column].kind is None:
                    self._check_claim(column, route.kind, {other.kind for other in routes})

    def _check_claim(self, column: int, kind: Kind, kinds: set[Kind]) -> None:
        sheet, name = self._sheet, self._sheet.names[column]
        has_unit = bool(unit_scale(kind, sheet.units[column] or split_unit(name)[1]))
        values = partial(sheet.preview, column, is_long=kind == "hr" or named_kind(name) is None)
        finding = claims.check(claims.Claim(name, kind, has_unit, values, self._step_s))
        if finding and finding.kind != kind and finding.kind in kinds:
            note = f"{finding.note.partition(':')[0]}: it is left out, as another column has that"
            finding = claims.Finding("ignore", note)
        if finding:
            self._overrule(column, finding)

    def _overrule(self, column: int, finding: claims.Finding) -> None:
        self._verdicts[column], self.chosen[column] = finding.kind, Choice(finding.kind)
        self.notices.append(f"column {self._sheet.names[column]} {finding.note}")

    def _unread(self) -> list[int]:
        """Return the columns of numbers that nothing has been decided about, bar counters."""
        sheet = self._sheet
        undecided = [at for at, verdict in enumerate(self._verdicts) if verdict is None]
        previews = {at: sheet.preview(at) for at in undecided if sheet.names[at]}
        return [
            at for at, v in previews.items() if np.isfinite(v).any() and not looks.is_counter(v)
        ]

    def _read_the_only_column(self) -> None:
        """Read a bare list of intervals, or the lone column of a file named for its signal."""
        if len(unread := self._unread()) != 1:
            return
        sheet, (column,) = self._sheet, unread
        values, kind = sheet.preview(column, is_long=True), self._file_kind()
        is_bare = not sheet.heading.is_named and len(sheet.names) <= 2
        if is_bare and (self._step_s or 1.0) > 0.25 and looks.are_intervals(values):
            if len(sheet.names) == 1 or self._are_beat_times(1 - column, values):
                self._overrule(column, claims.Finding("ibi", "holds beat intervals, by its values"))
                self.time = None if len(sheet.names) == 1 else 1 - column
        elif kind in ("ppg", "ecg", "hr", "ibi") and kind == looks.likeliest_kind(values):
            self._overrule(column, claims.Finding(kind, f"is read as {kind}, by the file's name"))

    def _are_beat_times(self, column: int, intervals: Array) -> bool:
        steps = np.diff(self._sheet.preview(column, is_long=True))
        ratios = looks.present(steps / np.where(intervals[1:] > 0, intervals[1:], np.nan))
        return any(looks.is_within(ratios / unit, 0.95, 1.05) for unit in (1e-3, 1.0, 1e3))

    def _refusal(self) -> NoSignalError:
        if self.notices:
            causes = "; ".join(notice.rpartition(": ")[0] for notice in self.notices)
            remedy = "If that is wrong, say what it holds with --column NAME=KIND."
            return NoSignalError(f"{self._sheet.where}: no signal is left: {causes}. {remedy}")
        found = self._sheet.found()
        return NoSignalError(
            f"{self._sheet.where}: no column is named as a signal ({found}). {self._advice()}"
        )

    def _advice(self) -> str:
        sheet, unread = self._sheet, self._unread()
        names = {column: sheet.names[column][:30] for column in unread}
        previews = {at: sheet.preview(at, is_long=len(unread) < 16) for at in unread[:64]}
        varying = [
            at for at, values in previews.items() if len(np.unique(values)) > len(values) / 4
        ]
        for column, values in previews.items():
            if len(varying) < _LEAST_ELECTRODES and (kind := looks.likeliest_kind(values)):
                option = f"--column '{names[column]}={kind}'"
                return f"Column {names[column]} looks like {kind}: if it is, pass {option}."
        if len(varying) >= _LEAST_ELECTRODES:
            like = listing(names[column] for column in varying)
            option = f"--column '{names[varying[0]]}=eeg'"
            return f"If {like} are electrodes, pass {option} and so on; if not, give their kinds."
        is_brief = len(sheet.sample) < looks.LEAST_VALUES
        example = f"{names[unread[-1]]}={'ppg' if is_brief else 'KIND'}" if unread else "NAME=KIND"
        kinds = "" if is_brief else f" The kinds are {', '.join(KINDS)}."
        return f"Say what each holds, as in --column '{example}'.{kinds}"

    def _tidied(self, route: Route) -> Route:
        """Scale raw counts, and order the channels by name. EEG is used by name already."""
        order = list(range(len(route.columns)))
        if route.kind not in ("eeg", "markers"):
            order.sort(key=lambda at: words(route.channels[at]))
        scales = self._sheet.heading.scales
        return replace(
            route,
            columns=tuple(route.columns[at] for at in order),
            channels=tuple(route.channels[at] for at in order if route.channels),
            scale=tuple(route.scale[at] * scales.get(route.columns[at], 1.0) for at in order),
        )


def _with_defaults(told: list[Choice], names: Sequence[str], export: Export | None) -> list[Choice]:
    """Fill in what the export is known to hold, except for kinds that the user has placed."""
    defaults = [choice_of(export.holds(name) if export else "") for name in names]
    placed = {choice.kind for choice in told} - {"ignore"}
    return [
        own if own.kind else Choice("ignore") if usual.kind and usual.kind in placed else usual
        for own, usual in zip(told, defaults, strict=True)
    ]
