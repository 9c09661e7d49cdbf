import asyncio
import sqlite3
import threading
from contextlib import closing
from itertools import pairwise

import numpy as np
import pytest
import pyxdf

from insula.dsp.errors import InputError
from insula.service.events.core import Marker
from insula.service.features import open_recording
from insula.service.features import recorder as recorder_module
from insula.service.features.recorder import Recorder
from insula.service.signals import Chunk, Stream
from insula.service.sources.files import read_recording, stream_recording
from insula.service.store import DATABASE_NAME, Store, opening
from insula.service.store.xdf import format as xdf
from insula.service.store.xdf import scanner
from insula.service.store.xdf.writer import Batch, XdfWriter
from support.live import until

PPG = Stream("ppg", ("<green>", "red & ir"), 64.0, name="band\x00", simulated=True)
MARKERS = Stream("markers", ())


def second(n):
    times = 500 + n + np.arange(64) / 64
    return Chunk(PPG, times, np.column_stack([times, np.full(64, np.nan)]))


def written(path, n_seconds):
    writer = XdfWriter(path, xdf.FileHeader("a <b>", "2024-01-31T10:00:00+00:00"))
    for n in range(n_seconds):
        batch = Batch(
            [second(n)[:10], Chunk.of_markers(MARKERS, [500.5 + n], ["é"]), second(n)[10:]]
        )
        batch.add_text(xdf.NOTES_TYPE, 500.25 + n, b"a note")
        writer.append(batch)
        writer.flush()
    writer.end()
    writer.flush()
    return path


def test_pyxdf_opens_what_was_written(tmp_path):
    ppg, markers, notes = pyxdf.load_xdf(written(tmp_path / "a.xdf", 3))[0]
    np.testing.assert_allclose(ppg["time_stamps"], 500 + np.arange(192) / 64)
    assert ppg["footer"]["info"]["sample_count"] == ["192"]
    assert markers["time_series"] == [["é"]] * 3
    assert notes["time_series"] == [["a note"]] * 3


def test_streams_come_back_exactly_in_bounded_pieces(tmp_path, monkeypatch):
    monkeypatch.setattr(scanner, "SECTION_BYTES", 5000)
    path = written(tmp_path / "a.xdf", 90)
    times = [np.concatenate([c.times for c in piece.chunks]) for piece in stream_recording(path)]
    assert len(times) > 10
    assert all(before.max() < after.min() for before, after in pairwise(times))
    recording = read_recording(path)
    ppg, markers = recording.chunks
    assert recording.participant == "a <b>"
    assert (ppg.stream.channels, ppg.stream.rate_hz, ppg.stream.simulated) == (
        PPG.channels,
        64,
        True,
    )
    np.testing.assert_array_equal(ppg.values, np.vstack([second(n).values for n in range(90)]))
    np.testing.assert_array_equal(ppg.times, np.arange(90 * 64) / 64)
    np.testing.assert_array_equal(markers.times, np.arange(90) + 0.5)


def test_a_file_cut_anywhere_keeps_its_whole_chunks(tmp_path):
    whole = written(tmp_path / "a.xdf", 4).read_bytes()
    counts = []
    for length in range(len(whole) // 2, len(whole), 97):
        (cut := tmp_path / "cut.xdf").write_bytes(whole[:length])
        counts.append(len(read_recording(cut).get("ppg")))
    assert counts == sorted(counts)
    assert set(counts) == {64, 128, 192, 256}


def test_a_newer_format_is_refused(tmp_path):
    path = written(tmp_path / "a.xdf", 1)
    path.write_bytes(path.read_bytes().replace(b"<format>1", b"<format>2"))
    with pytest.raises(InputError, match=r"format 2.*Upgrade"):
        read_recording(path)


def test_a_stalled_disk_holds_up_nothing_and_its_queue_is_bounded(tmp_path, monkeypatch):
    for module in (recorder_module, open_recording):
        monkeypatch.setattr(module, "MAX_UNWRITTEN_BYTES", 20_000)
    stalled, released, alarms = threading.Event(), threading.Event(), []
    flush = XdfWriter.flush

    def stalling(writer):
        stalled.set()
        released.wait(30)
        flush(writer)

    async def visit(store):
        recorder = Recorder(store, lambda _, trouble: alarms.append(trouble), record_all=False)
        async with recorder.running():
            row = await recorder.start("p")
            monkeypatch.setattr(XdfWriter, "flush", stalling)
            await until(stalled.is_set)
            for n in range(1000):
                recorder.on_chunk("p", second(n))
                recorder.on_events("p", [Marker(t=n, label="x")])
            released.set()
            await until(lambda: len(alarms) == 2)
        return store.recording_path(row)

    with closing(Store(tmp_path)) as store:
        path = asyncio.run(visit(store))
        assert store.recordings("p")[0].ended_at
    assert alarms == ["the recording has a gap: the disk cannot keep up", ""]
    assert 10 * 64 < len(read_recording(path).get("ppg")) < 20 * 64


def test_a_locked_database_delays_only_the_listing(tmp_path, monkeypatch):
    monkeypatch.setattr(opening, "BUSY_S", 0.01)
    store, alarms = Store(tmp_path), []
    recorder = Recorder(store, lambda _, trouble: alarms.append(trouble), record_all=False)

    async def visit(other):
        async with recorder.running():
            other.execute("BEGIN EXCLUSIVE")
            await recorder.start("p")
            recorder.on_chunk("p", second(0))
            row = await recorder.stop("p")
            assert len(read_recording(store.recording_path(row)).get("ppg")) == 64
            assert recorder.unsaved("p") and "database is locked" in alarms[0]
            other.rollback()
            await until(lambda: not alarms[-1])
        return row

    with closing(sqlite3.connect(tmp_path / DATABASE_NAME)) as other:
        row = asyncio.run(visit(other))
    assert store.recordings("p") == [row] and row.ended_at and not row.ended_by_restart
