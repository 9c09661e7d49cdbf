"""Writes a small file so that a crash or a full disk leaves the old one whole."""

import os
from pathlib import Path

DRAFT_SUFFIX = ".partial"


def replace_file(path: Path, content: bytes) -> None:
    """Make its folder if need be. Only its owner can read it."""
    draft = path.with_name(path.name + DRAFT_SUFFIX)
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        draft.touch(mode=0o600)
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
