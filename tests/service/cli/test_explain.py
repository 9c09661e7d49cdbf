import re
import shutil
from dataclasses import replace
from html import unescape

import pytest
from msgspec import structs

from insula.dsp.errors import InputError
from insula.dsp.simulate.body import stress_spells
from insula.models.arousal import arousal_model
from insula.models.explain.methods import class_maps
from insula.models.recipes import load_recipe
from insula.models.runtime import Model
from insula.models.shipped import demo_model
from insula.service.cli.explain import command
from insula.service.config import Config
from insula.service.offline.explain.recorded import cut
from insula.service.offline.explain.report import write_report
from insula.service.offline.training.dataset import gather
from insula.service.offline.training.folder import train
from insula.service.offline.training.runs import Run
from support import body, decoders
from support.service import run_python

CLASSES = {"1": "<b>happy</b>", "2": "$sad$"}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    return [decoders.write_csv(decoders.trials(24, n), folder / f"run{n}.csv") for n in (0, 1)]


@pytest.fixture(scope="module")
def folder(files, tmp_path_factory):
    folder, recipe = tmp_path_factory.mktemp("model"), load_recipe("erp")
    train(recipe, gather(recipe, [Run.read(file) for file in files], CLASSES), folder)
    return folder


def changed(folder, to, **fields):
    structs.replace(Model.load(folder).card, **fields).write(shutil.copytree(folder, to))
    return to


def text_of(path):
    body = path.read_text().partition("<body>")[2]
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", body)).split())


def test_a_folder_is_enough_to_find_each_planted_response_and_rank_by_roar(
    folder, files, tmp_path, capsys
):
    out = tmp_path / "new" / "report.html"
    command(folder, files, out, roar=True)
    text = text_of(out)
    found = re.findall(r"(\S+), the mean of 24 trials. The most relevant channels: (\w+)", text)
    assert [name for name, _ in found] == list(CLASSES.values())
    assert {channel for _, channel in found} <= {"P8", "F3"}
    assert re.search(r"1\. Occlusion.* 4\. Random", text) and "mean nothing" not in text
    assert not re.search(r'(src|href)="(?!data:)', out.read_text())
    assert re.search(r"Retraining .* about \d:\d\d:\d\d left", capsys.readouterr().err)

    command(folder, files, out, roar=True)
    assert capsys.readouterr().err.startswith("Resuming") and text_of(out) == text


def test_an_unvalidated_models_report_says_first_that_it_means_nothing(folder, files, tmp_path):
    command(changed(folder, tmp_path / "m", validated=False), files[:1], tmp_path / "r.html")
    opening = "Insula What m relies on This model is not validated, so its maps mean nothing."
    assert text_of(tmp_path / "r.html").startswith(opening)


def test_trials_with_unknown_markers_are_grouped_by_prediction(folder, files):
    known = cut(Model.load(folder), [Run.read(files[0])], {}, Config())
    unknown = cut(Model.load(folder), [decoders.take(decoders.trials(24, 0))], {}, Config())
    assert known.accuracy > 0.9 and unknown.accuracy is None
    assert (unknown.examples.y == known.examples.y).mean() > 0.9


def test_a_model_of_windows_is_explained_by_channel_even_without_labels(tmp_path):
    take = decoders.spans(["positive", "negative"] * 4, 0)
    model = decoders.trained("state", [take], tmp_path)
    recorded = cut(model, [replace(take, labels=())], {}, Config())
    maps = {"occlusion": class_maps("occlusion", model, recorded.examples)}
    write_report(tmp_path / "r.html", model, recorded, maps, None)
    assert text_of(tmp_path / "r.html").count("The most relevant channels: F3") == 2


def test_the_shipped_arousal_model_relies_on_the_one_signal_that_it_is_given(tmp_path):
    recording = body.person(stress_spells(240, calm_s=150, spell_s=90), ["hr"])
    recorded = cut(arousal_model(), [Run(tmp_path, recording)], {}, Config())
    heart, *skin = class_maps("occlusion", arousal_model(), recorded.examples).T
    assert (heart > 0.1).all() and not any(each.any() for each in skin)


def test_a_convnet_is_explained_by_occlusion_where_there_is_no_pytorch(tmp_path):
    demo = demo_model()
    run = decoders.trials(8, 0, classes=demo.card.classes, channels=demo.card.inputs.channels)
    file = decoders.write_csv(run, tmp_path / "run.csv")
    folder, out = changed(demo.folder, tmp_path / "m", simulated=False), tmp_path / "r.html"
    run_python(f"""
        import sys
        from insula.service.cli import main

        class Absent:
            def find_spec(self, name, *_):
                return None if name in ("torch", "captum") else finder.find_spec(name, *_)

            def __getattr__(self, name):
                return getattr(finder, name)

        from importlib.machinery import PathFinder as finder
        sys.meta_path[sys.meta_path.index(finder)] = Absent()
        sys.argv[1:] = ["explain", {str(folder)!r}, {str(file)!r}, "--out", {str(out)!r}]
        main()
    """)
    assert "Occlusion" in text_of(out)

    pytest.importorskip("captum")
    command(folder, [file], out)
    assert "SmoothGrad squared" in text_of(out)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": ["lime"]}, "choose from occlusion"),
        ({"method": ["lrp-b"]}, "needs a ConvNet"),
        ({"classes": "1=cat"}, "no class 'cat'"),
        ({"classes": "7=$sad$", "roar": True}, "--roar needs"),
    ],
)
def test_bad_options_are_refused(folder, files, tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        command(folder, files, tmp_path / "r.html", **options)


def test_a_recording_is_never_taken_for_the_report(folder, files):
    with pytest.raises(InputError, match="one HTML file"):
        command(folder, files[:1], files[1])


def test_a_simulated_model_is_not_applied_to_a_real_person(files, tmp_path):
    with pytest.raises(InputError, match="simulated people"):
        command(demo_model().folder, files, tmp_path / "r.html")


def test_real_faces_are_told_from_houses_behind_the_ears_soon_after_they_appear(data):
    takes = [Run.read(path) for path in sorted(data.glob("eeg/n170/subject1/*.csv.gz"))]
    recipe = load_recipe("erp")
    examples = gather(recipe, takes).examples
    size = abs(class_maps("occlusion", recipe.fit(examples), examples)).mean(axis=0)
    sample, channel = divmod(size.argmax(), size.shape[1])
    assert examples.inputs.channels[channel] in ("TP9", "TP10")
    assert 0.15 < sample / examples.inputs.rate_hz < 0.35
