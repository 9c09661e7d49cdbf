import json

import numpy as np
import pytest
from scipy import signal

from insula.service.features.charts.waveforms import MAX_COLUMNS_PER_S, Tap, Waveforms
from insula.service.live.hub import Subscriber
from insula.service.signals import Chunk, Stream


def chunk_of(kind, rate_hz, values):
    stream = Stream(kind, tuple(map(str, range(values.shape[1]))), rate_hz, "uV")
    return Chunk(stream, 100 + np.arange(len(values)) / rate_hz, values)


def columns(chunk, seed=0):
    """Feed in pieces of random size; return the times, lows and highs of all the columns."""
    ends = np.cumsum(np.random.default_rng(seed).integers(1, 60, len(chunk)))
    ends, tap = ends[ends < len(chunk)], Tap(chunk.stream)
    pieces = (chunk[a:b] for a, b in zip([0, *ends], [*ends, len(chunk)], strict=True))
    frames = [frame for piece in pieces for frame in tap.take(piece)]
    times = np.concatenate([f.t + f.step_s * np.arange(len(f.low[0])) for f in frames])
    return times, np.hstack([f.low for f in frames]), np.hstack([f.high for f in frames])


@pytest.mark.parametrize("seed", range(3))
def test_columns_hold_the_extremes_of_their_samples_however_they_are_chunked(seed):
    values = np.random.default_rng(7).standard_normal((1600, 1))
    values[803] = 40
    times, low, high = columns(chunk_of("resp", 160, values), seed)
    expected = values.reshape(-1, 10)[: len(times)]
    assert len(times) > 155
    np.testing.assert_allclose(times, 100 + np.arange(len(times)) / 16, atol=1e-6)
    np.testing.assert_allclose(low[0], expected.min(axis=1), atol=0.03)
    np.testing.assert_allclose(high[0], expected.max(axis=1), atol=0.03)


def test_eeg_loses_its_offset_and_mains_but_not_its_rhythm():
    phase = 2 * np.pi * np.arange(5000) / 500
    values = 30_000 + 20 * np.sin(10 * phase) + 200 * np.sin(50 * phase)
    times, low, high = columns(chunk_of("eeg", 500, values[:, None]))
    settled = times > 104
    np.testing.assert_allclose([low[0, settled].min(), high[0, settled].max()], [-20, 20], atol=1)


def test_a_small_signal_on_a_large_offset_keeps_its_shape():
    values = 5 + 1e-4 * signal.sawtooth(np.arange(160) / 5)[:, None]
    _, low, _ = columns(chunk_of("eda", 16, values))
    np.testing.assert_allclose(low[0], values[: low.shape[1], 0], atol=1e-6, rtol=0)


def test_a_dense_cap_stays_within_the_budget():
    values = 10 * np.random.default_rng(0).standard_normal((3000, 256))
    _, low, _ = columns(chunk_of("eeg", 1000, values))
    assert 0.8 < low.size / (3 * MAX_COLUMNS_PER_S) <= 1


def test_a_stream_that_the_pipeline_refuses_draws_nothing():
    chunk = chunk_of("ppg", 2, np.full((40, 1), 70.0))
    tap = Tap(chunk.stream)
    assert [*tap.take(chunk[:20]), *tap.take(chunk[20:])] == []


def test_frames_go_only_to_those_who_watch_that_person_and_kind():
    waveforms, chunk = Waveforms(), chunk_of("resp", 25, np.ones((300, 1)))
    viewer, of_kind, of_person = (Subscriber(None, set()) for _ in range(3))
    with waveforms.watched("a", {"eda"}, of_kind), waveforms.watched("b", {"resp"}, of_person):
        with waveforms.watched("a", {"resp"}, viewer):
            waveforms.on_chunk("a", chunk[:150])
        n_frames = len(viewer)
        waveforms.on_chunk("a", chunk[150:])
    assert n_frames > 0
    assert (len(viewer), len(of_kind), len(of_person)) == (n_frames, 0, 0)


def test_lost_samples_leave_the_frames_valid(service):
    values = [[None if n == 70 else n % 9] for n in range(100)]
    with service.socket("/v1/participants/drawn/waveforms", kinds="resp") as viewer:
        viewer.raw.ping().wait()
        with service.ingest("drawn") as device:
            device.send(type="stream", stream=0, kind="resp", rate=25)
            device.send(type="samples", stream=0, t=0, values=values)
            frame = viewer.until(type="waveform", kind="resp")
    assert "null" not in json.dumps(frame)
    assert (min(frame["low"][0]), max(frame["high"][0])) == (0, 8)


def test_an_unknown_kind_is_refused_with_the_choices(service):
    with service.socket("/v1/participants/drawn/waveforms", kinds="acc") as viewer:
        assert "ppg, ecg, eeg" in viewer.until(type="error")["message"]
