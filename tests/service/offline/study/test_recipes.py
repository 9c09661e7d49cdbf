import json
from functools import partial

import numpy as np
import pytest

from insula.dsp.eeg.coherence import SOCIAL_BRAIN
from insula.dsp.errors import InputError
from insula.dsp.simulate.eeg import HEADBAND, Rhythm, eeg
from insula.models.study import erps
from insula.service.cli.study import command
from insula.service.offline.study import eeg_markers, markers, wristband
from insula.service.offline.study.decoders import count_answers
from insula.service.offline.study.options import Options
from insula.service.offline.training.runs import Run
from insula.service.signals import Chunk, Recording, Stream
from scripts import simulated_cohort as simulated

FIXED_FIELDS = {"recipe", "classes", "balanced_accuracy", "chance", "p_value", "validated", "auc"}
LONG = "children-of-the-second-school-"


def run(recipe, manifest, **options):
    command(recipe, manifest, out := manifest.parent / "out", jobs=1, **options)
    card = json.loads((out / "card.json").read_text())
    assert card.keys() >= FIXED_FIELDS and (card["recipe"], card["version"]) == (recipe, 1)
    assert {path.name for path in out.iterdir()} == {"cache", "card.json", "report.html"}
    return card, (out / "report.html").read_text()


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    """The ensembles are slow, and have tests of their own."""
    monkeypatch.setattr(erps, "N_PERMUTATIONS", 400)
    for module in (wristband, eeg_markers):
        monkeypatch.setattr(module, "CLASSIFIERS", ("Naive Bayes",))
    monkeypatch.setattr(eeg_markers, "AFTER_SELECTION", ("Naive Bayes",))


def test_wristband_finds_a_planted_heart_rate(tmp_path):
    person = partial(simulated.wristband, duration_s=100)
    manifest = simulated.write_cohort(tmp_path, person, n_people=10, effect=6)
    simulated.write_xdf(tmp_path / "brief.xdf", person(0, np.random.default_rng(1), duration_s=12))
    simulated.write_xdf(tmp_path / "again.xdf", person(0, np.random.default_rng(2)))
    rows = manifest.read_text() + "brief,brief.xdf,plain,0\np01,again.xdf,plain,\n"
    manifest.write_text(rows.replace("planted", "<b>$x$"))
    card, report = run("wristband", manifest)
    assert card["validated"] and card["groups_differ"] and card["simulated"]
    assert (card["groups"], card["n_folds"]) == ({"<b>$x$": 5, "plain": 5}, 10)
    heart_rate = next(each for each in card["features"] if each["measure"] == "meanHR")
    assert np.diff(heart_rate["means"]) == pytest.approx(-30, abs=6)
    by_signal = {each["signal"]: each["balanced_accuracy"] for each in card["classifiers"]}
    assert by_signal.keys() == {"pulse", "interval", "skin", "temperature", "fused"}
    assert by_signal["interval"] > by_signal["temperature"]
    assert card["regressions"][0]["p_corrected"] < 0.05
    assert any(note.startswith("Left out") and "brief" in note for note in card["notes"])
    assert "<b>" not in report and "&lt;b&gt;$x$" in report and "are simulated" in report


def test_wristband_finds_nothing_between_arbitrary_groups_of_real_people(data, tmp_path):
    files = sorted((data / "arousal/hongn").glob("*.zip"), key=lambda path: path.stat().st_size)[:8]
    rows = [f"{path.stem},{path},{'ab'[index % 2]}" for index, path in enumerate(files)]
    (manifest := tmp_path / "manifest.csv").write_text("\n".join(["participant,file,group", *rows]))
    card, report = run("wristband", manifest)
    assert not (card["validated"] or card["simulated"]) and card["p_value"] > 0.05
    assert "No difference between groups was shown" in report


def test_eeg_markers_finds_a_planted_rhythm_with_or_without_pytorch(tmp_path, monkeypatch):
    person = partial(simulated.eeg_markers, duration_s=40, channels=SOCIAL_BRAIN)
    manifest = simulated.write_cohort(tmp_path, person, n_people=10, effect=6)
    with monkeypatch.context() as patch:
        patch.setattr(eeg_markers, "has_torch", lambda: False)
        card, report = run("eeg-markers", manifest)
    assert card["validated"] and "ConvNet was not run" in report
    assert "theta" in card["features"][0]["measure"]
    selected = {each["selection"]: each["balanced_accuracy"] for each in card["selections"]}
    assert selected["forward selection"] >= 0.8 and len(selected) == 3
    signals = {each["signal"] for each in card["classifiers"]}
    assert signals == {"band power", "Morlet", "entropy", "coherence", "fused"}
    pytest.importorskip("torch")
    card, report = run("eeg-markers", manifest)
    assert "was not run" not in report
    assert card["classifiers"][-1]["classifier"] == "1-D ConvNet"
    assert card["classifiers"][-1]["balanced_accuracy"] >= 0.8


def test_morlet_power_is_against_the_labelled_baseline_and_one_bad_electrode_costs_no_other(
    tmp_path,
):
    alpha = Rhythm("TP10", 8, 13, np.where(np.arange(60) < 40, 10.0, 60.0), spread=0.1)
    made = eeg(60, np.random.default_rng(0), rate_hz=128, channels=HEADBAND, rhythms=(alpha,))
    stream = Stream("eeg", HEADBAND, 128, "uV")
    simulated.write_xdf(
        tmp_path / "a.xdf", [Chunk(stream, made.times_s, made.brain * (1, 30, 1, 1))]
    )
    (tmp_path / "a.labels.csv").write_text("start_s,end_s,label\n40,60,Baseline\n")
    windows = markers.measure([tmp_path / "a.xdf"], Options()).windows
    found = dict(zip((name for _, name in windows.features), windows.values.T, strict=True))
    assert np.nanmean(found["TP10 alpha change (dB)"]) == pytest.approx(-15, abs=2)
    assert np.nanmean(found["TP9 alpha change (dB)"]) == pytest.approx(0, abs=2)
    assert np.isnan(found["AF7 alpha (dB)"]).all() and np.isfinite(found["AF8 alpha (dB)"]).all()
    with pytest.raises(InputError, match="no heart, skin or temperature signal"):
        wristband.measure([tmp_path / "a.xdf"], Options())


def test_the_average_reference_is_of_all_electrodes_whichever_are_studied(tmp_path):
    rng, times_s = np.random.default_rng(0), np.arange(30 * 128) / 128
    made = eeg(30, rng, rate_hz=128, channels=HEADBAND, rhythms=())
    shared_uv = 60 * np.sin(2 * np.pi * 10 * times_s)[:, None]
    chunk = Chunk(Stream("eeg", HEADBAND, 128, "uV"), times_s, made.brain + shared_uv)
    simulated.write_xdf(path := tmp_path / "a.xdf", [chunk])
    alpha_db = {}
    for reference in ("none", "average"):
        found = markers.measure([path], Options(channels=("tp9",), reference=reference))
        names = [name for _, name in found.windows.features]
        assert found.reference == reference and {name[:3] for name in names} == {"TP9"}
        alpha_db[reference] = np.median(found.windows.values[:, names.index("TP9 alpha (dB)")])
    assert alpha_db["none"] == pytest.approx(10 * np.log10(60**2 / 2), abs=1)
    assert -10 < alpha_db["average"] < alpha_db["none"] - 15
    with pytest.raises(InputError, match="no signal at Cz"):
        markers.measure([path], Options(channels=("Cz",), reference="average"))


def test_decoding_finds_when_and_where_groups_differ(tmp_path):
    person = partial(simulated.decoding, duration_s=230, channels=("F3", "P7", "P8"))
    manifest = simulated.write_cohort(tmp_path, person, n_people=12, effect=5)
    header, *rows = (
        manifest.read_text().replace("plain", LONG + "a").replace("planted", LONG + "b").split()
    )
    manifest.write_text("\n".join([f"{header},age", *(f"{r},{n % 6}" for n, r in enumerate(rows))]))
    card, report = run("decoding", manifest, covariates="age")
    assert card["group_by_window"]["p_corrected"] < 0.05 and "Group by window" in report
    assert card["covariates"]["signals_add"] and "The signals add to age" in card["verdict"]
    assert f"(2) \N{FIRST STRONG ISOLATE}{LONG}b" in report
    assert card["validated"] and card["groups_differ"] and card["classes"] == ["happy", "sad"]
    differences = {each["measure"]: each for each in card["differences"]}
    assert differences["Own accuracy"]["p_corrected"] < 0.05
    early, late = (
        differences[f"Relevance, {ms} ms"] for ms in ("0\N{EN DASH}400", "800\N{EN DASH}1200")
    )
    assert early["means"][0] > early["means"][1] and late["means"][0] < late["means"][1]
    assert min(early["p_corrected"], late["p_corrected"]) < 0.05
    clusters = card["erp_groups"]["clusters"]
    assert {(each["region"], each["stimulus"]) for each in clusters} == {("left-posterior", "sad")}
    strongest = min(card["correlations"], key=lambda each: each["r"])
    assert (strongest["x"], strongest["y"]) == ("trait", "Own accuracy")
    assert strongest["p_corrected"] < 0.05


def test_decoding_takes_one_group_of_real_people_with_several_runs_each(data, tmp_path):
    files = [data / f"eeg/n170/subject{n}/run{k}.csv.gz" for n in (1, 2) for k in (1, 2)]
    rows = [f"{path.parent.name},{path},all" for path in files]
    (manifest := tmp_path / "manifest.csv").write_text("\n".join(["participant,file,group", *rows]))
    card, report = run("decoding", manifest, classes="1=house,2=face")
    assert card["validated"] and not card["groups_differ"] and card["classes"] == ["house", "face"]
    assert [each["participant"] for each in card["people"]] == ["subject1", "subject2"]
    assert "Groups were not compared" in report


def test_an_answer_belongs_to_the_stimulus_before_it():
    texts = "answer:1 1 answer:House answer:2 2 1 fixation:on answer:2 3 answer:1 2 answer:dog"
    labels = texts.split()
    chunk = Chunk.of_markers(Stream("markers", ()), range(len(labels)), labels)
    take = Run(None, Recording("run", [chunk]))
    counts = count_answers([take, take], ("house", "face"), {"1": "house", "2": "face"})
    assert counts.tolist() == [[2, 2, 0], [0, 0, 2]]
