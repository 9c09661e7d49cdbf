import json

import numpy as np
import pytest
import pyxdf

from insula.service.events.base import encode
from insula.service.events.core import Marker, State
from insula.service.signals import Chunk, Revision, Stream
from insula.service.store.xdf import format as xdf
from insula.service.store.xdf.writer import Batch, XdfWriter

PPG, ACC, EEG = (Stream(kind, ("a", "b"), 4.0) for kind in ("ppg", "acc", "eeg"))
BUTTON, GAME = Stream("markers", (), name="button"), Stream("markers", (), name="game")
AHEAD_S = 29.0


@pytest.mark.parametrize("seconds_a_batch", [1, 4, 100])
def test_a_backlog_moves_to_its_true_times_and_all_else_stays(tmp_path, seconds_a_batch):
    """A band's seconds 70 to 105 are dated 29 s late. A cap and a game join at 100, on time."""
    writer = XdfWriter(path := tmp_path / "visit.xdf", xdf.FileHeader("p", "2025-01-01T00:00:00"))
    revision, batch = Revision(-np.inf, -AHEAD_S), Batch()

    def add(stream, t, error_s=0.0, revision=None):
        if stream.kind == "markers":
            batch.add_chunk(Chunk.of_markers(stream, [t + error_s], [str(t)]))
            event = Marker(t=t + error_s, label=str(t))
        else:
            true = t + np.arange(4) / 4
            batch.add_chunk(Chunk(stream, true + error_s, np.c_[true, true], revision=revision))
            event = State(t=t + error_s, bpm=t)
        batch.add_text(xdf.EVENTS_TYPE, event.t, encode(event))

    for t in range(70, 110):
        clock = (AHEAD_S, None) if t < 105 else (0.0, revision)
        for stream in (PPG, ACC, BUTTON) if t > 75 else (PPG, ACC):
            add(stream, t, *clock)
        for stream in (EEG, GAME) if t >= 100 else ():
            add(stream, t)
        if t % seconds_a_batch == 0 or t == 109:
            writer.append(batch)
            writer.flush()
            batch = Batch()
    writer.end()
    writer.flush()

    *signals, events = sorted(
        pyxdf.load_xdf(path, dejitter_timestamps=False)[0],
        key=lambda stream: stream["info"]["type"] == [xdf.EVENTS_TYPE],
    )
    for stream in signals:
        true = [float(row[0]) for row in stream["time_series"]]
        np.testing.assert_allclose(stream["time_stamps"], true)
        assert stream["clock_times"] == [true[0]]
        assert float(stream["footer"]["info"]["first_timestamp"][0]) == true[0]
    said = [json.loads(text) for (text,) in events["time_series"]]
    true = np.array([float(event.get("label") or event["bpm"]) for event in said])
    # With a second device there, an event that seems on time is taken for that device's.
    misplaced = true[events["time_stamps"] != true]
    assert len(signals) == 5 and set(misplaced) <= set(range(70, 78))
    assert not len(misplaced) or seconds_a_batch == 100
