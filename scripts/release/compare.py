"""What counts as a broken promise. An addition never does."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

Facts = dict[str, Any]
Surface = dict[str, Facts]
"""Facts by name. A part's name is its owner's, then `PART`, then its own."""

PART = " > "
# Probabilities differ a little between processors and library versions; all else is exact.
TOLERANCES = {"p": 0.01, "confidence": 0.01, "marker_t": 0.001}

# Whether a fact still holds, given its released value and today's. Any other must be equal.
_HOLDS: dict[str, Callable[[Any, Any], bool]] = {
    "accepts": lambda old, new: new is None or set(old) <= set(new),
    "choices": lambda old, new: new is None or all(choice in new for choice in old),
    "offers": lambda old, new: new is None or set(old) <= set(new),
    "minimum": lambda old, new: new is None or new <= old,
    "maximum": lambda old, new: new is None or new >= old,
    "longest": lambda old, new: new is None or new >= old,
    "required": lambda old, new: old or not new,
    "many": lambda old, new: new or not old,
    "gives": lambda old, new: new is not None and set(new) <= set(old),
    "always": lambda old, new: new or not old,
    # Read from prose, which may be reworded, so only a contradiction counts.
    "units": lambda old, new: new is None or bool(set(old) & set(new)),
}
_RESTRICTIONS = ("accepts", "choices", "minimum", "maximum", "longest")


def breaks(released: Surface, today: Surface) -> list[str]:
    """Return a line for each way in which a program written against the release could fail."""
    found = []
    for name, facts in released.items():
        if name in today:
            found += [f"{name}: {change}" for change in _changes(facts, today[name])]
        elif (owner := _owner(name)) in today or owner not in released:
            found.append(f"{name}: removed")
    for name, facts in today.items():
        if name not in released and _owner(name) in released and facts.get("required"):
            found.append(f"{name}: new, and required")
    return found


def losses(released: Any, today: Any, place: str = "", tolerance: float = 0) -> Iterator[str]:
    """Yield a line for each value that the release read from its files, and today's does not."""
    if isinstance(released, dict) and isinstance(today, dict):
        for key, value in released.items():
            if key not in today:
                yield f"{place}/{key}: lost"
            elif key == "among":
                lost: Counter[str] = Counter(value) - Counter(today[key])
                yield from (f"{place}: {item!r} lost" for item in lost)
            else:
                yield from losses(value, today[key], f"{place}/{key}", TOLERANCES.get(key, 0))
    elif isinstance(released, list) and isinstance(today, list):
        if len(released) != len(today):
            yield f"{place}: had {len(released)} items, and now has {len(today)}"
            return
        for index, (old, new) in enumerate(zip(released, today, strict=True)):
            yield from losses(old, new, f"{place}/{index}")
    elif not _is_same(released, today, tolerance):
        yield f"{place}: was {released!r}, and is now {today!r}"


def _changes(old: Facts, new: Facts) -> Iterator[str]:
    for fact, value in old.items():
        holds = _HOLDS.get(fact, _is_same)
        if not holds(value, new.get(fact)):
            yield f"`{fact}` was {value!r}, and is now {new.get(fact)!r}"
    for fact in _RESTRICTIONS:
        if fact in new and fact not in old:
            yield f"newly limited by `{fact}` {new[fact]!r}"


def _is_same(old: Any, new: Any, tolerance: float = 0) -> bool:
    if isinstance(old, float) and isinstance(new, float):
        return math.isclose(old, new, abs_tol=tolerance)
    return bool(old == new)


def _owner(name: str) -> str:
    return name.rpartition(PART)[0]
