import gzip
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from insula.dsp.errors import InputError
from insula.service.sources.files import read_recording, stream_recording, text

CLEAN = "time,ppg,eda\n0,10.5,1.25\n0.02,-11,1.5\n0.04,1200,1.75\n0.06,13,2\n"
TIMES, PPG = [0, 0.02, 0.04, 0.06], [10.5, -11, 1200, 13]


def with_times(header, stamps):
    return f"{header},ppg\n" + "".join(f"{t},{v}\n" for t, v in zip(stamps, PPG, strict=True))


SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 and tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-le"),
    "windows code page": CLEAN.replace("eda", "EDA (µS)").encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "old line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "thousands": CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "quoted decimal commas": re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "spaces": CLEAN.replace(",", "   "),
    "titles": "PPG and EDA, time in s\nSubject,7\nStart time,12:00\n\n" + CLEAN,
    "commented header": "# " + CLEAN,
    "blank rows and comments": CLEAN.replace("0.04,", "\n,,\n# paused\n0.04,"),
    "repeated header": CLEAN.replace("0.04,", "time,ppg,eda\n0.04,"),
    "case and units": CLEAN.replace("time,ppg,eda", " TIME [s] , Ppg (a.u.) ,GSR_uS"),
    "row of units": CLEAN.replace("eda\n", "eda\ns,-,uS\n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "long minus": CLEAN.replace("-", "\N{MINUS SIGN}"),
    "blank time": CLEAN.replace("0.02,", ","),
    "blank first time": CLEAN.replace("\n0,", "\n,"),
    "milliseconds": with_times("time_ms", [500, 520, 540, 560]),
    "bare milliseconds": with_times("timestamp", [500, 520, 540, 560]),
    "unix microseconds": with_times("ts", [1_700_000_000_000_000 + 20_000 * n for n in range(4)]),
    "minutes": with_times("Elapsed (min)", [t / 60 for t in TIMES]),
    "spreadsheet days": with_times("Time", [f"{45000 + t / 86400:.12f}" for t in TIMES]),
    "durations": with_times("time", [f"0 days 00:00:00.0{n}" for n in "0246"]),
    "another time": with_times("reaction time,t", ["9,0", "5,0.02", "7,0.04", "3,0.06"]),
    "dates": with_times("Timestamp", [f"2024-01-31T10:00:00.0{n}0+01:00" for n in "0246"]),
    "midnight": with_times("Time", ["23:59:59.96", "23:59:59.98", "0:00:00.00", "0:00:00.02"]),
    "ambiguous dates": with_times(
        "Date",
        [
            "01/02/2024 11:59:59.96 PM",
            "01/02/2024 11:59:59.98 PM",
            "02/02/2024 12:00:00.00 AM",
            "02/02/2024 12:00:00.02 AM",
        ],
    ),
    "summer time": with_times(
        "time",
        [
            "2024-03-31 01:59:59.96+01:00",
            "2024-03-31 01:59:59.98+01:00",
            "2024-03-31 03:00:00.00+02:00",
            "2024-03-31 03:00:00.02+02:00",
        ],
    ),
    "rate in a comment": "% Sample Rate = 50 Hz\nppg\n10,5\n-11\n1200\n13\n",
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_a_csv_as_people_save_it_reads_as_a_clean_one(read, content):
    ppg = read(content).get("ppg")
    np.testing.assert_allclose(ppg.times, TIMES, atol=1e-6)
    assert ppg.values[:, 0].tolist() == PPG


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("time,ppg\n", "no samples"),
        ("ppg,ax,ay,az\n1,2,3,4\n", r"no time column \(found: ppg, ax, ay, az\).*--rate"),
        ("time,ch1\n0,1\n", r"found: time, ch1.*--column 'ch1=ppg'"),
        ("0,1\n0.1,2\n", "there is no header"),
        ("time,ppg\n0,1\n1,2\n2,3\n", "samples or milliseconds"),
        ("time,ppg\n0,1\n0,2\n0,3\n", "hardly advances"),
        ("time,ppg\n0.3,1\n0.2,2\n0.1,3\n0,1\n", "backwards"),
        ("time,ppg\n0,1\n\n0.1,about 2\n", "line 4, column ppg: 'about 2' is not a number"),
        ("time,ppg\n0,0,1,5\n0,1,2,5\n", "line 2: 4 cells, but the header has 2"),
        ("time\tppg\n10\t1,234\n20\t999\n", "decimal comma or a thousands separator"),
        ('time,ppg,event\n0,1,"go\n0.1,2,\n', "stray quote"),
        ("time,TP9,AF7\n0,1,2\n1.01,1,2\n2.02,1,2\n", "one EEG sample every 1 s"),
        (b"PK\x03\x04" + bytes(40), "workbook"),
        (bytes(range(256)), "not text"),
        (gzip.compress(CLEAN.encode())[:-12], "cut short"),
    ],
    ids=lambda value: "bytes" if isinstance(value, bytes) else str(value)[:40],
)
def test_what_is_ambiguous_or_broken_is_refused_with_its_cause(read, content, message):
    with pytest.raises(InputError, match=rf"^[^\n]*walk\.csv: [^\n]*{message}[^\n]*$"):
        read(content)


def test_options_settle_what_the_file_does_not(read):
    recording = read("n,ch1,ppg\n0,7,1\n1,8,2\n", columns=["N=time:ms", "ch1=eda:nS", "3=ignore"])
    (eda,) = recording.chunks
    assert (eda.stream.unit, eda.times.tolist()) == ("uS", [0, 0.001])
    np.testing.assert_allclose(eda.values[:, 0], [0.007, 0.008])
    assert read("5\n6\n", rate_hz=4, columns=["1=ppg"]).get("ppg").times.tolist() == [0, 0.25]
    assert read("t,ppg\n0,5\n1,6\n", rate_hz=50).get("ppg").times.tolist() == [0, 0.02]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": ["pgg=ppg"]}, "Choose from: time, ppg, eda"),
        ({"columns": ["ppg=pulse"]}, "write NAME=KIND"),
        ({"columns": ["eda=eda:volts"]}, "not a unit of eda"),
        ({"rate_hz": float("nan")}, "--rate nan"),
    ],
)
def test_a_mistaken_option_is_named(read, options, message):
    with pytest.raises(InputError, match=message):
        read(CLEAN, **options)


def test_a_blank_cell_is_a_lost_sample_but_a_mostly_blank_column_has_its_own_rate(read):
    rows = [f"{n / 64},{'n/a' if n == 5 else n},{'' if n % 16 else 2.5}\n" for n in range(64)]
    recording = read("time,ppg,eda\n" + "".join(rows))
    assert np.flatnonzero(np.isnan(recording.get("ppg").values)).tolist() == [5]
    assert recording.get("eda").times.tolist() == [0, 0.25, 0.5, 0.75]


def test_a_row_put_in_for_a_marker_is_not_a_sample(read):
    recording = read("time,ppg,event\n0,1,\n0.01,,Jump\n0.02,2,7.0\n0.04,3,7\n")
    assert recording.get("ppg").values[:, 0].tolist() == [1, 2, 3]
    markers = recording.get("markers")
    assert (markers.times.tolist(), markers.labels) == ([0.01, 0.02], ["Jump", "7"])


def test_a_list_of_intervals_is_its_own_clock(read):
    assert read("RR (ms)\n800\n1000\n").get("ibi").times.tolist() == [0.8, 1.8]


def test_an_interval_held_beside_a_waveform_counts_once(read):
    recording = read("time,ppg,ibi\n0,1,0\n0.02,2,800\n0.04,3,800\n0.06,4,810\n")
    assert recording.get("ibi").values[:, 0].tolist() == [800, 810]


def test_the_order_of_columns_does_not_matter_and_unused_ones_are_named(read):
    recording = read("AccZ (mg),gyro_x,AccX (mg),time,AccY (mg)\n3000,9,1000,0,2000\n")
    assert recording.get("acc").values.tolist() == [[1, 2, 3]]
    assert "gyro_x" in recording.notices[0]


def test_pieces_join_up_and_errors_keep_their_line(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_CHARS", 300)
    path = tmp_path / "long.csv"
    rows = "".join(f"{n / 50},{n},{n // 100 % 2}\n" for n in range(500))
    path.write_text("time,ppg,marker\n" + rows)
    pieces = list(stream_recording(path))
    assert len(pieces) > 10
    assert len({piece.get("ppg").stream for piece in pieces}) == 1
    whole = read_recording(path)
    assert whole.get("ppg").values[:, 0].tolist() == list(range(500))
    assert whole.get("markers").times.tolist() == [2, 6]
    path.write_text(f"time,ppg,marker\n{rows}10,x,0\n")
    with pytest.raises(InputError, match="line 502"):
        read_recording(path)


def test_an_endless_line_and_an_archive_past_the_limit_are_refused(read, monkeypatch):
    with pytest.raises(InputError, match="a line is longer"):
        read(gzip.compress(b"1" * 3_000_000))
    monkeypatch.setattr(text, "MAX_UNPACKED_BYTES", 1 << 20)
    with pytest.raises(InputError, match="unpacks to more than 1 MiB"):
        read(gzip.compress(b"time,ppg\n" + b"0.5,1\n" * 300_000))


@settings(max_examples=120, derandomize=True, deadline=None, database=None)
@given(
    values=st.lists(st.floats(-1e6, 1e6), min_size=3, max_size=12),
    style=st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("|", ".")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from(["", "Café study; PPG, left wrist", "# time: noon"]),
    digits=st.sampled_from(["{:.3f}", "{:.0f}", "{:.6e}", '"{:.2f}"']),
)
def test_any_mix_of_styles_gives_the_numbers_that_were_written(
    tmp_path_factory, values, style, encoding, line_end, title, digits
):
    separator, mark = style
    cells = [digits.format(value) for value in values]
    rows = [f"{n / 50}{separator}{cell}".replace(".", mark) for n, cell in enumerate(cells)]
    path = tmp_path_factory.getbasetemp() / "styled.csv"
    path.write_bytes(line_end.join([title, f"Time{separator}PPG", *rows]).encode(encoding))
    ppg = read_recording(path).get("ppg")
    assert ppg.values[:, 0].tolist() == [float(cell.strip('"')) for cell in cells]
    assert ppg.times.tolist() == [n / 50 for n in range(len(cells))]


@settings(max_examples=400, derandomize=True, deadline=None, database=None)
@given(
    header=st.sampled_from(["time,ppg,event\n", "t;ibi\n", "ibi\n", "time\tTP9\n", ""]),
    body=st.lists(
        st.sampled_from([*'0179,,;\t\n\n".-:#e \0µ', "1e308", "nan", "inf", "12:00:01", "ppg"]),
        max_size=40,
    ),
)
def test_any_text_is_read_soundly_or_refused_in_one_line(tmp_path_factory, header, body):
    path = tmp_path_factory.getbasetemp() / "scrambled.csv"
    path.write_text(header + "".join(body), encoding="utf-8")
    try:
        recording = read_recording(path)
    except InputError as error:
        assert str(error).startswith(str(path))
        assert "\n" not in str(error)
    else:
        for chunk in recording.chunks:
            assert chunk.values.shape == (len(chunk.times), len(chunk.stream.channels))
            assert np.isfinite(chunk.times).all()


@pytest.mark.parametrize("time", ["", "t,"])
def test_temporal_electrodes_are_not_taken_for_time(read, time):
    rows = (f"{n / 128}," * bool(time) + f"{n % 7},{n % 5},{n % 3}\n" for n in range(256))
    eeg = read(f"{time}T7,Cz,T4\n" + "".join(rows), rate_hz=128).get("eeg")
    assert eeg.values.shape == (256, 3)
