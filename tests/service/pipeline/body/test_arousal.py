import numpy as np
import pytest

from insula.dsp.errors import InputError
from insula.dsp.simulate.body import stress_spells
from insula.models.arousal import arousal_model
from insula.service.pipeline.offline import analyze
from insula.service.sources.files import read_recording
from support.body import WRISTBAND, column, person
from support.chunking import events_in_chunks, of_type

# Calm for 150 s, stressed for 90 s, and calm again.
STRESS = stress_spells(360, calm_s=150, spell_s=90)


def run(recording, baseline_s=None):
    return list(
        analyze(recording, setup=lambda c: baseline_s and c.baseline.take_from(*baseline_s))
    )


@pytest.mark.parametrize(
    ("kinds", "signals"),
    [(WRISTBAND, "heart+skin"), (["ppg"], "heart"), (["hr"], "heart"), (["eda"], "skin")],
)
def test_a_smooth_level_follows_stress(kinds, signals):
    events = run(person(STRESS, kinds))
    assert set(np.diff(column(events, "arousal", "t"))) == {1.0}
    assert column(events, "arousal", "valid").all()
    assert set(column(events, "arousal", "signals")) == {signals}
    assert column(events, "arousal", "level", 0, 150).mean() < 0.5
    assert column(events, "arousal", "level", 180, 240).min() > 0.65
    assert column(events, "arousal", "level", 320).mean() < 0.5
    assert np.abs(np.diff(column(events, "arousal", "level"))).max() < 0.08
    assert column(events, "state", "arousal_valid", 80).all()


def test_a_long_spell_is_not_forgotten_and_a_slow_drift_is_no_spell():
    lasting = run(person(np.repeat([0.0, 1.0], [70, 830]), ["eda"]))
    assert column(lasting, "arousal", "level", 800).mean() > 0.55
    drifting = person(np.zeros(1800), ["eda"])
    drifting.chunks[0].values[:, 0] += np.linspace(0, 0.5, 7200)
    assert column(run(drifting), "arousal", "level", 1200).mean() < 0.5


def test_the_baseline_is_the_first_usable_minute():
    recording = person(np.zeros(120), ["eda"])
    recording.chunks[0].values[:80] = 0.0
    events = run(recording)
    progress = column(events, "baseline", "progress")
    assert set(column(events, "baseline", "reason", 0, 20)) == {"no_signal"}
    assert (progress[19], progress[-1]) == (0, 1)
    assert (np.diff(progress) >= 0).all()
    start_t, end_t = (column(events, "baseline", name)[-1] for name in ("start_t", "end_t"))
    assert 20 <= start_t == end_t - 60 < 26
    assert column(events, "arousal", "t")[0] == end_t + 1
    assert column(events, "state", "baseline_progress")[-1] == 1


def test_the_level_is_measured_from_the_span_given():
    events = run(person(np.repeat([0.0, 1.0], [70, 200]), ["hr"]), (120, 180))
    assert column(events, "arousal", "t")[0] == 181
    assert column(events, "arousal", "level").max() < 0.5


def test_a_span_with_no_signal_is_reported_and_the_next_minute_taken():
    recording = person(np.zeros(120), ["eda"])
    recording.chunks[0].values[:160] = 0.0
    events = run(recording, (0, 30))
    assert "unusable_span" in column(events, "baseline", "reason")
    assert column(events, "baseline", "start_t")[-1] > 40
    with pytest.raises(InputError, match="at least 10 s"):
        run(recording, (5, 6))


def test_one_lost_sensor_leaves_the_other_and_two_leave_nothing():
    recording = person(np.zeros(160), ["ppg", "eda"])
    recording.get("eda").values[4 * 90 :] = 0.0
    recording.get("ppg").values[64 * 120 :] = 0.0
    events = run(recording)
    assert set(column(events, "arousal", "signals", 95, 120)) == {"heart"}
    assert column(events, "arousal", "quality", 150).max() == 0
    assert set(column(events, "arousal", "reason", 135)) == {"no_signal"}


def test_exercise_is_noticed_without_an_accelerometer():
    activity = np.repeat([0.0, 1.5, 0.0], [80, 80, 60])
    events = run(person(np.zeros(220), ["ppg", "eda"], activity=activity))
    assert column(events, "arousal", "valid", 0, 80).all()
    assert set(column(events, "arousal", "reason", 115, 160)) == {"motion"}
    assert set(column(events, "arousal", "reason", 200, 220)) == {"recovery"}


def test_exercise_is_not_stress():
    activity = np.repeat([0.0, 0.8, 0.0], [80, 50, 110])
    events = run(person(np.zeros(240), activity=activity))
    assert set(column(events, "arousal", "reason", 95, 130)) == {"motion"}
    assert set(column(events, "arousal", "reason", 140, 175)) == {"recovery"}
    assert column(events, "arousal", "valid", 190).all()
    assert not column(events, "state", "arousal_valid", 96, 175).any()


def test_a_real_treadmill_run_is_invalid(data):
    events = run(read_recording(data / "heart-rate/bami-1/BAMI1_13.csv.gz"), (0, 50))
    assert column(events, "arousal", "valid", 0, 70).all()
    assert set(column(events, "arousal", "reason", 130, 750)) == {"motion"}


@pytest.mark.parametrize("seed", range(2))
def test_chunking_changes_nothing(seed):
    recording = person(STRESS[80:200], [*WRISTBAND, "resp"])
    whole, pieces = run(recording), events_in_chunks(recording, seed)
    for type_ in ("baseline", "arousal"):
        assert len(of_type(whole, type_)) > 50
        assert of_type(pieces, type_) == of_type(whole, type_)


def test_the_shipped_model_rises_with_every_input_and_calls_rest_calm():
    model = arousal_model()
    at_rest, *raised = model.predict(np.vstack([np.zeros(3), 0.1 * np.eye(3)]))[:, 1]
    assert at_rest < min(*raised, 0.45)
    assert model.card.validated
    assert model.card.folds_by == "person"
