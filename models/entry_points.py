"""Finds and imports what other installed packages add to Insula."""

import sys
from contextlib import redirect_stdout
from importlib.metadata import EntryPoint, entry_points
from typing import Any

# A package that calls sys.exit() as it is imported must not end the service.
LOAD_ERRORS = (Exception, SystemExit)


def installed(group: str) -> list[EntryPoint]:
    """Return a group's entry points, in an order that does not depend on the file system."""
    return sorted(entry_points(group=group), key=lambda entry: (entry.name, entry.value))


def load(entry: EntryPoint) -> Any:
    # Standard output may be carrying events or a document.
    with redirect_stdout(sys.stderr):
        return entry.load()


def describe(entry: EntryPoint) -> str:
    """Name a plug-in, and the package to mend or uninstall."""
    return f"{entry.name!r} of the package {entry.dist.name if entry.dist else entry.module}"
