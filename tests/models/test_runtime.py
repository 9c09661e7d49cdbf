import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from insula.dsp.errors import InputError
from insula.models.arousal import arousal_model
from insula.models.runtime import Model
from insula.models.shipped import DEMO_FOLDER


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(DEMO_FOLDER, tmp_path / "mine")


def edit_card(**changes):
    def edit(folder):
        path = folder / "card.json"
        path.write_text(json.dumps(json.loads(path.read_text()) | changes))

    return edit


def test_a_folder_loads_under_its_own_name(folder):
    model = Model.load(folder)
    probabilities = model.predict(np.ones((3, *model.card.inputs.shape)))
    assert model.name == "mine"
    assert probabilities.sum(axis=1) == pytest.approx([1, 1, 1])


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (shutil.rmtree, "no such folder"),
        (lambda folder: (folder / "card.json").unlink(), "has no card.json"),
        (lambda folder: (folder / "card.json").write_text('{"recipe"'), "card.json is damaged"),
        (lambda folder: (folder / "card.json").write_bytes(b"\xff\0"), "card.json is damaged"),
        (lambda folder: (folder / "model.onnx").unlink(), "has no model.onnx"),
        (lambda folder: (folder / "model.onnx").write_bytes(b"junk"), "model.onnx is damaged"),
        (edit_card(version=99), "format version 99"),
        (edit_card(p_value="small"), "`p_value`"),
        (edit_card(classes=["a", "b"]), "to 2 classes"),
        (edit_card(inputs={"kind": "trials"}), "lacks its channels"),
    ],
)
def test_damage_is_named_in_one_line(folder, damage, cause):
    damage(folder)
    with pytest.raises(InputError, match=cause) as raised:
        Model.load(folder)
    assert str(folder) in str(raised.value) and "\n" not in str(raised.value)


def test_loading_a_model_starts_no_telemetry(tmp_path):
    """ONNX Runtime's uploader would keep its queue and an id for the machine in the home folder."""
    source = "from insula.models.arousal import arousal_model; arousal_model()"
    unset = {
        name: value for name, value in os.environ.items() if not name.startswith(("ORT", "XDG"))
    }
    subprocess.run([sys.executable, "-c", source], env=unset | {"HOME": str(tmp_path)}, check=True)
    assert not list(tmp_path.rglob("*onnxruntime*"))


def test_one_example_gives_what_a_batch_of_it_does_on_each_of_several_threads():
    model = arousal_model()
    examples = np.random.default_rng(0).normal(0, 0.2, (2000, 3)).tolist()
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(model.predict_one, examples))
    assert found == [model.predict([example])[0].tolist() for example in examples]
