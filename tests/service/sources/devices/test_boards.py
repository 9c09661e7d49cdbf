"""Only the synthetic and playback boards are opened. The rest are only described."""

import asyncio

import numpy as np
import pytest
from brainflow.board_shim import BoardShim

from insula.dsp.errors import InputError
from insula.service.events.base import encode
from insula.service.pipeline.offline import analyze
from insula.service.signals import Chunk, Recording
from insula.service.sources.devices import Address, brainflow
from insula.service.sources.devices.boards import presets_of
from insula.service.sources.files import read_recording
from support.boards import KeptBridge
from support.hearts import pulses

pytestmark = pytest.mark.filterwarnings("ignore:pkg_resources")


def streams(board, electrodes=()):
    number = brainflow.BOARDS[board]
    described = {
        n: BoardShim.get_board_descr(number, n) for n in BoardShim.get_board_presets(number)
    }
    presets = presets_of(board, described, electrodes)
    return {signal.stream.kind: signal.stream for each in presets for signal in each.signals}


def played(board, folder, monkeypatch, *presets):
    """Each preset is (times, {row: values}). Stamps under 0 are played without a pause."""
    paths = []
    for number, (times, rows) in enumerate(presets):
        description = BoardShim.get_board_descr(brainflow.BOARDS[board], number)
        table = np.zeros((len(times), description["num_rows"]))
        table[:, description["timestamp_channel"]] = times - 1000
        for row, values in rows.items():
            table[:, row] = values
        paths.append(folder / f"{number}.csv")
        np.savetxt(paths[-1], table, "%.6f", "\t")
    monkeypatch.setattr(brainflow, "SILENCE_S", 0.5)
    bridge = KeptBridge()
    asyncio.run(brainflow.Driver(Address("brainflow", board), paths).stream(bridge))
    return bridge.recording()


@pytest.mark.parametrize(
    ("board", "expected"),
    [
        ("muse-2", {"eeg": (4, 256, "uV"), "acc": (3, 52, "g"), "ppg": (2, 64, "")}),
        ("muse-2016", {"eeg": (4, 256, "uV"), "acc": (3, 52, "g")}),
        ("cyton-daisy", {"eeg": (16, 125, "uV"), "acc": (3, 125, "g")}),
        ("ganglion-native", {"eeg": (4, 200, "uV"), "acc": (3, 200, "g")}),
        ("unicorn", {"eeg": (8, 250, "uV"), "acc": (3, 250, "g")}),
        ("callibri-ecg", {"ecg": (1, 125, "")}),
        (
            "emotibit",
            {
                "acc": (3, 25, "g"),
                "ppg": (3, 25, ""),
                "eda": (1, 15, "uS"),
                "temp": (1, 15, "degC"),
            },
        ),
    ],
)
def test_every_preset_is_read(board, expected):
    found = {k: (len(s.channels), s.rate_hz, s.unit) for k, s in streams(board).items()}
    assert found == expected


def test_every_board_is_understood_or_has_only_muscle_signals():
    for board in brainflow.BOARDS:
        try:
            assert all(stream.rate_hz > 0 for stream in streams(board).values())
        except InputError:
            assert board.startswith(("gforce", "callibri-emg", "ant-neuro-ee-410"))


def test_electrodes_can_be_moved_or_left_out():
    assert streams("ganglion", ["O1", "", "O2", ""])["eeg"].channels == ("O1", "O2")
    with pytest.raises(InputError, match="has 4 EEG channels"):
        streams("ganglion", ["O1"])


def test_a_real_muse_recording_gives_the_readings_of_its_file(data, tmp_path, monkeypatch):
    eeg = read_recording(data / "eeg/n170/subject1/run1.csv.gz").get("eeg")[: 20 * 256]
    rows = dict(enumerate(eeg.values.T, 1))
    streamed = played("muse-2", tmp_path, monkeypatch, (eeg.times, rows))
    assert streamed.get("eeg").stream.channels == ("TP9", "AF7", "AF8", "TP10")

    def readings(chunk):
        events = analyze(
            Recording("muse", [Chunk(chunk.stream, chunk.times.round(6), chunk.values)])
        )
        return [encode(event) for event in events if event.type.startswith("eeg")]

    assert len(readings(eeg)) > 10
    assert readings(streamed.get("eeg")) == readings(eeg)


@pytest.mark.parametrize(
    ("board", "lit", "ambient"),
    [("muse-2", [2, 3], [1]), ("muse-s-athena", [5, 6, 7, 8], [11, 12, 15, 16])],
)
def test_a_flickering_lamp_is_not_a_pulse(board, lit, ambient, tmp_path, monkeypatch):
    times = np.arange(12 * 64) / 64
    pulse, lamp = pulses(np.arange(0, 13, 0.8), 12), 50 * np.sin(2 * np.pi * 2 * times)
    optics = dict.fromkeys(lit, 100 + pulse) | dict.fromkeys(ambient, lamp)
    idle = (np.zeros(1), {})
    ppg = played(board, tmp_path, monkeypatch, idle, idle, (times, optics)).get("ppg")
    assert ppg.values.max() < 102 and ppg.values.min() >= 0
    events = analyze(Recording("muse", [ppg]))
    rates = [event.bpm for event in events if event.type == "heart_rate" and event.valid]
    assert rates and np.allclose(rates, 75, atol=1)


def test_a_file_of_another_board_is_refused(tmp_path):
    (tmp_path / "muse.csv").write_text("timestamps,TP9,AF7\n")
    with pytest.raises(InputError, match="3 columns, but BrainFlow writes 8"):
        brainflow.Driver(Address("brainflow", "Muse2"), [tmp_path / "muse.csv"])
