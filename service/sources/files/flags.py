"""A device's own word that a row's values are not to be trusted."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from insula.dsp.arrays import Mask
from insula.service.signals import Kind
from insula.service.sources.files.sheet import Rows, Sheet
from insula.service.sources.recognise import Route
from insula.service.sources.vocabulary import named_kind, words

_BAD_WHEN_SET = re.compile(r"\b(blocker|blocked|invalid|art[ie]fact|leads? off|interpolated)\b")
_BAD_WHEN_CLEAR = re.compile(r"\b(is )?(valid|contact|worn|on wrist)\b")
_SET, _CLEAR = {"1", "1.0", "true", "yes"}, {"0", "0.0", "false", "no"}


@dataclass(frozen=True)
class Flag:
    column: int
    is_bad_when_set: bool
    kinds: frozenset[Kind]
    """The signals that it speaks of."""

    def bad_rows(self, rows: Rows) -> Mask:
        if rows.is_plain:
            return np.asarray(rows.numbers(self.column) == self.is_bad_when_set)
        bad = _SET if self.is_bad_when_set else _CLEAR
        return np.array([cell.casefold() in bad for cell in rows.texts(self.column)], dtype=bool)


def find_flags(sheet: Sheet, candidates: Sequence[int], signals: Sequence[Route]) -> list[Flag]:
    return list(_flags(sheet, candidates, frozenset(route.kind for route in signals)))


def _flags(sheet: Sheet, candidates: Sequence[int], kinds: frozenset[Kind]) -> Iterator[Flag]:
    for column in candidates:
        name = words(sheet.names[column])
        cells = {cell.casefold() for cell in sheet.sampled(column)}
        found = _BAD_WHEN_SET.search(name) or _BAD_WHEN_CLEAR.search(name)
        if not found or not cells <= _SET | _CLEAR or "supported" in name:
            continue
        # A device that cannot sense contact writes 0 throughout.
        if "contact" in name and cells.isdisjoint(_SET):
            continue
        subject = named_kind(name.replace(found[0], ""))
        about = frozenset(kind for kind in kinds if subject in (None, kind))
        yield Flag(column, found.re is _BAD_WHEN_SET, about)
