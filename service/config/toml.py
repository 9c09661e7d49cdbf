"""Reads TOML as editors save it."""

import tomllib
from typing import Any

from insula.dsp.errors import InputError


def toml_table(data: bytes, where: str) -> dict[str, Any]:
    """Notepad and PowerShell add a byte-order mark, and may write UTF-16."""
    is_wide = data.startswith((b"\xff\xfe", b"\xfe\xff"))
    try:
        return tomllib.loads(data.decode("utf-16" if is_wide else "utf-8-sig"))
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise InputError(f"{where}: line {line} is not UTF-8 text. Save it as UTF-8.") from error
