"""Simulated signals in the layouts of known apps, which open with no options."""

import json
from datetime import datetime

import numpy as np
import openpyxl
import pytest
import wfdb

from insula.dsp.errors import InputError
from insula.service.sources.files import read_recording
from support.logs import ECG, INTERVALS, PULSE, TIMES, UNIX_S, dates, kinds, lines, values

COUNT, UNIX = range(len(TIMES)), UNIX_S + TIMES
NANOS = [762948000_000_000_000 + 20_000_000 * n for n in COUNT]
PLUX = {
    "column": ["nSeq", "I1", "O1", "A1", "A2"],
    "sensor": ["ECG", "EDA"],
    "resolution": [4, 1, 1, 10, 10],
    "sampling rate": 50,
    "device": "bitalino_rev",
}
APPLE = 'Name,A\nDevice,"Watch7,1"\n{}\n\nLead,Lead I\nUnit,µV\n\n'
EMOTIBIT = "LocalTimestamp,EmotiBitTimestamp,PacketNumber,DataLength,TypeTag,{}\n"
EXPORTS = {
    "Polar Sensor Logger": (
        "Phone timestamp;sensor timestamp [ns];channel 0;channel 1;ambient\n"
        + lines("{};{};{};5;-88", dates(TIMES), NANOS, PULSE),
        {"ppg": 2},
        PULSE,
    ),
    "Polar Flow": (
        "Name,Sport,Date,Start time,Duration,HR max,\nA,RUNNING,05-03-2024,10:00:00,00:01:00,190,\n"
        "Sample rate,Time,HR (bpm),Speed (km/h),Temperatures (C),\n"
        + lines(",00:00:{:02},140,9.0,21.5,", range(60)),
        {"hr": 1},
        [140] * 60,
    ),
    "Kubios": (
        "Kubios HRV ANALYSIS RESULTS\n\n Mean HR (beats/min):,72\n 1,2\n 3,4\n"
        ",RR data,,FFT spectrum,\n,Time,RR interval,Frequency,PSD,\n,(s),(ms),(Hz),(ms^2/Hz),\n"
        + lines(",{:.3f},{},0.1,5,", np.cumsum(INTERVALS) / 1000, INTERVALS)
        + ", , ,0.2,6,\n",
        {"ibi": 1},
        INTERVALS,
    ),
    "OpenSignals": (
        f"# OpenSignals Text File Format\n# {json.dumps({'00:07': PLUX})}\n# EndOfHeader\n"
        + lines("{}\t1\t0\t{}\t256\t", COUNT, ECG),
        {"ecg": 1, "eda": 1},
        ECG,
    ),
    "EmotiBit": (
        EMOTIBIT.format("PG") + lines("{:.6f},{},{},3,PG,{}", UNIX, TIMES * 1e3, COUNT, PULSE),
        {"ppg": 1},
        PULSE,
    ),
    "EmotivPRO": (
        "title:a, headset type:INSIGHT, sampling rate:50\n"
        "Timestamp,EEG.Counter,EEG.AF3,MarkerIndex,MarkerType,MarkerValueInt,CQ.AF3,EQ.AF3\n"
        + lines("{:.6f},0,{},{},4,4", UNIX, PULSE, [",," if n != 50 else "1,1,22" for n in COUNT]),
        {"eeg": 1, "markers": 0},
        PULSE,
    ),
    "Apple Watch": (APPLE.format("Sample Rate,512 hertz") + lines("{}.000", ECG), {"ecg": 1}, ECG),
    "Apple Watch in German": (
        APPLE.format('Messrate,"512,4 Hertz"') + lines("{},000", ECG),
        {"ecg": 1},
        ECG,
    ),
    "BIOPAC": (
        "a.acq\n20 msec/sample\n2 channels\nPPG100C\nVolts\nEDA100C\nmicrosiemens\n"
        "min,CH1,CH2,\n,500 samples,500 samples,\n" + lines("{:.8f},{},5,", TIMES / 60, PULSE),
        {"ppg": 1, "eda": 1},
        PULSE,
    ),
    "PhysioNet": (
        "'Elapsed time','MLII'\n'hh:mm:ss.mmm','mV'\n" + lines("'0:{:06.3f}',{}", TIMES, ECG),
        {"ecg": 1},
        ECG,
    ),
    "BrainFlow": (
        lines("{:.6f}\t" + "{:.6f}\t" + "1.000000\t" * 4 + "{:.6f}\t0.000000", COUNT, PULSE, UNIX),
        {"eeg": 4},
        PULSE,
    ),
}


@pytest.mark.parametrize(("content", "expected", "first"), EXPORTS.values(), ids=EXPORTS)
def test_a_known_export_opens_with_no_options(read, content, expected, first):
    recording = read(content)
    assert kinds(recording) == expected
    assert values(recording, next(iter(expected))) == first


def test_what_an_export_says_of_its_values_is_used(read):
    assert values(read(EXPORTS["OpenSignals"][0]), "eda")[0] == pytest.approx(6.25)
    markers = read(EXPORTS["EmotivPRO"][0]).get("markers")
    assert (markers.times.tolist(), markers.labels) == ([1.0], ["22"])
    assert read(EXPORTS["EmotivPRO"][0], columns=["MarkerType=markers"]).get("markers").labels == [
        "1"
    ]
    assert read(EXPORTS["Apple Watch in German"][0]).get("ecg").stream.rate_hz == 512.4


def test_an_export_that_cannot_be_read_as_it_is_says_what_to_do(read):
    with pytest.raises(InputError, match=r"EmotiBit's raw file\. Run EmotiBit's DataParser"):
        read("42878,3573,2,PG,1,100,8941,8870\n" * 5)
    with pytest.raises(InputError, match="begins as OpenSignals' file does"):
        read("# OpenSignals Text File Format\n# {\n" + lines("{}\t1", ECG))


def test_a_wfdb_record_is_read_by_either_of_its_files(tmp_path):
    signals = np.column_stack([ECG, PULSE]).astype(float)
    wfdb.wrsamp("r", 50, ["mV", "NU"], ["II", "PLETH"], signals, fmt=["16"] * 2, write_dir=tmp_path)
    for name in ("r.hea", "r.dat"):
        recording = read_recording(tmp_path / name)
        np.testing.assert_allclose(values(recording, "ecg"), ECG, atol=0.05)
        np.testing.assert_allclose(recording.get("ppg").times, TIMES)
    (tmp_path / "r.dat").unlink()
    with pytest.raises(InputError, match="a file that belongs with it is missing"):
        read_recording(tmp_path / "r.hea")


def test_a_workbook_is_read_from_its_fullest_sheet(tmp_path, read):
    book = openpyxl.Workbook()
    book.active.append(["About this walk"])
    sheet = book.create_sheet("Samples")
    for row in [
        ("Time", "PPG"),
        *zip(map(datetime.fromisoformat, dates(TIMES)), PULSE, strict=True),
    ]:
        sheet.append(row)
    book.save(tmp_path / "walk.xlsx")
    recording = read_recording(tmp_path / "walk.xlsx")
    assert values(recording, "ppg") == PULSE
    np.testing.assert_allclose(recording.get("ppg").times, TIMES, atol=1.1e-3)
    with pytest.raises(InputError, match="not a workbook, or damaged"):
        read("time,ppg\n", name="text.xlsx")
