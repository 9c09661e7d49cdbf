"""How a number in an event is shown: its label, unit and digits, declared on its field.

The dashboard, the spreadsheet, the visit's report and the reference page are all made from this.
"""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from typing import get_args, get_type_hints

from insula.service.events.base import Event


@dataclass(frozen=True, kw_only=True)
class Tile:
    """What a dashboard tile, which is read at a glance, shows differently from a report."""

    label: str | None = None
    unit: str | None = None
    digits: int | None = None


@dataclass(frozen=True, kw_only=True)
class Trend:
    """A chart of the visit so far, on the dashboard."""

    label: str
    caption: str
    colour: str
    """The name of one of the dashboard's colours."""
    least_span: float = 0.0
    """The axis covers at least this much, so that a steady value does not look wild."""


@dataclass(frozen=True)
class Shown:
    """Annotates a number that people read. It gets a tile, a column and a place in reports."""

    label: str
    unit: str = ""
    _: KW_ONLY
    digits: int = 0
    """After the decimal point. The spreadsheet is not rounded to them."""
    flag: str = "valid"
    """The field that says whether to trust this one."""
    column: str | bool = True
    """Its name in the spreadsheet, if not the field's; False keeps it out, and out of reports."""
    tile: Tile | bool = True
    trend: Trend | None = None
    limits: tuple[float, float] | None = None
    """The ends of a fixed scale, which charts then show whole."""


@dataclass(frozen=True, kw_only=True)
class Measure:
    """A field that is `Shown`, with its defaults filled in."""

    event: str
    field: str
    flag: str
    label: str
    unit: str
    digits: int
    column: str
    """Empty if it has none."""
    tile: Tile | None
    trend: Trend | None
    limits: tuple[float, float] | None


def measures_of(events: Iterable[type[Event]]) -> list[Measure]:
    """Return the shown fields of some types of event, in the order in which they are declared."""
    return [
        _measure(event, field, note)
        for event in events
        for field, hint in get_type_hints(event, include_extras=True).items()
        for note in get_args(hint)
        if isinstance(note, Shown)
    ]


def _measure(event: type[Event], field: str, shown: Shown) -> Measure:
    hints, where = get_type_hints(event), f"{event.__name__}.{field}"
    if hints[field] not in (int, float):
        raise TypeError(f"{where} is shown, so it must be an int or a float")
    if hints.get(shown.flag) is not bool:
        raise TypeError(f"{where} is shown, so it needs a bool `{shown.flag}` to vouch for it")
    if shown.digits not in range(10):
        raise ValueError(f"{where} can be shown with from 0 to 9 digits")
    return Measure(
        event=str(event.__struct_config__.tag),
        field=field,
        flag=shown.flag,
        label=shown.label,
        unit=shown.unit,
        digits=shown.digits,
        column=field if shown.column is True else shown.column or "",
        tile=_tile(shown),
        trend=shown.trend,
        limits=shown.limits,
    )


def _tile(shown: Shown) -> Tile | None:
    if not shown.tile:
        return None
    own = shown.tile if isinstance(shown.tile, Tile) else Tile()
    return Tile(
        label=own.label or shown.label,
        unit=shown.unit if own.unit is None else own.unit,
        digits=shown.digits if own.digits is None else own.digits,
    )
