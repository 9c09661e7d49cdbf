"""`--column NAME=KIND[:UNIT]`: the user's word on what a column or channel holds."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from insula.dsp.errors import InputError
from insula.service.signals import KINDS, UNITS, Kind
from insula.service.sources.recognise import Route
from insula.service.sources.vocabulary import Verdict, seconds_in, split_unit, unit_scale, words

_CHOOSABLE: tuple[Kind | Literal["time", "ignore"], ...] = (*KINDS, "time", "ignore")
_LISTED = 12


@dataclass(frozen=True)
class Choice:
    kind: Kind | Literal["time", "ignore"] | None = None
    unit: str = ""

    @property
    def verdict(self) -> Verdict:
        return "ignore" if self.kind == "time" else self.kind


class Choices:
    """A column is chosen by its name in any case, with or without its unit, or by its number."""

    def __init__(self, options: Iterable[str] = ()) -> None:
        self._by_name = dict(map(_parse, options))
        self.unmatched: set[str] | None = None
        """Among several files, a name need be in only one: these have been in none so far."""

    def for_several_files(self) -> None:
        self.unmatched = set(self._by_name)

    def __contains__(self, name: str) -> bool:
        return any(_is_named(name, chosen) for chosen in self._by_name)

    def for_columns(self, names: Sequence[str], where: str) -> list[Choice]:
        """Return a choice for each column, blank where none was made."""
        choices = [Choice()] * len(names)
        for chosen, choice in self._by_name.items():
            found = [at for at, name in enumerate(names) if _is_named(name, chosen)]
            found = found or [at for at in range(len(names)) if chosen == str(at + 1)]
            if self.unmatched is not None:
                self.unmatched -= {chosen} if found else set()
            elif not found:
                raise InputError(
                    f"{where}: --column names {chosen!r}, which is not there. "
                    f"Choose from: {listing(names)}."
                )
            for at in found:
                choices[at] = choice
        return choices


def choice_of(holds: str) -> Choice:
    """Read `KIND[:UNIT]`; "" is no choice."""
    return _parse(f"column={holds}")[1] if holds else Choice()


def left_out(names: Sequence[str], chosen: Sequence[Choice], routes: Iterable[Route]) -> list[str]:
    """Return a notice of the columns that no route takes, bar those that the user set aside."""
    used = {column for route in routes for column in route.columns}
    unused = [
        n for at, n in enumerate(names) if n and at not in used and chosen[at].verdict != "ignore"
    ]
    return [f"not used: {listing(unused)}. --column NAME=KIND brings one in"] if unused else []


def listing(names: Iterable[str]) -> str:
    """Name a few of many, for a message."""
    named = [name[:40] for name in names if name]
    more = f" and {len(named) - _LISTED} more" if len(named) > _LISTED else ""
    return ", ".join(named[:_LISTED]) + more


def _is_named(name: str, chosen: str) -> bool:
    wanted = words(chosen).replace(" ", "")
    return wanted in (words(text).replace(" ", "") for text in (name, split_unit(name)[0]))


def _parse(option: str) -> tuple[str, Choice]:
    name, _, holds = option.rpartition("=")
    wanted, _, unit = holds.partition(":")
    kind = next((kind for kind in _CHOOSABLE if kind == wanted.strip().casefold()), None)
    if not name.strip() or kind is None:
        raise InputError(
            f"--column {option}: write NAME=KIND, with one of {', '.join(_CHOOSABLE)}."
        )
    if unit and kind != "ignore":
        scale = seconds_in(unit) if kind == "time" else unit_scale(kind, unit)
        if scale is None and (kind == "time" or kind in UNITS):
            raise InputError(
                f"--column {option}: {unit!r} is not a unit of {kind}: see docs/files.md."
            )
    return name.strip(), Choice(kind, unit)
