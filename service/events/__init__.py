"""The protocol: every event is defined once, in a module of this package."""

import importlib
import pkgutil
from functools import cache

from insula.service.events.base import Event

# Tiles and columns come in the order of these modules, and then of the others by name.
_LEADING = ("heart", "body", "eeg")


@cache
def event_types() -> dict[str, type[Event]]:
    """Return Insula's own event classes, by `type`, in the order in which they are declared."""
    names = dict.fromkeys([*_LEADING, *(found.name for found in pkgutil.iter_modules(__path__))])
    modules = [importlib.import_module(f"{__name__}.{name}") for name in names]
    classes = [
        cls
        for module in modules
        for cls in vars(module).values()
        if isinstance(cls, type) and issubclass(cls, Event) and cls.__module__ == module.__name__
    ]
    return {tag: cls for cls in classes if (tag := tag_of(cls))}


def tag_of(cls: type[Event]) -> str:
    """Return a class's `type`, or "" for one such as Reading, which msgspec tags with its name."""
    tag = str(cls.__struct_config__.tag)
    return "" if tag == cls.__name__ else tag
