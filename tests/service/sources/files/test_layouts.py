"""One pulse wave, in each layout that boards and apps write."""

import json

import numpy as np
import pytest

from insula.dsp.errors import InputError
from support.logs import INTERVALS, PULSE, RATE_HZ, TIMES, UNIX_S, dates, kinds, lines, values

COUNT = range(len(PULSE))
CLOCKS = [date[11:] for date in dates(TIMES)]
BARE = lines("{},{}", COUNT, PULSE)
JSON = {"device": {"sampling_rate": 50, "columns": ["n", "ppg"]}}
LAYOUTS = {
    "details on a line": "title:walk, sampling:50, labels:COUNTER PPG, chan:2\n" + BARE,
    "details on lines": "# fs = 50 Hz\n# channels: seq, green\n" + BARE,
    "details in cells": "Sample Rate,0.05 kHz\nLabels,seq,ppg\n\n" + BARE,
    "a period": "20 msec/sample\nn,ppg\n" + BARE,
    "json": f"# {json.dumps(JSON)}\n" + BARE,
    "json on many lines": f"{json.dumps(JSON, indent=1)}\n" + BARE,
    "a summary above": "Name,Date,Start time,Duration,Mean HR (bpm),HR max\n"
    "A,05-03-2024,10:00:00,00:01:00,70,190\ntime,ppg\n" + lines("{},{}", TIMES, PULSE),
    "single quotes": "'time','ppg'\n's','NU'\n" + lines("'{}',{}", TIMES, PULSE),
    "names and values": "Starting\nPart ID: 21\n" + lines("t={}, IR={}, No finger?", TIMES, PULSE),
    "a plotter's names": lines("ms:{:.0f} ppg:{}", TIMES * 1000, PULSE),
    "one name a line": lines(">time:{}\n>ir:{}", TIMES, PULSE),
    "a monitor's prefix": "10:00:00.000 -> n,ppg\n" + lines("{} -> {},{}", CLOCKS, COUNT, PULSE),
    "a prefix and names": lines("{} -> red={}", CLOCKS, PULSE),
    "a long table": "time,sensor,value\n" + lines("{0},PPG,{1}\n{0},battery,90", TIMES, PULSE),
    "stamps in lumps": "timestamp,ppg\n"
    + lines("{:.6f},{}", [UNIX_S + n // 25 / 2 + n % 25 * 2e-5 for n in COUNT], PULSE),
}


@pytest.mark.parametrize("content", LAYOUTS.values(), ids=LAYOUTS)
def test_every_layout_gives_the_same_wave(read, content):
    recording = read(content)
    assert kinds(recording) == {"ppg": 1}
    assert values(recording, "ppg") == PULSE
    assert recording.get("ppg").stream.rate_hz == pytest.approx(RATE_HZ, rel=0.01)


def test_a_monitors_columns_are_numbered_as_they_are_seen(read):
    content = lines("{} -> {}", CLOCKS, PULSE)
    assert values(read(content, columns=["1=time", "3=ppg"]), "ppg") == PULSE
    with pytest.raises(InputError, match="--column '3=ppg'"):
        read(content)


def test_a_long_table_keeps_each_signals_unit_and_rate(read):
    skin = ["" if n % 10 else f"\n{t},EDA,500,nS" for n, t in enumerate(TIMES)]
    recording = read("time,type,value,unit\n" + lines("{},BVP,{},{}", TIMES, PULSE, skin))
    assert values(recording, "ppg") == PULSE
    assert values(recording, "eda") == [0.5] * 50


@pytest.mark.parametrize("separator", [" ", ",", ", ", ";"])
def test_a_list_in_one_row_is_read_as_a_column(read, separator):
    assert values(read(separator.join(map(str, INTERVALS))), "ibi") == INTERVALS


@pytest.mark.parametrize("spoilt", ["4.00,6004.02,612", "4.00,6#1", "Sensor reset", "4.0"])
def test_one_bad_line_among_many_is_skipped_with_a_note(read, spoilt):
    rows = lines("{},{}", TIMES, PULSE).splitlines()
    recording = read("\n".join(["time,ppg", *rows[:200], spoilt, *rows[201:]]))
    read_values = np.array(values(recording, "ppg"))
    assert read_values[np.isfinite(read_values)].tolist() == PULSE[:200] + PULSE[201:]
    assert "one bad line was skipped: line 202" in recording.notices


def test_many_bad_lines_are_refused(read):
    with pytest.raises(InputError, match="is not a number"):
        read("time,ppg\n" + lines("{},{}", TIMES, ["x" if n % 20 == 19 else 1 for n in COUNT]))
