"""A recording as EDF+, read back by MNE. Every signal is simulated."""

from datetime import datetime

import edfio
import mne
import numpy as np
import pytest

from insula.service.offline.visits.edf import export_edf
from insula.service.offline.visits.exclusions import as_reviewed
from insula.service.offline.visits.readings import read_readings
from insula.service.signals import Chunk, Stream
from insula.service.store.edits import add_edit, read_edits
from support.hearts import recording, waveform
from support.visits import record

RATE_HZ = 128
STARTED = datetime(2024, 1, 31, 10, 0, 0)


def exported(path):
    readings = as_reviewed(read_readings(path), read_edits(path))
    (edf := path.with_suffix(".edf")).write_bytes(export_edf(path, readings, "Zoë 1", STARTED))
    return edf


def test_samples_keep_their_values_and_times_and_a_gap_is_marked(tmp_path):
    times = np.arange(20 * RATE_HZ) / RATE_HZ
    values = np.random.default_rng(0).normal(0, 30, (len(times), 2)) + np.array([40_000, -5])
    kept = (times < 8) | (times >= 12)
    cap = Chunk(Stream("eeg", ("Fp1", "Öz"), RATE_HZ, "uV"), times[kept], values[kept])
    markers = Chunk.of_markers(Stream("markers", ()), [2.5, 15], ["span:rest", "a\x14b"])
    path = record(tmp_path / "a.xdf", recording(cap, markers), notes=[(3, "yawned, 眠い")])
    add_edit(path, "span", 4, 5.5, "cough")

    raw = mne.io.read_raw_edf(exported(path), verbose="error")
    assert raw.ch_names == ["EEG Fp1", "EEG Oz"]
    assert (raw.info["sfreq"], raw.n_times) == (RATE_HZ, len(times))
    assert raw.info["meas_date"].replace(tzinfo=None) == STARTED
    assert np.abs(1e6 * raw.get_data().T - values)[kept].max() < 0.01
    noted = {each["description"]: (each["onset"], each["duration"]) for each in raw.annotations}
    assert noted["BAD_gap eeg"] == pytest.approx((8, 4), abs=0.02)
    assert noted["BAD_span cough"] == (4, 1.5)
    assert noted["block: rest"][0] == 2.5
    assert (noted["note: yawned, 眠い"], noted["a b"]) == ((3, 0), (15, 0))


def test_signals_of_odd_rates_and_flat_ones_share_a_file(tmp_path):
    pulse, skin = np.sin(np.arange(1024) / 8), np.full(80, 3.0)
    signals = recording(waveform("ppg", pulse, 51.2), waveform("eda", skin, 4.0))
    edf = edfio.read_edf(exported(record(tmp_path / "a.xdf", signals, events=[])))
    assert edf.reserved == "EDF+C"
    assert edf.get_signal("PPG ppg0").sampling_frequency == pytest.approx(51.2)
    assert edf.get_signal("PPG ppg0").data == pytest.approx(pulse, abs=1e-4)
    assert edf.get_signal("EDA eda0").data == pytest.approx(skin)
