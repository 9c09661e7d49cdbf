import numpy as np
import pytest

from insula.dsp.errors import InputError
from insula.service.sources.files import read_recording
from support.logs import PULSE, TIMES, UNIX_S, dates, kinds, lines, values

PPG = "timestamp,ppg\n" + lines("{:.3f},{}", UNIX_S + TIMES, PULSE)


@pytest.fixture
def write(tmp_path):
    def write_(**files):
        for name, content in files.items():
            (tmp_path / f"{name}.csv").write_text(content)
        return [tmp_path / f"{name}.csv" for name in files]

    return write_


def motion(stamps):
    return "time,x,y,z\n" + lines("{},0,0,1", stamps)


@pytest.mark.parametrize(
    ("stamps", "start_s", "note"),
    [
        (np.rint((UNIX_S + 3 + TIMES) * 1e6), 3, "microseconds"),
        (dates(TIMES + 3), 3, ""),
        (dates(TIMES + 3 + 3600), 3, "+1 h off"),
        (TIMES + 3, 0, "shares no clock"),
    ],
    ids=["unix", "dates", "local time", "its own"],
)
def test_each_file_is_put_at_its_true_time(write, stamps, start_s, note):
    for order in (1, -1):
        recording = read_recording(write(a=PPG, b=motion(stamps))[::order])
        assert recording.get("acc").times[0] - recording.get("ppg").times[0] == pytest.approx(
            start_s
        )
        assert note in " ".join(recording.notices)


def test_an_apps_folder_is_one_recording(write, tmp_path):
    def tagged(tag, column):
        header = f"LocalTimestamp,EmotiBitTimestamp,PacketNumber,{tag}\n"
        return header + lines("{:.3f},0,0,{}", UNIX_S + TIMES, column)

    steady = [1] * len(TIMES)
    write(**{tag: tagged(tag, PULSE) for tag in ("PG", "PI")})
    write(**{tag: tagged(tag, steady) for tag in ("AX", "AY", "AZ", "EA", "GX")})
    write(gyroscope=motion(UNIX_S + TIMES))
    recording = read_recording(tmp_path)
    assert kinds(recording) == {"ppg": 2, "acc": 3, "eda": 1}
    assert "no signal was found in GX.csv, gyroscope.csv" in recording.notices


def test_parts_that_follow_each_other_are_joined(write):
    later = "timestamp,ppg\n" + lines("{:.3f},{}", UNIX_S + 10 + TIMES, PULSE)
    recording = read_recording(write(b=later, a=PPG))
    assert values(recording, "ppg") == PULSE * 2 and recording.duration_s == pytest.approx(19.98)


def test_files_of_two_recordings_are_never_mixed(write, tmp_path):
    with pytest.raises(InputError, match="both hold ppg for the same time"):
        read_recording(write(a=PPG, b=PPG))
    with pytest.raises(InputError, match="nor the files of one recording"):
        read_recording(tmp_path)
    with pytest.raises(InputError, match=r"48\.0 hours from the other files"):
        read_recording(write(a=PPG, b=motion(dates(TIMES + 48 * 3600))))


def test_a_column_need_be_in_only_one_file(write):
    files = write(a=PPG.replace("ppg", "ch1"), b=motion(UNIX_S + TIMES))
    assert kinds(read_recording(files, columns=["ch1=ppg"])) == {"ppg": 1, "acc": 3}
    with pytest.raises(InputError, match="'ch2', which no file has"):
        read_recording(files, columns=["ch1=ppg", "ch2=ppg"])
