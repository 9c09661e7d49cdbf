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
from insula.service.offline.validation.alignment import align
from insula.service.offline.validation.comparison import compare
from insula.service.offline.validation.gate import Gate
from insula.service.offline.validation.pairing import pair_beats, pair_rates
from insula.service.offline.validation.reference import Reference, TrueBeats, counted_rates
from insula.service.sources.files import read_recording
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
    result = figures.document([comparison], [])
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
    beats = figures.document(rows, [])["beats"]
    assert beats["f1"] >= 0.995
    assert beats["valid_share"] >= 0.9
    assert max(beats["ibi_mae_ms"], beats["rmssd_error_ms"]) <= 8


LONG_S = beat_times(100)
LONG_TIMES_S = np.arange(5000) / 50
LONG_PPG = pulses(LONG_S + 0.25, 100, 50.0)
UNIX_S = 1_709_632_800


def test_the_devices_own_rate_is_scored_and_the_verdict_says_which_was_judged(tmp_path, validate):
    write(tmp_path / "log.csv", time=TIMES_S, ppg=PPG, hr=40 + 0 * PPG)
    write(tmp_path / "log.reference.csv", beat_s=TRUE_S)
    status, result, err = validate("log.csv", "--max-error", 3)
    assert status == 0 and result["device"]["heart_rate"]["mae_bpm"] > 15
    assert err.startswith("Passed, judging Insula's readings") and "--gate device" in err
    status, result, err = validate("log.csv", "--max-error", 3, "--gate", "device")
    assert (status, result["gate"]) == (1, "device")
    assert err.startswith("Failed, judging the device's own readings: the mean error is")
    assert "The device and Insula" in (tmp_path / "report.html").read_text()


def figures_of(mae_bpm=1.0, valid_share=0.9, ibi_mae_ms=4.0):
    rate = {"mae_bpm": mae_bpm, "valid_share": valid_share}
    beats = ibi_mae_ms and {"ibi_mae_ms": ibi_mae_ms, "f1": 0.99}
    return {"heart_rate": rate, "beats": beats, "device": None, "skipped": [], "recordings": []}


@pytest.mark.parametrize(
    ("gate", "changed", "failure"),
    [
        (Gate(min_coverage=0.8), {"valid_share": 0.24}, "coverage is 24.0%, under the limit"),
        (Gate(max_interval_error_ms=5), {"ibi_mae_ms": 9}, "interval error is 9.00 ms, over"),
        (Gate(max_interval_error_ms=5), {"ibi_mae_ms": None}, "could not be measured"),
        (Gate(earlier=figures_of(0.95)), {"mae_bpm": 1.2}, "was 0.95 BPM, and is now 1.20 BPM"),
        (Gate(earlier=figures_of()), {"valid_share": 0.85}, "coverage was 90.0%"),
        (Gate(earlier=figures_of()), {"ibi_mae_ms": None}, "is now not measured"),
    ],
)
def test_a_limit_or_a_regression_fails_the_gate(gate, changed, failure):
    assert gate.judge(figures_of())["passed"] is True
    failed = gate.judge(figures_of(**changed))
    assert failed["passed"] is False and failure in failed["verdict"]


def test_separate_files_are_held_to_a_strap_on_another_clock(tmp_path, validate):
    still = np.zeros(len(LONG_TIMES_S))
    write(tmp_path / "app/ppg.csv", time=UNIX_S + LONG_TIMES_S, ppg=LONG_PPG)
    write(tmp_path / "app/acc.csv", time=UNIX_S + LONG_TIMES_S, x=still, y=still, z=1 + still)
    write(tmp_path / "app/strap.csv", time=UNIX_S + 20 + LONG_S[1:], rr=1000 * np.diff(LONG_S))
    _, unaligned, err = validate("app/ppg.csv", "app/acc.csv", "--reference", "app/strap.csv")
    assert unaligned["reference_offset_s"] == 0 and "seems to need a shift of -19." in err
    unaligned["heart_rate"]["mae_bpm"] = 0
    (tmp_path / "earlier.json").write_text(json.dumps(unaligned))
    arguments = ("app", "--reference", "app/strap.csv", "--align", "--compare", "earlier.json")
    _, result, err = validate(*arguments)
    assert result["reference_offset_s"] == pytest.approx(-19.75, abs=0.15) and "to the beat" in err
    assert result["beats"]["ibi_mae_ms"] < 3 < unaligned["beats"]["ibi_mae_ms"]
    assert result["heart_rate"]["by_motion"] and result["device"] is None
    assert result["passed"] is False and "the mean error was 0.00 BPM" in result["verdict"]


def test_beats_give_a_drift_and_a_steady_rate_gives_no_shift():
    true_s = np.cumsum(np.random.default_rng(0).normal(0.8, 0.03, 3000))
    truth = TrueBeats(true_s, 1000 * np.diff(true_s, prepend=np.nan))
    ours = TrueBeats(-47.3 + (1 + 800e-6) * true_s[99:], truth.ibi_ms[99:])
    reference, no_rates = Reference("", counted_rates(truth), truth), (np.empty(0), np.empty(0))
    shift = align(reference, no_rates, ours)
    assert (shift.offset_s, shift.drift) == pytest.approx((-47.3, 800e-6), rel=1e-3)
    seconds = np.arange(600.0)
    steady = Reference("", RateReference(seconds - 8, seconds, 70 + 0 * seconds))
    assert align(steady, (seconds, 70.2 + 0 * seconds), TrueBeats(*no_rates)) is None


def test_a_real_run_is_aligned_to_a_straps_rates_within_half_a_second(data, tmp_path):
    path = sorted((data / "heart-rate/spc-train").glob("*.csv.gz"))[0]
    table = np.loadtxt(str(path).replace(".csv.gz", ".reference.csv"), delimiter=",", skiprows=1)
    write(tmp_path / "strap.csv", timestamp=table[:, 1] + 20, hr=table[:, 2])
    shift = compare(path, read_recording(path), tmp_path / "strap.csv", Config(), True).alignment
    assert shift.offset_s == pytest.approx(-20, abs=0.5) and shift.uncertainty_s < 1
