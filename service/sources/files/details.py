"""What the lines above a table say of it: its rate, and the names and units of its columns.

They may be `key: value` or `key = value`, one to a line or several; two cells; or JSON.
"""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from insula.service.limits import MAX_NAME_CHARS, MAX_RATE_HZ
from insula.service.sources.files.cells import tidy
from insula.service.sources.files.heading import Heading, IsKnown, find_heading, find_samples
from insula.service.sources.vocabulary import seconds_in, words

_NUMBER = r"(\d+(?:\.\d+)?)"
_RATE = re.compile(
    r"\b(?:sampl\w*[ _]?(?:rate|freq\w*)|sampling|fs|srate|odr)(?:\b|_)(?:\W*hz)?\W*"
    rf"{_NUMBER}\s*(?:(k)hz|hz|hertz|sps|samples|[,;\t\"}}]|$)",
    re.IGNORECASE,
)
_PERIOD = re.compile(rf"(?<![\d.,]){_NUMBER} *([a-z]+) ?/ ?sample\b", re.IGNORECASE)
_NAMES = re.compile(r"(channel |column |signal )?(labels?|names)|columns?|channels|signals|fields")
_UNITS = re.compile(r"(channel |column |signal )?units?")
_KEY = re.compile(r"(?:^|[,;\t])[\s#%/]*([^\W\d][\w ]{0,40}?)\s*[:=]")


def described_heading(lines: Sequence[str], is_known: IsKnown) -> Heading:
    """Find a table's heading, and fill in from the details above it whatever its header lacks."""
    heading, samples = find_heading(lines, is_known), find_samples(lines)
    if samples and samples.preamble and not _is_header_of(heading, samples):
        heading = samples
    details, width = list(_details(heading.preamble)), len(heading.names)
    names = _listed(details, _NAMES, width)
    heading = replace(heading, units=heading.units or _listed(details, _UNITS, width))
    if names and not heading.is_named:
        heading = replace(heading, names=names, is_named=True)
    return replace(heading, meanings=names, rate_hz=stated_rate_hz(heading.preamble))


def stated_rate_hz(lines: Sequence[str]) -> float | None:
    for line in lines:
        rate_hz = 0.0
        if found := _RATE.search(line):
            rate_hz = float(found[1]) * (1000 if found[2] else 1)
        elif (found := _PERIOD.search(line)) and float(found[1]) and seconds_in(found[2]):
            rate_hz = 1 / (float(found[1]) * (seconds_in(found[2]) or 1.0))
        if 0 < rate_hz <= MAX_RATE_HZ:
            return rate_hz
    return None


def json_in(lines: Sequence[str]) -> dict[str, Any]:
    """Return the JSON object among some lines, which may be commented out; {} if there is none."""
    text = "\n".join(line.lstrip("#%/ ") for line in lines)
    with suppress(ValueError, RecursionError):
        found: dict[str, Any] = json.JSONDecoder().raw_decode(text, text.index("{"))[0]
        return found
    return {}


def _is_header_of(heading: Heading, samples: Heading) -> bool:
    """Whether what was found is the samples' own header, and not a line of details above them."""
    if not heading.is_named:
        return False
    first, *rest = heading.names
    is_assignment = re.search(r"[:=]\s*\S*\s*\S|[{}]", first) and not re.search(r"[(\[]", first)
    is_pair = len(rest) == 1 and rest[0][:1].isdigit() and len(samples.names) == 1
    is_too_narrow = not rest and len(samples.names) > 2
    is_list = len(rest) == len(samples.names) and _NAMES.fullmatch(words(first))
    return not (is_assignment or is_pair or is_too_narrow or is_list or first.startswith("{"))


def _details(lines: Sequence[str]) -> Iterator[tuple[str, list[str]]]:
    """Yield each key with its value, cut into a list in each way that might be meant."""
    yield from _json_details(json_in(lines), depth=2)
    for line in lines:
        _, *parts = _KEY.split(line)
        if not parts:
            parts = re.split(r"[,;\t]", line.lstrip("#%/ "), maxsplit=1)
        for key, value in zip(parts[::2], parts[1::2], strict=False):
            for separator in (r"[,;\t|]", r"\s+"):
                yield words(key), [c for c in re.split(separator, value.strip(" []")) if c.strip()]


def _json_details(found: dict[str, Any], depth: int) -> Iterator[tuple[str, list[str]]]:
    for key, value in found.items():
        if isinstance(value, dict) and depth:
            yield from _json_details(value, depth - 1)
        elif isinstance(value, list) and all(isinstance(each, str) for each in value):
            yield words(key), value


def _listed(details: list[tuple[str, list[str]]], key: re.Pattern[str], width: int) -> list[str]:
    """Return the first list under such a key that has an entry for each column."""
    for name, cells in details:
        if key.fullmatch(name) and len(cells) == width and not all(map(str.isdigit, cells)):
            return [tidy(cell[:MAX_NAME_CHARS]).strip("\"'") for cell in cells]
    return []
