import json
import re
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from insula.dsp.errors import InputError
from insula.models.study import svm
from insula.service import web
from insula.service.cli.study import command
from insula.service.offline.study import epochs, game_events
from scripts import simulated_cohort as simulated


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    """Tuning has a test of its own."""
    monkeypatch.setattr(svm, "tune", lambda *_: (1.0, 1.0))


def run(manifest, **options):
    command("game-events", manifest, out := manifest.parent / "out", jobs=1, **options)
    card = json.loads((out / "card.json").read_text())
    return card, {each["name"]: each for each in card["contrasts"]}


def test_a_cohort_shows_the_planted_response_to_wins_and_none_to_rewards(tmp_path, monkeypatch):
    monkeypatch.setattr(game_events, "CLASSIFIERS", {svm.TESTED: svm.fit_svm})
    person = partial(simulated.game_events, n_matches=8)
    card, contrasts = run(simulated.write_cohort(tmp_path, person, n_people=14, effect=5))
    assert card["validated"] and card["folds_by"] == "person" and card["groups_differ"]
    assert card["events"] == {"win": 56, "loss": 56, "pop": 0, "balloon": 112}
    outcomes = contrasts["Loss against win"]
    assert (outcomes["unit"], outcomes["count"]) == ("people", 14) and outcomes["n_differing"]
    assert all(re.search("EDA|SCR", each["measure"]) for each in outcomes["features"])
    assert not card["rewards"]["validated"]
    assert not contrasts["Interest against social reward"]["n_differing"]


def test_one_recording_is_enough_and_its_two_stretches_of_reward_prove_nothing(tmp_path):
    chunks = simulated.game_events(3, np.random.default_rng(0), n_matches=44)
    simulated.write_xdf(path := tmp_path / "visit.xdf", chunks)
    card, contrasts = run(path)
    assert card["validated"] and card["groups"] == {"all": 1}
    assert contrasts["Win against its baseline"]["unit"] == "events"
    assert "rewards came too few separate times" in card["verdict"]
    for kept, message in (
        (chunks[:-1], "no marker of the game"),
        ([chunks[0], chunks[-1][:3]], "too few matches"),
    ):
        simulated.write_xdf(path, kept)
        with pytest.raises(InputError, match=message):
            run(path)


def test_events_take_the_reward_before_them_and_never_overlap():
    markers = [(0, "game:win"), (5, "game:loss"), (6, "game:reward=social"), (7, "game:pop")]
    found = list(epochs.game_events([*markers, (8, "win"), (12, "game:loss")]))
    assert found == [(0, "win", ""), (7, "pop", "social"), (12, "loss", "social")]


def test_the_game_sends_the_markers_that_are_read():
    source = "".join(path.read_text() for path in Path(web.__file__).parent.glob("game/*.js"))
    assert epochs.REWARD_PREFIX in source
    assert all(re.search(f'"(game:)?{name}"', source) for name in epochs.KINDS + epochs.REWARDS)
