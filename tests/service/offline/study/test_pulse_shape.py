import json
from dataclasses import replace

import numpy as np
import pytest

from insula.dsp.errors import InputError
from insula.models.study import covariates, regression
from insula.service.cli.study import command
from insula.service.offline.study import pulse_shape
from insula.service.offline.study.options import Options
from scripts import simulated_cohort as simulated


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(pulse_shape, "CLASSIFIERS", ("Naive Bayes",))
    monkeypatch.setattr(regression, "_OTHERS", {})
    monkeypatch.setattr(covariates, "N_PERMUTATIONS", 39)


def run(manifest, out, **options):
    command("pulse-shape", manifest, out, jobs=1, **options)
    assert {path.name for path in out.iterdir()} == {"cache", "card.json", "report.html"}
    return json.loads((out / "card.json").read_text()), (out / "report.html").read_text()


def test_real_pulses_tell_hypertension_from_normal_beyond_age_and_bmi(data, tmp_path):
    manifest = data / "pressure/manifest.csv"
    card, report = run(manifest, tmp_path, groups="Hypertension, normal", covariates="age,BMI")
    assert card["groups"] == {"hypertension": 54, "normal": 80} and card["auc"] >= 0.85
    beside = card["covariates"]
    assert beside["auc_covariates"] == pytest.approx(0.77, abs=0.01)
    assert beside["signals_add"] and beside["auc_both"] > beside["auc_signals"] == card["auc"]
    assert [each["score"] for each in card["regressions"]] == ["systolic"]
    assert "p002" not in json.dumps(card) and ">p002" not in report


def test_three_groups_are_also_compared_in_pairs_and_blanks_are_named(tmp_path):
    manifest = simulated.write_cohort(tmp_path, simulated.pulse_shape, n_people=42, effect=5)
    header, *rows = manifest.read_text().split()
    rows[:10] = [row.replace("plain", "対照群") for row in rows[:10]]
    rows[0] = rows[0].rpartition(",")[0] + ","
    manifest.write_text("\n".join([header, *rows]), encoding="utf-8")
    card, report = run(manifest, tmp_path / "out", covariates="trait")
    areas = {tuple(each["groups"]): each["auc_signals"] for each in card["pairs"]}
    assert areas["plain", "planted"] > 0.95 and areas["plain", "対照群"] < 0.8
    assert card["groups_differ"] and not card["covariates"]["signals_add"]
    assert "were not shown to add to trait" in card["verdict"]
    assert "Left out of the comparison with trait, for a blank: p01." in card["notes"]
    assert "(3) \N{FIRST STRONG ISOLATE}対照群" in report
    with pytest.raises(InputError, match=r"no column of numbers called 'sex'. Choose from trait"):
        run(manifest, tmp_path / "out", covariates="sex")
    with pytest.raises(InputError, match="no group called 'x'"):
        run(manifest, tmp_path / "out", groups="plain,x")


def test_a_slow_or_absent_pulse_wave_is_refused(tmp_path):
    (ppg,) = simulated.pulse_shape(0, np.random.default_rng(0))
    slow = replace(ppg[::10], stream=replace(ppg.stream, rate_hz=12.5))
    skin = replace(ppg, stream=replace(ppg.stream, kind="eda", channels=("eda",), unit="uS"))
    for chunk, message in ((slow, "cannot show a shape"), (skin, "no pulse wave")):
        simulated.write_xdf(tmp_path / "a.xdf", [chunk])
        with pytest.raises(InputError, match=message):
            pulse_shape.measure([tmp_path / "a.xdf"], Options())
