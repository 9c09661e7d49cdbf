"""The clinic's own pictures for calibration: a folder, with a subfolder for each label."""

import hashlib
import re
from contextlib import suppress
from pathlib import Path

from insula.dsp.errors import InputError
from insula.service.limits import MAX_ID_CHARS, MAX_PICTURE_LABELS, MAX_PICTURES_PER_LABEL

# SVG is left out, because it can hold a script.
MEDIA_TYPES = {
    ".jpg": "image/jpeg",
    ".jpeg": "image/jpeg",
    ".png": "image/png",
    ".gif": "image/gif",
    ".webp": "image/webp",
}
_SIGNATURES = {
    ".jpg": rb"\xff\xd8\xff",
    ".png": rb"\x89PNG",
    ".gif": rb"GIF8",
    ".webp": rb"RIFF.{4}WEBP",
}
# What some file system forbids, and what has a meaning in a marker or in a list of classes.
_FORBIDDEN = '<>:"/\\|?*,='


class Pictures:
    """Only what the listing shows can be read or deleted: a name is never joined to a path."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def labels(self) -> list[str]:
        folders = (entry for entry in _entries(self.folder) if entry.is_dir())
        return [folder.name for folder in folders if _is_label(folder.name)][:MAX_PICTURE_LABELS]

    def files(self, label: str) -> dict[str, Path]:
        entries = _entries(self.folder / label) if label in self.labels() else []
        files = [path for path in entries if path.suffix.lower() in MEDIA_TYPES and path.is_file()]
        return {path.name: path for path in files[:MAX_PICTURES_PER_LABEL]}

    def add(self, label: str, content: bytes) -> None:
        """The file is named for its content, so the same picture is kept only once."""
        self._check_room(label)
        path = self.folder / label / (hashlib.sha256(content).hexdigest()[:16] + _suffix(content))
        partial = path.with_suffix(".partial")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(content)
            partial.replace(path)
        except OSError as error:
            raise InputError(f"the picture could not be saved: {error.strerror}") from error

    def remove(self, label: str) -> bool:
        """Delete a label's pictures, and nothing else. Return whether there were any."""
        if not (files := self.files(label)):
            return False
        for path in files.values():
            path.unlink(missing_ok=True)
        with suppress(OSError):
            (self.folder / label).rmdir()
        return True

    def _check_room(self, label: str) -> None:
        if not _is_label(label):
            raise InputError(
                f"{label[:MAX_ID_CHARS]!r} cannot be a label: use up to {MAX_ID_CHARS} characters, "
                f"with no dot or space at either end, and none of {' '.join(_FORBIDDEN)}"
            )
        if len({*self.labels(), label}) > MAX_PICTURE_LABELS:
            raise InputError(f"there can be {MAX_PICTURE_LABELS} labels: remove one first")
        if len(self.files(label)) >= MAX_PICTURES_PER_LABEL:
            raise InputError(f"{label!r} has the limit of {MAX_PICTURES_PER_LABEL} pictures")


def _entries(folder: Path) -> list[Path]:
    """Leaves out hidden files, links, and names that are not text."""
    try:
        entries = sorted(folder.iterdir())
    except OSError:
        return []
    visible = (path for path in entries if path.name.isprintable() and path.name[0] != ".")
    return [path for path in visible if not path.is_symlink()]


def _is_label(name: str) -> bool:
    is_plain = name.isprintable() and set(name).isdisjoint(_FORBIDDEN)
    return is_plain and 0 < len(name) <= MAX_ID_CHARS and name == name.strip(". ")


def _suffix(content: bytes) -> str:
    for suffix, signature in _SIGNATURES.items():
        if re.match(signature, content, re.DOTALL):
            return suffix
    raise InputError("this is not a picture that can be shown: use JPEG, PNG, GIF or WebP")
