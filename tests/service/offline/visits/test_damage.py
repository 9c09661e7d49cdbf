"""What is made of a visit whose file, sensor or markers went wrong."""

import re

import numpy as np
import pytest
from msgspec.structs import replace

from insula.dsp.errors import InputError
from insula.service.events.base import encode
from insula.service.events.core import Marker, State
from insula.service.events.heart import HeartRate
from insula.service.offline.visits.export import export_csv
from insula.service.offline.visits.readings import read_readings
from insula.service.offline.visits.summary import summarise
from insula.service.signals import Chunk, Stream
from insula.service.sources.files import read_recording
from insula.service.store.xdf import format as xdf
from insula.service.store.xdf.writer import Batch, XdfWriter

PPG = Stream("ppg", ("green",), 64.0)
START_S = 5000.0


def visit(path, length_s, signal_s=None, marker_t=START_S + 3, moved_s=0):
    """Each sample's value is its second, so that a wrong one shows."""
    writer = XdfWriter(path, xdf.FileHeader("p", "2024-01-31T10:00:00+00:00"))
    for second in range(length_s):
        t, batch = START_S + second, Batch()
        events = [State(t=t + 1), *[Marker(t=marker_t, label="go")] * (second == 3)]
        if second < (signal_s or length_s):
            batch.add_chunk(Chunk(PPG, t + np.arange(64) / 64, np.full((64, 1), second + 0.1)))
            events.append(HeartRate(t=t + 1, bpm=70.0, valid=True, quality=1.0, reason=""))
        for event in events:
            batch.add_text(xdf.EVENTS_TYPE, event.t, encode(replace(event, t=event.t + moved_s)))
        writer.append(batch)
    writer.end()
    writer.flush()
    return path


def overwrite(path, at, data):
    with path.open("r+b") as file:
        file.seek(at)
        file.write(data)


def test_a_hole_costs_only_what_was_in_it_and_is_told(tmp_path):
    path = visit(tmp_path / "a.xdf", 600)
    assert not read_readings(path).damage and not read_recording(path).notices
    overwrite(path, path.stat().st_size // 10, bytes(16384))
    readings, recording = read_readings(path), read_recording(path)
    ppg = recording.get("ppg")
    assert readings.duration_s == 600
    assert 587 * 64 <= len(ppg) < 592 * 64
    np.testing.assert_array_equal(ppg.values[:, 0], np.floor(ppg.times) + 0.1)
    for notice in (readings.damage, *recording.notices):
        assert re.search(r"Lost: 1\d,\d\d\d bytes, from 0:00:5\d to 0:01:1\d$", notice)
    assert len(recording.notices) == 1 and summarise(readings).is_damaged


def test_readings_outlive_the_headers_of_their_streams(tmp_path):
    path = visit(tmp_path / "a.xdf", 60)
    overwrite(path, 300, bytes(4096))
    readings = read_readings(path)
    assert summarise(readings).measures["bpm"].median == 70
    assert readings.duration_s > 55 and "1 whole signal" in readings.damage
    with pytest.raises(InputError, match="no signal is left"):
        read_recording(path)


def test_no_flipped_bit_spoils_more_than_a_moment(tmp_path):
    whole = visit(path := tmp_path / "a.xdf", 12).read_bytes()
    rng, first = np.random.default_rng(0), whole.index(b"</info>") + 7
    entries = [found.start() for found in re.finditer(b'{"type"', whole)]
    in_events = rng.choice(entries, 60) + rng.integers(-30, 120, 60)
    for at in [*rng.integers(first, 2500, 60).tolist(), *in_events.tolist()]:
        path.write_bytes(whole)
        overwrite(path, at, bytes([whole[at] ^ 1 << rng.integers(8)]))
        readings = read_readings(path)
        summary = summarise(readings)
        assert 10 <= summary.duration_s <= 13, at
        assert summary.measures["bpm"].median == 70 and export_csv(readings), at


def test_a_file_that_is_cut_short_is_not_called_damaged(tmp_path):
    path = visit(tmp_path / "a.xdf", 20)
    assert not read_readings(path).is_cut_short
    path.write_bytes(path.read_bytes()[:9000])
    readings = read_readings(path)
    assert readings.is_cut_short and not readings.damage


def test_events_that_were_moved_to_their_true_times_are_not_called_damaged(tmp_path):
    readings = read_readings(visit(tmp_path / "a.xdf", 20, moved_s=29))
    assert readings.duration_s == 20 and not readings.damage


def test_another_programs_file_tells_of_its_damage_too(tmp_path):
    path = visit(tmp_path / "a.xdf", 100)
    path.write_bytes(path.read_bytes().replace(b"insula>", b"others>"))
    assert not [notice for notice in read_recording(path).notices if "damaged" in notice]
    overwrite(path, 20_000, bytes(4096))
    assert any("samples are lost in 1 place" in notice for notice in read_recording(path).notices)


@pytest.mark.parametrize(("signal_s", "share"), [(200, 1.0), (100, 0.5)])
def test_time_with_no_signal_is_not_valid(tmp_path, signal_s, share):
    summary = summarise(read_readings(visit(tmp_path / "a.xdf", 200, signal_s)))
    assert summary.measures["bpm"].valid_share == pytest.approx(share, abs=0.01)


@pytest.mark.parametrize("marker_t", [1.8e9, 1.8e12, 0.0])
def test_a_marker_on_another_clock_is_placed_where_it_arrived(tmp_path, marker_t):
    readings = read_readings(visit(tmp_path / "a.xdf", 20, marker_t=marker_t))
    assert readings.duration_s == 20
    assert [(each.t, each.text) for each in readings.happenings] == [(4, "go")]
