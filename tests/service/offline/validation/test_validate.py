import json
import re
import sys

import numpy as np
import pytest

from insula.dsp.simulate.rhythm import ecg
from insula.service.cli import main
from insula.service.config import Config
from insula.service.events.heart import Beat, HeartRate
from insula.service.offline.validation import figures
from insula.service.offline.validation.comparison import compare
from insula.service.offline.validation.pairing import pair_beats, pair_rates
from insula.service.offline.validation.reference import TrueBeats
from insula.service.sources.files.tables import RateReference
from support.hearts import beat_times, pulses, recording, strap, waveform

TRUE_S = beat_times(40)
TIMES_S = np.arange(4000) / 100
PPG = pulses(TRUE_S + 0.25, 40, 100.0)


@pytest.fixture
def validate(tmp_path, monkeypatch, capfd):
    """Run the command in this process, in `tmp_path`: gives its status, its JSON and its stderr."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["insula", "validate", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        out, err = capfd.readouterr()
        return ended.value.code or 0, out and json.loads(out), err

    return run


def write(path, **columns):
    path.parent.mkdir(exist_ok=True)
    table = np.column_stack(list(columns.values()))
    np.savetxt(path, table, "%.5f", ",", header=",".join(columns), comments="")


def test_an_ecg_in_the_file_is_the_reference_and_not_the_source(tmp_path, validate):
    lead = ecg(TRUE_S, 40, np.random.default_rng(0), rate_hz=100.0)
    shaking = np.sin(20 * TIMES_S) * (TIMES_S > 30)
    acc = {"acc_x": 0.4 * shaking, "acc_y": 0 * shaking, "acc_z": 1 + 0 * shaking}
    write(tmp_path / "a<b>.csv", time=TIMES_S, ppg=PPG, ecg=lead, **acc)
    status, result, _ = validate("a<b>.csv", "--max-error", 3)
    assert (status, result["passed"], result["version"]) == (0, True, 1)
    assert result["beats"]["f1"] > 0.97
    assert 0.1 < result["beats"]["ibi_mae_ms"] < 3
    assert result["beats"]["valid_share"] < 0.8
    assert [band["motion"] for band in result["heart_rate"]["by_motion"]][::2] == [
        "still",
        "moderate",
    ]

    html = (tmp_path / "report.html").read_text()
    assert html.count('<img src="data:image/png') == 5
    assert not re.search(r"https?:|<script|<b>", html)
    assert f"{result['heart_rate']['mae_bpm']:.2f}" in html


def test_max_error_fails_a_build_and_still_writes_the_report(tmp_path, validate):
    write(tmp_path / "flat.csv", time=TIMES_S, ppg=0 * PPG)
    write(tmp_path / "truth.csv", start_s=[0, 10, 90], end_s=[8, 18, 98], bpm=[300, 300, 300])
    arguments = ("flat.csv", "--reference", "truth.csv", "--out", "new/r.html", "--max-error", 5)
    status, result, err = validate(*arguments)
    assert (status, result["passed"], result["beats"]) == (1, False, None)
    assert (result["heart_rate"]["windows"], result["heart_rate"]["valid_mae_bpm"]) == (2, None)
    assert err.startswith("Failed")
    assert "Failed" in (tmp_path / "new/r.html").read_text()


def test_a_folder_goes_on_past_a_bad_recording_but_does_not_pass(tmp_path, validate):
    for name in ("one", "two", "lonely"):
        write(tmp_path / f"set/{name}.csv", time=TIMES_S, ppg=PPG)
    for name in ("one", "two"):
        write(tmp_path / f"set/{name}.reference.csv", beat_s=TRUE_S)
    status, result, err = validate("set", "--max-error", 5)
    assert [each["name"] for each in result["recordings"]] == ["one.csv", "two.csv"]
    assert result["heart_rate"]["mae_bpm"] < 5
    assert status == 1
    assert "lonely.csv" in result["skipped"][0]
    assert "lonely.csv" in err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["a.csv"], "nothing to compare"),
        (["gone.csv"], "no such file"),
        (["a.csv", "--reference", "gone.csv"], "gone.csv"),
        (["a.csv", "--reference", "unix.csv"], "seconds from the first sample"),
        (["a.csv", "--out", "a.csv"], ".html"),
        (["a.csv", "--max-error", "nan"], "--max-error"),
        (["skin.csv", "--reference", "unix.csv"], "no heart signal"),
        ([".", "--reference", "unix.csv"], "one reference for each"),
    ],
)
def test_bad_input_is_one_line(tmp_path, validate, arguments, cause):
    write(tmp_path / "a.csv", time=TIMES_S, ppg=PPG)
    write(tmp_path / "skin.csv", time=TIMES_S, eda=2 + 0 * PPG)
    write(tmp_path / "unix.csv", beat_s=TRUE_S + 1.7e9)
    status, result, err = validate(*arguments)
    assert (status, result, err.count("\n")) == (2, "", 1)
    assert cause in err
    assert not (tmp_path / "report.html").exists()


def test_a_strap_is_held_to_the_ecg_beside_it(tmp_path):
    lead = waveform("ecg", ecg(TRUE_S, 40, np.random.default_rng(0)), 250.0)
    comparison = compare(tmp_path, recording(lead, strap(TRUE_S)), None, Config())
    result = figures.document([comparison], [], None)
    assert result["recordings"][0]["signal"] == "ibi"
    assert result["beats"]["ibi_mae_ms"] < 1


def test_a_window_with_no_fresh_reading_is_an_invalid_error():
    readings = [HeartRate(t=t, bpm=50 + t, valid=True, quality=1, reason="") for t in (10, 11, 12)]
    ends_s = np.array([8.0, 11.0, 20.0])
    pairs = pair_rates(readings, RateReference(ends_s - 8, ends_s, np.full(3, 60.0)), ends_s)
    assert pairs.error_bpm.tolist() == [-60, 1, 2]
    assert pairs.valid.tolist() == [False, True, False]


def test_beats_are_matched_at_their_lag_and_a_miss_counts():
    true_ms = 1000 * np.diff(TRUE_S, prepend=np.nan)
    seen = np.delete(np.column_stack([TRUE_S + 1.1, true_ms + 4]), [0, 20], axis=0)
    beats = [Beat(t=t, ibi_ms=ms, valid=True, quality=1, reason="") for t, ms in seen]
    pairs = pair_beats(beats, TrueBeats(TRUE_S, true_ms))
    assert pairs.n_true - pairs.n_matched == 2
    assert pairs.error_ms == pytest.approx(4)


def test_limits_of_agreement():
    limits = figures.agreement(np.array([0.0, 1.0, 2.0]))
    assert limits == {"bias": 1, "lower": -0.96, "upper": 2.96}


def test_real_pulses_meet_the_targets(data, tmp_path):
    rows = []
    for path in sorted((data / "beats/bidmc").glob("*.csv.gz"))[1::4]:
        ppg = waveform("ppg", np.loadtxt(path, delimiter=",", skiprows=1, usecols=1), 125.0)
        truth = path.with_name(path.name.replace(".csv.gz", ".reference.csv"))
        rows.append(compare(path, recording(ppg), truth, Config()))
    beats = figures.document(rows, [], None)["beats"]
    assert beats["f1"] >= 0.995
    assert beats["valid_share"] >= 0.9
    assert max(beats["ibi_mae_ms"], beats["rmssd_error_ms"]) <= 8
