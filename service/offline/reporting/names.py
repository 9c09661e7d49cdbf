"""Users' names for groups and classes, as a chart can draw them and still keep them apart.

A chart is an image with one font and little room. Where a name does not fit, or is in a script
that the font lacks, all of the names are numbered, and the page gives the key as text.
"""

import unicodedata
from collections.abc import Iterable
from functools import cache

from matplotlib import font_manager

# Longer names crowd their neighbours on an axis.
MOST_CHARS = 14
# Isolates, so that a name written from right to left does not reorder the text around it.
_OPEN, _CLOSE = "\N{FIRST STRONG ISOLATE}", "\N{POP DIRECTIONAL ISOLATE}"


def labels(names: Iterable[str]) -> list[str]:
    """Return a different label for each name."""
    names = list(names)
    if all(len(name) <= MOST_CHARS and _drawable(name) for name in names):
        return names
    # Words that begin every name tell none apart.
    words = [name.split(" ") for name in names]
    while len(words) > 1 and all(len(each) > 1 and each[0] == words[0][0] for each in words):
        words = [each[1:] for each in words]
    return [_numbered(number, " ".join(each)) for number, each in enumerate(words, 1)]


def key(names: Iterable[str]) -> str:
    """Return a sentence to end a caption with; nothing if the labels are the names."""
    names = list(names)
    if labels(names) == names:
        return ""
    entries = (f"({number}) {_OPEN}{name}{_CLOSE}" for number, name in enumerate(names, 1))
    return f" Key: {'; '.join(entries)}."


def _numbered(number: int, name: str) -> str:
    label = f"({number}) {name}" if _drawable(name) else f"({number})"
    return (
        label if len(label) <= MOST_CHARS else label[: MOST_CHARS - 1] + "\N{HORIZONTAL ELLIPSIS}"
    )


def _drawable(name: str) -> bool:
    """Not every release of Matplotlib joins letters, or sets them from right to left."""
    return all(
        ord(char) in _code_points() and unicodedata.bidirectional(char) not in ("R", "AL")
        for char in name
    )


@cache
def _code_points() -> frozenset[int]:
    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    return frozenset(font.get_charmap())
