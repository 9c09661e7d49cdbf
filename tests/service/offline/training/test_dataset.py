from dataclasses import replace

import numpy as np
import pytest

from insula.dsp.errors import InputError
from insula.models.recipes import load_recipe
from insula.service.config import Config
from insula.service.config.eeg import EegConfig
from insula.service.offline.training.dataset import gather, parse_classes
from insula.service.signals import Chunk, Stream
from insula.service.sources.files.tables import Span
from support.decoders import spans, take, trials, with_chunk

ERP, STATE = load_recipe("erp"), load_recipe("state")
RUN = trials(20, 0)


def relabelled(labels):
    return take(with_chunk(RUN, "markers", labels=labels))


def test_classes_rename_merge_and_choose_labels():
    classes = parse_classes("2=face, 1=house,3=face")
    dataset = gather(ERP, [relabelled(list("11234") * 4)], classes)
    assert dataset.examples.classes == ("face", "house")
    assert dataset.examples.y.tolist() == [1, 1, 0, 0] * 4
    assert "left out: 4 (4)" in dataset.notes[0]


def test_a_stray_marker_is_not_a_class():
    assert gather(ERP, [relabelled(["start", *"ab" * 9, "end"])]).examples.classes == ("a", "b")


def test_a_table_takes_the_place_of_markers():
    table = tuple(Span(t + 0.5, t + 1.5, "x:y"[t % 2 :]) for t in range(12))
    examples = gather(ERP, [replace(take(RUN), labels=table)]).examples
    assert examples.classes == (":y", "x:y") and examples.y.tolist() == [1, 0] * 6


def test_windows_lie_wholly_inside_their_spans_whether_from_a_table_or_from_markers():
    tabled = spans(["positive", "negative", "positive"], 0)
    labels = ["span:positive", "noise", "span:negative", "span:"]
    markers = Chunk.of_markers(Stream("markers", ()), [0, 3, 6, 12], labels)
    marked = take(replace(tabled.recording, chunks=[*tabled.recording.chunks, markers]))
    from_table, from_markers = (gather(STATE, [each]).examples for each in (tabled, marked))
    assert np.bincount(from_table.trial).tolist() == [9, 9, 9]
    assert np.array_equal(from_markers.x, from_table.x[:18])


def test_channels_are_those_that_vary_or_those_asked_for():
    dead = take(with_chunk(RUN, "eeg", values=RUN.get("eeg").values * [1, 0, 1, 1]))
    assert gather(ERP, [dead]).examples.inputs.channels == ("F3", "P7", "P8")
    chosen = ERP.taking(channels=("t6", "left-anterior"))
    assert gather(chosen, [dead]).examples.inputs.channels == ("P8", "F3")


def test_a_prestimulus_baseline_shifts_each_trial_by_the_mean_before_its_marker():
    plain = gather(ERP, [take(RUN)]).examples.x
    corrected = gather(ERP.taking(baseline_s=1.0), [take(RUN)]).examples.x
    # Trials last a second and follow each other, so one's baseline is the trial before it.
    assert corrected[1:] == pytest.approx(plain[1:] - plain[:-1].mean(1, keepdims=True), abs=0.3)


def test_only_the_keys_that_a_config_changes_override_the_recipe():
    config = Config(eeg=EegConfig(low_hz=0.5))
    cleaning = gather(ERP, [take(RUN)], config=config).examples.inputs.cleaning
    assert (cleaning.low_hz, cleaning.high_hz) == (0.5, ERP.inputs.cleaning.high_hz)


@pytest.mark.parametrize(
    ("takes", "classes", "cause"),
    [
        ([take(trials(6, 0))], None, "too few trials: class 'happy' has 3 usable, and needs 5"),
        ([relabelled(["a"] * 20)], None, "only one class, 'a'"),
        ([take(RUN)], "1=house,2=face", r"'house' has 0 .*labels found: (happy|sad) \(10\)"),
        ([take(RUN)], "1=,2=face", "give each label once"),
        ([relabelled(["note:x"] * 20)], None, "no labelled trials"),
        ([take(RUN), take(trials(20, 1, channels=("F3", "P7")))], None, "run1: .* F4, P8"),
        ([take(replace(RUN, chunks=RUN.chunks[1:]))], None, "holds no EEG"),
        ([take(RUN), take(RUN)], None, "same signal"),
    ],
)
def test_unusable_data_is_refused_with_its_cause(takes, classes, cause):
    with pytest.raises(InputError, match=cause):
        gather(ERP, takes, parse_classes(classes))
