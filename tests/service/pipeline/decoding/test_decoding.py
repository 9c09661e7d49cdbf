from copy import copy
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from insula.dsp.eeg.cleaner import Cleaner
from insula.dsp.simulate.eeg import CAP_32, EMOTIONS
from insula.models.recipes import load_recipe
from insula.models.shipped import DEMO_PEAK_UV, demo_model
from insula.service.config import Config
from insula.service.offline.training.dataset import gather
from insula.service.pipeline import eeg
from insula.service.pipeline.context import REMEMBERED
from insula.service.pipeline.decoding import STAGES
from insula.service.pipeline.offline import analyze
from insula.service.pipeline.participant import Participant
from support.chunking import events_in_chunks, of_type
from support.decoders import spans, take, trained, trials, with_chunk

RUN = trials(20, seed=9)
EEG, MARKERS = RUN.chunks
VALENCES = ["positive", "negative", "negative", "positive"] * 2


@pytest.fixture(scope="module")
def erp(tmp_path_factory):
    return trained("erp", [take(trials(60, 0))], tmp_path_factory.mktemp("erp"))


@pytest.fixture(scope="module")
def state(tmp_path_factory):
    return trained("state", [spans(VALENCES, 0)], tmp_path_factory.mktemp("state"))


def events(recording, model, type_="prediction"):
    return of_type(analyze(recording, models=[model], stages=STAGES), type_)


def notices(recording, model):
    return [e["message"] for e in events(recording, model, "stream") if e["status"] == "notice"]


def column(predictions, key):
    return [prediction[key] for prediction in predictions]


def shares(predictions):
    return np.array([column(each["probabilities"], "p") for each in predictions])


def test_each_stimulus_gets_a_label_once_its_trial_is_complete(erp):
    predictions = events(RUN, erp)
    assert column(predictions, "marker_t") == MARKERS.times.tolist()
    assert column(predictions, "t") == pytest.approx(MARKERS.times + 1 - 1 / 128)
    assert np.mean(np.equal(column(predictions, "label"), MARKERS.labels)) >= 0.9
    assert all(column(predictions, "valid"))


def test_training_learns_from_the_examples_that_are_decoded(erp):
    contexts = []
    list(analyze(RUN, models=[erp], stages=STAGES, setup=contexts.append))
    decoded = [each.example for each in contexts[0].predictions]
    assert np.array_equal(decoded, gather(load_recipe("erp"), [take(RUN)]).examples.x)
    assert contexts[0].predictions.maxlen == REMEMBERED


def test_models_that_clean_alike_share_the_work_and_predict_as_alone(erp, monkeypatch):
    alone, lengths, process = events(RUN, erp), [], Cleaner.process
    monkeypatch.setattr(
        Cleaner, "process", lambda own, x: lengths.append(len(x)) or process(own, x)
    )
    both = of_type(analyze(RUN, models=[erp, copy(erp)], stages=STAGES), "prediction")
    assert sum(lengths) == len(EEG)
    assert np.array_equal(shares(both), shares(alone).repeat(2, axis=0))


@pytest.mark.parametrize("seed", range(3))
def test_chunking_changes_nothing(erp, state, seed):
    for model in (erp, state):
        chunked = events_in_chunks(RUN, seed, stages=STAGES, models=[model])
        assert of_type(chunked, "prediction") == events(RUN, model)


@pytest.mark.parametrize("order", [(EEG, MARKERS), (MARKERS, EEG)])
def test_markers_may_come_before_or_after_their_samples(erp, order):
    person = Participant("default", Config(), STAGES, [erp])
    made = [e for c in order for e in person.open(c.stream, 0) + person.feed(c, 0)]
    assert of_type(made + person.finish(), "prediction") == events(RUN, erp)


def test_a_prediction_never_depends_on_the_markers_value(erp):
    assert events(with_chunk(RUN, "markers", labels=["?"] * 20), erp) == events(RUN, erp)


def test_an_annotation_cuts_no_trial(erp):
    assert len(events(with_chunk(RUN, "markers", labels=["answer:sad", "1"] * 10), erp)) == 10


def test_another_rate_and_order_of_channels_give_the_same_labels(erp):
    values = signal.resample_poly(EEG.values, 125, 32)[:, ::-1]
    stream = replace(EEG.stream, rate_hz=500, channels=("T6", "t5", "EEG F4-Ref", "F3"))
    other = with_chunk(RUN, "eeg", stream=stream, times=np.arange(len(values)) / 500, values=values)
    assert np.abs(shares(events(other, erp)) - shares(events(RUN, erp))).mean() < 0.02


def test_missing_channels_are_named(erp):
    stream = replace(EEG.stream, channels=("F3", "P7"))
    fewer = with_chunk(RUN, "eeg", stream=stream, values=EEG.values[:, ::2])
    (message,) = notices(fewer, erp)
    assert "needs EEG channels F4, P8" in message
    assert column(events(fewer, erp), "reason") == ["missing_channels"] * 20


def test_too_low_a_rate_is_refused(state):
    stream = replace(EEG.stream, rate_hz=64)
    slow = with_chunk(RUN, "eeg", stream=stream, times=EEG.times[::2], values=EEG.values[::2])
    assert "100 Hz or more" in notices(slow, state)[0]
    assert not events(slow, state)


@pytest.mark.parametrize(
    ("start_s", "end_s", "value", "reason"),
    [(10.4, 10.5, 900.0, "artefact"), (10.4, 10.5, np.nan, "gap"), (6, 12, 0.0, "flat")],
)
def test_a_spoiled_trial_is_invalid_and_later_ones_recover(erp, start_s, end_s, value, reason):
    values = EEG.values.copy()
    values[(EEG.times >= start_s) & (EEG.times < end_s)] = value
    predictions = events(with_chunk(RUN, "eeg", values=values), erp)
    assert (predictions[9]["valid"], predictions[9]["reason"]) == (False, reason)
    assert all(column(predictions[:4] + predictions[14:], "valid"))


def test_white_noise_is_invalid_unless_the_model_learned_from_such(state):
    noise = with_chunk(RUN, "eeg", values=np.random.default_rng(0).normal(0, 20, EEG.values.shape))
    assert set(column(events(noise, state), "reason")) == {"noisy"}
    examples = gather(
        load_recipe("state"), [replace(spans(VALENCES[:2], 0), recording=noise)]
    ).examples
    assert len(examples) == 18 and not examples.inputs.refuses_noise


def test_trials_in_and_across_a_long_gap_are_invalid(erp):
    kept = (EEG.times < 5.5) | (EEG.times >= 12.5)
    broken = with_chunk(RUN, "eeg", times=EEG.times[kept], values=EEG.values[kept])
    assert column(events(broken, erp), "reason") == [""] * 4 + ["gap"] * 8 + [""] * 8


def test_an_unvalidated_model_runs_but_is_invalid(tmp_path):
    model = trained("erp", [take(trials(60, 0, peak_uv=0))], tmp_path)
    predictions = events(RUN, model)
    assert column(predictions, "reason") == ["unvalidated"] * 20
    assert set(column(predictions, "label")) <= {"happy", "sad"}
    assert not any(column(events(RUN, model, "state"), "emotion_valid"))


def test_emotions_and_valence_reach_the_state(erp, state):
    last = events(RUN, erp, "state")[-1]
    assert (last["emotion"], last["emotion_valid"]) == (MARKERS.labels[-1], True)
    assert not last["valence_valid"]
    states = events(spans(["negative", "positive"], 1).recording, state, "state")
    early, late = ([s for s in states if s["t"] < end_s][-1] for end_s in (6, 12))
    assert early["valence"] < 0.5 < late["valence"] and late["valence_valid"]


def test_a_model_can_be_switched_in_while_samples_flow(erp):
    person = Participant("default", Config(), STAGES)
    for chunk in (EEG[:640], MARKERS[:4]):
        person.open(chunk.stream, 0)
        person.feed(chunk, 0)
    person.context.models = [erp]
    made = person.feed(EEG[640:], 0) + person.feed(MARKERS[5:], 0)
    assert column(of_type(made, "prediction"), "label") == column(events(RUN, erp), "label")[5:]


def test_the_demos_model_knows_simulated_people_and_is_never_applied_to_real_ones():
    real = trials(24, 0, peak_uv=DEMO_PEAK_UV, classes=EMOTIONS, channels=CAP_32)
    assert not events(real, demo_model())
    assert "simulated" in notices(real, demo_model())[0]
    simulated = with_chunk(real, "eeg", stream=replace(real.get("eeg").stream, simulated=True))
    labels = column(events(simulated, demo_model()), "label")
    assert np.mean(np.equal(labels, real.get("markers").labels[: len(labels)])) > 0.7


@pytest.mark.parametrize("seed", range(3))
def test_no_reading_comes_before_the_awaited_sample_and_few_waits_are_in_vain(erp, state, seed):
    person = Participant("default", Config(), (*eeg.STAGES, *STAGES), [erp, state])
    lag_s = np.random.default_rng(seed).uniform(0, 0.5)
    for whole in RUN.chunks:
        person.open(whole.stream, 0.0)

    def feed(chunk):
        return [event for event in person.feed(chunk, 0.0) if event.type != "state"]

    n_fed, n_marked, fruitful = 3 * 128, 0, []
    readings = feed(EEG[:n_fed])
    while n_fed < len(EEG):
        n_due = int(MARKERS.times.searchsorted(EEG.times[n_fed] - lag_s))
        readings += feed(MARKERS[n_marked:n_due])
        n_marked, stop = n_due, n_fed + person.chain.samples_needed("eeg")
        assert not feed(EEG[n_fed : stop - 1])
        given = feed(EEG[stop - 1 : stop])
        n_fed, readings, fruitful = stop, readings + given, [*fruitful, bool(given)]
    assert sum(event.type == "prediction" for event in readings) > len(MARKERS)
    assert np.mean(fruitful) > 0.95
    assert person.chain.samples_needed("markers") == person.chain.samples_needed("ppg") == 1
