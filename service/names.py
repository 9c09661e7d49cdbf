"""Checks on the names and text that users choose."""

import re

from insula.dsp.errors import InputError
from insula.service.limits import MAX_ID_CHARS, MAX_TEXT_CHARS

# The participant of a device that does not say whose it is.
UNNAMED = "default"


def check_participant(participant: str) -> str:
    """Return the id if it can stand as one segment of a URL's path."""
    if not 1 <= len(participant) <= MAX_ID_CHARS:
        raise InputError(
            f"a participant id has 1 to {MAX_ID_CHARS} characters, not {len(participant)}"
        )
    if "/" in participant or not participant.isprintable() or not participant.strip(". "):
        raise InputError(
            f"participant id {participant!r} cannot be part of a URL: "
            "use printable characters other than '/', and not only dots or spaces"
        )
    return participant


def numbered_id(number: int) -> str:
    """Return the id that the service makes up for its nth participant."""
    return f"p{number}"


def id_number(participant: str) -> int:
    """Return the number in an id of the made-up form, and 0 for any other id."""
    return int(found[1]) if (found := re.fullmatch(r"p([1-9][0-9]{0,8})", participant)) else 0


def printable(text: str, instead: str = "") -> str:
    """Replace the characters by which a name could steer a terminal, or break a file's format."""
    return "".join(each if each.isprintable() else instead for each in text)


def check_text(text: str, what: str) -> str:
    if len(text) > MAX_TEXT_CHARS:
        raise InputError(f"{what} has {len(text)} characters: the most is {MAX_TEXT_CHARS}")
    return text
