import json
import subprocess

import numpy as np
import pytest

from insula.models.runtime import Model
from insula.service.offline.reporting.spreadsheet import write_csv
from insula.service.offline.training.runs import Run
from insula.service.pipeline.decoding import STAGES
from insula.service.pipeline.offline import analyze
from insula.service.sources.files import read_recording
from support import decoders
from support.chunking import of_type
from support.service import INSULA, insula, running_service


def test_train_writes_a_folder_and_gives_a_verdict(tmp_path):
    files = [decoders.write_csv(decoders.trials(30, n), tmp_path / f"{n}.csv") for n in range(2)]
    out = tmp_path / "model"
    done = insula("train", "erp", *files, "--out", out, "--classes", "1=<b>house,2=face")
    assert done.returncode == 0, done.stderr
    assert "Validated: balanced accuracy" in done.stdout and "100%" in done.stderr
    assert {path.name for path in out.iterdir()} == {"card.json", "model.onnx", "report.html"}
    card = json.loads((out / "card.json").read_text())
    assert (card["recipe"], card["classes"]) == ("erp", ["<b>house", "face"])
    assert (card["folds_by"], card["chance"], card["validated"]) == ("run", 0.5, True)
    assert card["inputs"]["channels"] == list(decoders.CHANNELS)
    report = (out / "report.html").read_text()
    assert "&lt;b&gt;house" in report and "<b>house" not in report


def test_bad_input_is_one_line_and_leaves_no_folder(tmp_path):
    file = decoders.write_csv(decoders.trials(6, 0), tmp_path / "short.csv")
    done = insula("train", "erp", file, "--out", tmp_path / "model")
    assert done.returncode == 2 and not (tmp_path / "model").exists()
    (line,) = done.stderr.splitlines()
    assert "short.csv: too few trials" in line


def test_one_take_a_class_still_gives_a_model_that_says_it_is_untested(tmp_path):
    takes = [decoders.spans([label], seed) for seed, label in enumerate(["positive", "negative"])]
    card = decoders.trained("state", takes, tmp_path).card
    assert not card.validated and card.n_folds == 0
    assert "too few independent groups" in (tmp_path / "report.html").read_text()


def test_random_labels_on_real_eeg_score_chance(data, tmp_path):
    """Cleaning each class apart, as the published pipeline does, scores 0.92 on these labels."""
    for path in data.glob("eeg/eeglab/eeglab_data.*"):
        (tmp_path / path.name).write_bytes(path.read_bytes())
    file = tmp_path / "eeglab_data.set"
    onsets_s = [t for t, label in Run.read(file).markers() if label == "square"]
    labels = np.random.default_rng(0).permutation(["happy", "sad", "angry", "fear"] * 20)
    rows = [(t, t + 1.5, label) for t, label in zip(onsets_s, labels, strict=True)]
    write_csv(tmp_path / "eeglab_data.labels.csv", ["start_s", "end_s", "label"], rows)
    assert insula("train", "erp", file, "--out", tmp_path / "model").returncode == 0
    card = Model.load(tmp_path / "model").card
    assert card.n_examples > 70 and card.inputs.cleaning.ica
    assert card.balanced_accuracy < 0.37 and not card.validated


def test_a_convnet_trained_on_five_runs_labels_the_sixth_live_as_offline(data, tmp_path):
    pytest.importorskip("torch")
    from insula.models.card import ONNX_FILE, Card
    from insula.models.recipes import load_recipe
    from insula.service.offline.training.dataset import gather

    *five, sixth = sorted(data.glob("eeg/n170/subject1/*.gz"))
    recipe = load_recipe("convnet")
    examples = gather(recipe, [Run.read(path) for path in five]).examples
    network = recipe.fit(examples)
    # Evaluation is tested elsewhere, and would cost eight more fits.
    untested = {"validated": False, "balanced_accuracy": 0.5, "chance": 0.5, "p_value": 1.0}
    Card(recipe="convnet", classes=("1", "2"), inputs=examples.inputs, **untested).write(tmp_path)
    (tmp_path / ONNX_FILE).write_bytes(network.to_onnx(examples.inputs.shape).SerializeToString())
    model = Model.load(tmp_path)
    assert model.predict(examples.x) == pytest.approx(network.predict(examples.x), abs=1e-4)

    offline = of_type(analyze(read_recording(sixth), models=[model], stages=STAGES), "prediction")
    replay = [*INSULA, "replay", str(sixth), "--speed", "30", "--participant", "sixth"]
    with (
        running_service(tmp_path / "data", "--model", tmp_path) as service,
        service.events(participant="sixth", types="prediction") as events,
    ):
        subprocess.run(replay, check=True, capture_output=True)
        live = [events.until(type="prediction") for _ in offline]
    assert len(offline) > 190
    assert [each["label"] for each in live] == [each["label"] for each in offline]
    confidences = [each["confidence"] for each in offline]
    assert [each["confidence"] for each in live] == pytest.approx(confidences, abs=1e-3)
