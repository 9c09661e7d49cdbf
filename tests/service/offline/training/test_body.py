from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from msgspec import structs

from insula.dsp.errors import InputError
from insula.models.recipes import load_recipe
from insula.models.runtime import Model
from insula.service.offline.training.dataset import gather
from insula.service.offline.training.folder import train
from insula.service.offline.training.runs import Run
from insula.service.pipeline.body.personal import arousal_of
from insula.service.pipeline.offline import analyze
from insula.service.signals import Chunk, Stream
from insula.service.sources.files.tables import Span
from support.body import column, person
from support.chunking import events_in_chunks, of_type

KINDS = ("hr", "eda")
ROUNDS = np.array([0, 1, 1, 0, 1, 0, 0, 1])
ROUND_S, REST_S = 50, 70
STARTS_S = REST_S + ROUND_S * np.arange(len(ROUNDS))
STRESS = np.concatenate([np.zeros(REST_S), np.repeat(ROUNDS, ROUND_S)])


def labelled(labels):
    spans = (Span(t, t + ROUND_S, label) for t, label in zip(STARTS_S, labels, strict=True))
    return Run(Path("take.csv"), person(STRESS, KINDS), tuple(spans))


def marked(texts, times_s=STARTS_S + ROUND_S, seed=0):
    recording = person(STRESS, KINDS, seed=seed)
    recording.chunks.append(Chunk.of_markers(Stream("markers", ()), times_s, texts))
    return Run(Path("take.xdf"), recording)


def classes_of_rounds(take, **settings):
    examples = gather(load_recipe("body", **settings), [take]).examples
    return [examples.classes[y] for y in examples.y[np.unique(examples.trial, True)[1]]]


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    recipe, folder = load_recipe("body"), tmp_path_factory.mktemp("models") / "mine"
    train(
        recipe, gather(recipe, [labelled(np.array(["calm", "stressed"])[ROUNDS].tolist())]), folder
    )
    return Model.load(folder)


def test_a_validated_model_takes_the_shipped_ones_place(model):
    later = person(np.repeat([0.0, 1.0], [130, 70]), KINDS, seed=1)
    events = list(analyze(later, models=[model]))
    assert model.card.validated
    assert set(column(events, "arousal", "model")) == {"mine"}
    assert column(events, "arousal", "level", 0, 130).max() < 0.5
    assert column(events, "arousal", "level", 170).min() > 0.5
    pieces = events_in_chunks(later, 0, models=[model])
    assert of_type(pieces, "prediction") == of_type(events, "prediction")


def test_the_shipped_model_stays_if_the_personal_is_unproven_or_lacks_a_sensor(model):
    unproven = replace(model, card=structs.replace(model.card, validated=False))
    for chosen, kinds, reason in (
        (unproven, KINDS, "unvalidated"),
        (model, ["hr"], "missing_signals"),
    ):
        events = list(analyze(person(np.zeros(80), kinds), models=[chosen]))
        assert set(column(events, "prediction", "reason")) == {reason}
        assert set(column(events, "arousal", "model")) == {"arousal"}


def test_ratings_are_split_where_the_person_divides_them():
    pairs = zip([1, 2, 5, 5, 9, 8, 1, 9], [5, 9, 8, 6, 9, 5, 6, 8], strict=True)
    take = marked([f"rating:valence={valence},arousal={arousal}" for valence, arousal in pairs])
    assert classes_of_rounds(take) == [("low arousal", "high arousal")[high] for high in ROUNDS]
    valence = np.array(["negative", "neutral", "positive"])[[0, 0, 1, 1, 2, 2, 0, 2]]
    assert classes_of_rounds(take, target="valence") == valence.tolist()


def test_each_persons_ratings_are_split_apart():
    def rater(name, lowest, seed):
        texts = [f"rating:arousal={lowest + 2 * high}" for high in ROUNDS]
        take = marked(texts, seed=seed)
        return replace(take, recording=replace(take.recording, participant=name))

    examples = gather(load_recipe("body"), [rater("shy", 1, 0), rater("bold", 7, 1)]).examples
    assert examples.y[np.unique(examples.trial, True)[1]].tolist() == [*(1 - ROUNDS)] * 2


def test_a_round_too_short_for_a_window_is_left_out_with_a_note():
    texts = [f"rating:arousal={1 + 8 * high}" for high in [*ROUNDS[:-1], 1]]
    times_s = [*(STARTS_S + ROUND_S)[:-1], STARTS_S[-1] + 12]
    dataset = gather(load_recipe("body"), [marked(texts, times_s)])
    assert len(set(dataset.examples.trial)) == 7
    assert dataset.notes == (
        "Spans or rated rounds with less than one 30 s window of signal were left out: "
        "high arousal (1).",
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [("arousal=4", "every rating"), ("arousal=40", "1 to 9"), ("valence=4", "no ratings")],
)
def test_useless_ratings_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        classes_of_rounds(marked([f"rating:{text}"] * len(ROUNDS)), target="arousal")


def test_a_calibration_is_measured_from_the_live_baseline():
    contexts = []

    def setup(context):
        contexts.append(context)
        context.baseline.take_from(0, 60)

    list(analyze(person(np.ones(70), KINDS), setup=setup))
    texts = ["span:calm", "span:stressed", "span:", contexts[0].baseline.marker()]
    examples = gather(load_recipe("body"), [marked(texts, [70, 120, 220, 230])]).examples
    change_bpm = examples.x[:, examples.inputs.channels.index("meanHR")]
    assert change_bpm == pytest.approx(18 * (examples.y - 1), abs=2)


@pytest.mark.parametrize(
    ("label", "level"),
    [
        *[(label, 0) for label in ("Calm", "resting", "low_arousal", "no-stress", "low")],
        *[(label, 1) for label in ("stress_stroop", "arousal high", "aroused")],
        *[(label, 0.5) for label in ("high valence", "win", "not calm")],
    ],
)
def test_class_names_on_the_scale_of_arousal(label, level):
    assert arousal_of(label) == level
