"""Today's Insula against each recorded release. See "Guard a release" in CONTRIBUTING.md."""

import json
import zipfile
from pathlib import Path

import pytest

from scripts.release.compare import breaks, losses
from scripts.release.observe import (
    CONTENTS_FILE,
    DECLARED_FILE,
    RELEASES,
    SEEN_FILE,
    STORED_FILE,
    observe,
)
from scripts.release.surface import declared
from scripts.release.surface.python import names_in
from scripts.release.surface.schemas import shape

ROOT = Path(__file__).parents[2]
RECORDED = sorted(path.parent for path in RELEASES.glob(f"*/{STORED_FILE}"))


@pytest.fixture(scope="module", params=RECORDED, ids=lambda folder: folder.name)
def release(request):
    return request.param


@pytest.fixture(scope="module")
def today(release):
    return observe(release / STORED_FILE)


def recorded(release, file):
    return json.loads((release / file).read_bytes())


def assert_none(faults):
    lines = list(faults)
    assert not lines, "\n".join(["A promise to users is broken:", *lines])


def test_the_first_release_is_guarded():
    assert RELEASES / "10a2a1e" in RECORDED


def test_declared_commands_events_config_keys_clients_and_python_names_stay(release):
    released = recorded(release, DECLARED_FILE)
    assert_none(breaks(released, declared(ROOT, names_in(released))))


def test_routes_frames_metrics_and_printed_fields_stay(release, today):
    assert_none(breaks(recorded(release, SEEN_FILE), today.surface))


@pytest.mark.parametrize(
    "thing", ["participants", "tokens", "visit", "predictions", "frames", "config", "study"]
)
def test_what_was_stored_reads_the_same(release, today, thing):
    released = recorded(release, CONTENTS_FILE)[thing]
    assert released
    assert_none(losses(released, today.contents[thing], thing))


def test_a_program_that_reads_the_stored_study_card_can_read_a_new_one(release, today):
    with zipfile.ZipFile(release / STORED_FILE) as archive:
        card = json.loads(archive.read("study/card.json"))
    assert_none(breaks(shape("study card", card), today.surface))
