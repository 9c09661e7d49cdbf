"""The numbers in a line that a sketch prints, and the names that it gives them."""

import re
from typing import NamedTuple

from insula.service.limits import MAX_CHANNELS

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|nan"
_SEPARATOR = re.compile(r"\s*[,;\t|]\s*")
_BARE = re.compile(rf"(?:{_NUMBER})", re.IGNORECASE)
# `ir:1`, `Avg BPM = 2`, `IR[3]`, `"ir": 4` or `t: 5 ms`. A word after a number is its unit, unless
# it begins the next name. Whatever else touches a number is noise, which may have replaced a digit.
_LABELLED = re.compile(
    rf"""([a-z][\w ()/%-]{{0,63}}?)"?\s*[:=\[]\s*({_NUMBER})
    (?:\s?(bpm|ms|us|[mu]v|m?g|c|%)(?![\w ]*[:=\[]))?(?=[\s,;|\]}}]|$)""",
    re.IGNORECASE | re.VERBOSE | re.ASCII,
)


class Row(NamedTuple):
    names: tuple[str, ...]
    """Blank where the line has bare numbers."""
    values: list[float]


def cells(line: str) -> list[str]:
    parts = _SEPARATOR.split(line.strip().rstrip(",;"))
    return parts if len(parts) > 1 else parts[0].split()


def parse(line: str) -> Row | None:
    """Return a line's numbers, or None if it is a message or noise."""
    if not line.replace("\t", " ").isprintable() or "\N{REPLACEMENT CHARACTER}" in line:
        return None
    bare = cells(line)
    if all(map(_BARE.fullmatch, bare)):
        row = Row(("",) * len(bare), [float(cell) for cell in bare])
    else:
        pairs = _LABELLED.findall(line)
        names = (f"{name.strip()} ({unit})" if unit else name.strip() for name, _, unit in pairs)
        row = Row(tuple(names), [float(value) for _, value, _ in pairs])
    return row if 0 < len(row.values) <= MAX_CHANNELS else None
