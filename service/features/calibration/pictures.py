"""The clinic's own pictures for calibration: a folder, with a subfolder for each label."""

import hashlib
import io
import re
import unicodedata
from contextlib import suppress
from pathlib import Path

from insula.dsp.errors import InputError
from insula.service.limits import MAX_ID_CHARS, MAX_PICTURE_LABELS, MAX_PICTURES_PER_LABEL
from insula.service.store.atomic import replace_file

# SVG is left out, because it can hold a script.
MEDIA_TYPES = {
    ".jpg": "image/jpeg",
    ".jpeg": "image/jpeg",
    ".jfif": "image/jpeg",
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
# A larger picture takes a tablet seconds to show.
MAX_PIXELS = 50_000_000
# What some file system forbids, and what has a meaning in a marker or in a list of classes.
_FORBIDDEN = '<>:"/\\|?*,='


class Pictures:
    """Only what the listing shows can be read or deleted: a name is never joined to a path."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def labels(self) -> list[str]:
        return [folders[0].name for folders in self._kinds().values()]

    def sets(self) -> dict[str, dict[str, Path]]:
        """Return the files of each label that has any."""
        return {label: files for label in self.labels() if (files := self.files(label))}

    def files(self, label: str) -> dict[str, Path]:
        files: dict[str, Path] = {}
        for folder in self._kinds().get(_folded(label), []):
            for path in _entries(folder):
                if path.suffix.lower() in MEDIA_TYPES and path.is_file():
                    files[f"{folder.name} {path.name}" if path.name in files else path.name] = path
        return dict(list(files.items())[:MAX_PICTURES_PER_LABEL])

    @staticmethod
    def is_whole(path: Path) -> bool:
        """A file that was copied into the folder has had no other check."""
        try:
            _check_whole(path.read_bytes())
        except (InputError, OSError):
            return False
        return True

    def add(self, label: str, content: bytes) -> None:
        """The file is named for its content, so the same picture is kept only once."""
        self._check_room(label)
        name = hashlib.sha256(content).hexdigest()[:16] + _suffix(content)
        _check_whole(content)
        path = self._kinds().get(_folded(label), [self.folder / label])[0] / name
        try:
            replace_file(path, content)
        except OSError as error:
            raise InputError(f"the picture could not be saved: {error.strerror}") from error

    def remove(self, label: str, name: str | None = None) -> bool:
        """Delete one of a label's pictures, or all, and nothing else. Say if there were any."""
        paths = [path for each, path in self.files(label).items() if name in (None, each)]
        for path in paths:
            path.unlink(missing_ok=True)
            with suppress(OSError):
                path.parent.rmdir()
        return bool(paths)

    def _kinds(self) -> dict[str, list[Path]]:
        """Return each kind's folders: `House` and `house` are one kind."""
        kinds: dict[str, list[Path]] = {}
        for entry in _entries(self.folder):
            if entry.is_dir() and _is_label(entry.name):
                kinds.setdefault(_folded(entry.name), []).append(entry)
        return dict(list(kinds.items())[:MAX_PICTURE_LABELS])

    def _check_room(self, label: str) -> None:
        if not _is_label(label):
            raise InputError(
                f"{label[:MAX_ID_CHARS]!r} cannot be a label: use up to {MAX_ID_CHARS} characters, "
                f"with no dot or space at either end, and none of {' '.join(_FORBIDDEN)}"
            )
        if len({*self._kinds(), _folded(label)}) > MAX_PICTURE_LABELS:
            raise InputError(f"there can be {MAX_PICTURE_LABELS} labels: remove one first")
        if len(self.files(label)) >= MAX_PICTURES_PER_LABEL:
            raise InputError(f"{label!r} has the limit of {MAX_PICTURES_PER_LABEL} pictures")


def _entries(folder: Path) -> list[Path]:
    """Leaves out hidden files, links, and names that are not text."""
    try:
        entries = sorted(folder.iterdir())
    except OSError:
        return []
    # Folded, because macOS names a screenshot with a no-break space, which counts as unprintable.
    visible = (p for p in entries if _folded(p.name).isprintable() and p.name[0] != ".")
    return [path for path in visible if not path.is_symlink()]


def _folded(label: str) -> str:
    return unicodedata.normalize("NFKC", label).casefold()


def _check_whole(content: bytes) -> None:
    from PIL import Image

    try:
        with Image.open(io.BytesIO(content), formats=("JPEG", "PNG", "GIF", "WEBP")) as image:
            if is_fit := image.width * image.height <= MAX_PIXELS:
                image.draft(None, (64, 64))
                image.load()
    except Image.DecompressionBombError:
        is_fit = False
    except (OSError, ValueError, SyntaxError, EOFError) as error:
        raise InputError("this picture is damaged or cut short: save it again") from error
    if not is_fit:
        raise InputError(f"this picture has over {MAX_PIXELS // 10**6} megapixels: make it smaller")


def _is_label(name: str) -> bool:
    is_plain = name.isprintable() and set(name).isdisjoint(_FORBIDDEN)
    return is_plain and 0 < len(name) <= MAX_ID_CHARS and name == name.strip(". ")


def _suffix(content: bytes) -> str:
    for suffix, signature in _SIGNATURES.items():
        if re.match(signature, content, re.DOTALL):
            return suffix
    raise InputError("this is not a picture that can be shown: use JPEG, PNG, GIF or WebP")
