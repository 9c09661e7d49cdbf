"""Synthetic files in the layouts of real apps, from the file to its readings."""

import shlex

import numpy as np
import pytest

from insula.service.pipeline.offline import analyze
from insula.service.sources.files import read_recording

RATES_BPM = {
    **dict.fromkeys(
        (
            *("heartpy_timer_hr.csv", "biopac.txt", "biopac.txt CH1=ecg CH2=eda", "wfdb100.hea"),
            *("h10_rr_garbage.csv", "psl_PPI.txt", "psl_PPG.txt", "vitals_hr_rr.csv", "embrace"),
            *("opensignals_ecg.txt", "apple_ecg.csv", "physionet_samples.csv", "openhrv.csv"),
            *("bidmc_Numerics.csv", "arduino_monitor_stamps.txt 1=time 3=ppg", "elitehrv_rr.txt"),
            *("arduino_merged_line.csv", "emotibit_PG.csv", "welltory_RR.txt", "stamps_freeze.csv"),
            *("rr_several_per_cell.csv", "rr_space_in_cell.csv"),
        ),
        72,
    ),
    "polar_flow.csv": 140,
    "held_rr_1hz_50bpm.csv": 50,
}


def valid(data, case, type_):
    name, *columns = shlex.split(case)
    events = analyze(read_recording(data / "cases" / name, columns=columns))
    return [event for event in events if event.type == type_ and event.valid]


@pytest.mark.parametrize("case", RATES_BPM)
def test_the_heart_rate_is_right(data, case):
    rates = [event.bpm for event in valid(data, case, "heart_rate")]
    assert rates and np.abs(np.array(rates) - RATES_BPM[case]).max() < 2


@pytest.mark.parametrize(
    ("case", "rmssd_ms"),
    [("held_rr_1hz_50bpm.csv", 55), ("rr_space_in_cell.csv", 29), ("elitehrv_rr.txt", 29)],
)
def test_variability_is_right(data, case, rmssd_ms):
    assert valid(data, case, "hrv")[-1].rmssd_ms == pytest.approx(rmssd_ms, abs=2)


def test_no_beat_is_valid_while_the_device_blocks_it(data):
    times = [beat.t for beat in valid(data, "psl_PPI_blocked.txt", "beat")]
    assert len(times) > 20 and not [t for t in times if 20 < t < 50]


@pytest.mark.parametrize("case", ["emotiv.edf", "emotiv_testbench.csv", "emotivpro.csv"])
def test_only_electrodes_are_eeg(data, case):
    eeg = read_recording(data / "cases" / case).get("eeg").stream
    assert (eeg.channels, eeg.rate_hz) == (("AF3", "T7", "Pz", "T8", "AF4"), 128)
