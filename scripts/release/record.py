"""Writes one release's folder. `python -m scripts.release` runs it, with that release installed."""

import json
import sys
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from insula.service import cli
from scripts.release.observe import (
    CONTENTS_FILE,
    DECLARED_FILE,
    RELEASES,
    SEEN_FILE,
    STORED_FILE,
    observe,
)
from scripts.release.surface import declared
from scripts.release.surface.python import names_in_manual
from scripts.release.write import write_stored


def record(name: str, checkout: Path) -> None:
    if Path(cli.__file__).is_relative_to(RELEASES.parents[2]):
        sys.exit("This would record the working tree. Run `make guard-release COMMIT=...`.")
    surface = declared(checkout, names_in_manual(checkout))
    with TemporaryDirectory() as temporary:
        stored, archive = Path(temporary, "stored"), Path(temporary, STORED_FILE)
        stored.mkdir()
        write_stored(stored)
        _pack(stored, archive, private=(temporary, str(checkout), sys.prefix))
        observed = observe(archive)
        (folder := RELEASES / name).mkdir(parents=True, exist_ok=True)
        (folder / STORED_FILE).write_bytes(archive.read_bytes())
    (folder / DECLARED_FILE).write_text(_lines(surface), encoding="utf-8")
    (folder / SEEN_FILE).write_text(_lines(observed.surface), encoding="utf-8")
    (folder / CONTENTS_FILE).write_text(_lines(observed.contents), encoding="utf-8")
    print(f"Recorded {len(surface | observed.surface)} public names in {folder}.")


def _pack(folder: Path, target: Path, private: tuple[str, ...]) -> None:
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=9) as archive:
        for path in sorted(filter(Path.is_file, folder.rglob("*"))):
            if any(text.encode() in path.read_bytes() for text in private):
                sys.exit(f"{path.name} holds a path on this machine, so it cannot be moved.")
            archive.write(path, path.relative_to(folder))


def _lines(entries: dict[str, Any]) -> str:
    """JSON with one entry a line, so that a difference is easy to review."""
    lines = (json.dumps({key: entries[key]}, ensure_ascii=False)[1:-1] for key in sorted(entries))
    return "{\n" + ",\n".join(lines) + "\n}\n"


if __name__ == "__main__":
    record(sys.argv[1], Path(sys.argv[2]))
