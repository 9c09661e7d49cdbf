"""What the installed Insula shows of itself, and makes of one release's stored things."""

import json
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from scripts.release import read
from scripts.release.compare import Surface
from scripts.release.running import serving
from scripts.release.surface.schemas import shape
from scripts.release.tour import printed, tour

RELEASES = Path(__file__).parents[2] / "tests/release/recorded"
STORED_FILE = "stored.zip"
# The surface that the code declares; that which is seen in use; and what the stored things hold.
DECLARED_FILE, SEEN_FILE, CONTENTS_FILE = "declared.json", "seen.json", "contents.json"


class Observed(NamedTuple):
    surface: Surface
    contents: dict[str, Any]


def observe(stored: Path) -> Observed:
    """The service and the commands each get a copy of their own, and run side by side."""
    with TemporaryDirectory() as temporary, ThreadPoolExecutor() as pool:
        served, filed = Path(temporary, "served"), Path(temporary, "filed")
        with zipfile.ZipFile(stored) as archive:
            archive.extractall(served)
            archive.extractall(filed)
        live = pool.submit(_served, served)
        card = pool.submit(read.study_card, filed)
        outputs = pool.submit(printed, filed)
        contents = {"config": read.config(filed), "predictions": read.predictions(filed)}
        surface = outputs.result() | shape("study card", card.result())
        contents["study"] = read.study_identity(card.result())
        return Observed(surface | live.result().surface, contents | live.result().contents)


def _served(folder: Path) -> Observed:
    token = json.loads((folder / "tokens.json").read_text())["clinician"]
    with serving(folder, token) as service:
        contents = {
            "participants": read.participants(service),
            "tokens": read.tokens(service, folder),
            "visit": read.visit(service, "p1"),
        }
        surface, contents["frames"] = tour(service, folder)
    return Observed(surface, contents)
