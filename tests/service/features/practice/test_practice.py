import asyncio
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binomtest

from insula.dsp.errors import InputError
from insula.dsp.simulate import eeg as simulate
from insula.service.clock import now
from insula.service.events.decoding import Prediction, Probability
from insula.service.features.calibration.takes import takes_of
from insula.service.features.calibration.task import EXPRESSIONS
from insula.service.features.practice import session as session_module
from insula.service.features.practice.coach import Coach
from insula.service.features.practice.difficulty import N_LEVELS, Staircase
from insula.service.features.practice.progress import Share, figures_of
from insula.service.features.practice.rounds import ANSWERS_FILE, stored_visits
from insula.service.features.practice.session import Session
from insula.service.offline.training.runs import Run
from insula.service.store import Store
from insula.service.store.sidecar import write_sidecar
from insula.service.web.access.policy import Grant, refusal
from support import decoders
from support.live import bare_service

MORNING, NOON, NEXT_DAY = (f"2020-01-{at}:00:00+00:00" for at in ("01T10", "01T12", "02T10"))


def other_than(label):
    return EXPRESSIONS[EXPRESSIONS.index(label) - 1]


def play(session, is_right, decodes=None, valid=True):
    """Show a face and answer it. `decodes` says whether a decoder is right, if there is one."""
    turn = session.next_turn()
    label, turn.onset_s = turn.face.label, 5.0
    if decodes is not None:
        session.hear(
            Prediction(
                t=6.2,
                valid=valid,
                quality=1,
                reason="",
                model="m",
                label=label if decodes else other_than(label),
                confidence=1,
                probabilities=[Probability(each, 0.25) for each in EXPRESSIONS],
                marker_t=5.0,
            )
        )
    return session.answer(turn, label if is_right else other_than(label), 1.5)


@pytest.mark.parametrize("limit", [3, 7])
def test_difficulty_settles_where_four_answers_in_five_are_right(limit):
    rng, stairs, hits, levels = np.random.default_rng(0), Staircase(), [], []
    for _ in range(2000):
        hits.append(rng.random() < 0.25 + 0.75 / (1 + np.exp(stairs.level - limit - 1)))
        levels.append(stairs.level)
        stairs.take(hits[-1])
    assert np.mean(hits) == pytest.approx(0.79, abs=0.04)
    assert np.median(levels) == pytest.approx(limit, abs=1)
    first, last = Staircase(1), Staircase(N_LEVELS)
    assert (first.strength, first.shown_s, last.strength, last.shown_s) == (1, 3, 0.4, 1.2)


def test_only_a_valid_right_decoder_earns_a_second_look_and_the_first_answer_stands():
    session = Session(MORNING, ())
    plain = [(True, True, True), (False, False, True), (False, True, False), (False, None, True)]
    assert not any(play(session, *case).earns_second_look for case in plain)
    with pytest.raises(InputError, match="has been answered"):
        session.answer(session.turn, "sad", 1)
    assert play(session, False, True).earns_second_look
    assert session.answer(session.turn, session.turn.face.label, 9).points == 2

    figures = figures_of([session.round])
    assert (figures.person.right, figures.person.of, figures.answer_s) == (1, 5, 1.5)
    assert (figures.decoder.right, figures.decoder.of, figures.chance) == (2, 3, 0.25)
    assert (figures.second_looks.right, figures.points, np.trace(figures.confusion)) == (1, 7, 1)


def test_points_and_level_last_a_visit_and_the_next_begins_a_little_easier():
    first = Session(MORNING, ())
    shown = Counter(play(first, True).label for _ in range(12))
    assert shown == dict.fromkeys(EXPRESSIONS, 3)
    later, next_day = (Session(at, [first.round]) for at in (NOON, NEXT_DAY))
    assert (later.staircase.level, later.points) == (4, 24)
    assert (next_day.staircase.level, next_day.points) == (2, 0)


@pytest.mark.parametrize(
    ("good", "bad"),
    [("+00:00", ""), ("2020", "once"), ('"level": 1', '"level": 99'), ("]", ""), ("1,", "2,")],
)
def test_a_round_that_is_damaged_or_newer_is_left_out_and_the_others_are_read(tmp_path, good, bad):
    play(session := Session(MORNING, ()), True)
    for name in "ab":
        write_sidecar(path := tmp_path / "practice" / name / ANSWERS_FILE, session.round)
    path.write_text(path.read_text().replace(good, bad, 1))
    assert stored_visits(tmp_path) == [[session.round]]


def test_a_screens_token_may_practise_for_its_own_person_and_read_no_results():
    grant, url = Grant("screen", "ada"), "/v1/participants/{}/practice".format
    assert not refusal(grant, "POST", url("ada") + "/trials", "ada")
    assert refusal(grant, "POST", url("bo") + "/trials", "bo")
    assert all(refusal(grant, method, url("ada"), "ada") for method in ("GET", "DELETE"))


def test_an_interval_is_wilsons():
    expected = binomtest(7, 20).proportion_ci(method="wilson")
    assert Share.counting([True] * 7 + [False] * 13).interval == pytest.approx(expected, abs=1e-3)


def test_a_real_decoder_reads_each_face_and_the_trials_are_kept_for_training(tmp_path, monkeypatch):
    takes = [decoders.take(decoders.trials(30, seed)) for seed in (0, 1)]
    model = decoders.trained("erp", takes, tmp_path / "model")
    made = simulate.eeg(
        14,
        np.random.default_rng(2),
        rate_hz=128,
        channels=decoders.CHANNELS,
        responses=simulate.planted(("happy", "sad"), 50),
        trial_s=2.0,
        blinks_per_min=0,
    )
    labels, drawn = iter(made.labels), session_module.drawn_face
    monkeypatch.setattr(session_module, "drawn_face", lambda _: drawn(next(labels)))
    eeg, store = decoders.recording(made).get("eeg"), Store(tmp_path / "data")

    async def scenario():
        service, answers = bare_service(store, [model]), []
        service.attach(coach := Coach(store))
        async with service.running():
            lane, start_s, sent = await service.restored("ada"), now(), 0
            lane.open(eeg.stream)
            for onset_s in made.markers_s:
                _, turn = await coach.next_turn("ada")
                await coach.shown(lane, turn.id, start_s + onset_s)
                part, sent = slice(sent, end := round(128 * (onset_s + 1.9))), end
                times, values = start_s + eeg.times[part], eeg.values[part]
                lane.feed(replace(eeg, times=times, values=values), now())
                await lane.drain()
                answers.append((await coach.answer(lane, turn.id, "angry", 1.0))[1])
        return answers

    answers = asyncio.run(scenario())
    assert len(answers) >= 5 and all(each.earns_second_look for each in answers[1:])
    (take,) = takes_of(store, "ada")
    assert take.origin.counts == Counter(made.labels)
    markers = Run.read(take.recording).markers()
    assert sum(text.startswith("picture:drawn/") for _, text in markers) >= len(answers) - 1


def test_practice_works_on_answers_alone_and_can_be_deleted(service):
    url, post = "/v1/participants/practising/practice", service.http.post
    stale, face = (post(f"{url}/trials").json() for _ in range(2))
    reply, onset = {"answer": face["label"], "answer_s": 2}, service.http.get("/v1/clock").json()
    trial = f"{url}/trials/{face['id']}"
    assert post(f"{url}/trials/{stale['id']}/shown", json={"t": onset["t"]}).status_code == 409
    assert "not been shown" in post(f"{trial}/answer", json=reply).text
    assert "service's clock" in post(f"{trial}/shown", json={"t": onset["t"] + 999}).text
    post(f"{trial}/shown", json={"t": onset["t"]}).raise_for_status()
    assert "one of happy" in post(f"{trial}/answer", json=reply | {"answer": "<b>"}).text
    outcome = post(f"{trial}/answer", json=reply).json()
    assert outcome == {"decoded": "", "second_look": False, "simulated": False, "points": 2}
    post(f"{url}/stop")
    assert post(f"{url}/trials").json()["points"] == 2
    (visit,) = service.http.get(url).json()["visits"]
    assert (visit["person"]["right"], visit["decoder"]["of"]) == (1, 0)
    assert service.http.get("/v1/participants/practising/calibration/stored").json()["takes"] == []
    service.http.delete(url)
    assert service.http.get(url).json()["visits"] == []
