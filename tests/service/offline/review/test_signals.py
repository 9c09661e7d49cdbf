"""Stretches of a recorded signal, against the samples that were written."""

import numpy as np
import pytest

from insula.service.offline.review.signals import Indexer
from insula.service.offline.visits.readings import read_readings
from insula.service.signals import Chunk, Stream
from support.hearts import recording
from support.visits import record

RATE_HZ = 256
TIMES = np.arange(120 * RATE_HZ) / RATE_HZ
VALUES = np.random.default_rng(0).normal(0, 20, (len(TIMES), 3)).astype(np.float32).astype(float)
VALUES[1000, 1], VALUES[20_000, 2] = np.nan, 900


def cap(times, values):
    return Chunk(Stream("eeg", ("a", "b", "c"), RATE_HZ, "uV"), times, values)


def index_of(path):
    indexer = Indexer()
    origin_s = read_readings(path, indexer.add).origin_s
    (index,) = indexer.indexes(origin_s)
    return index


@pytest.fixture
def path(tmp_path):
    """The device is away from 50 to 60 s, and comes back as another stream."""
    parts = (cap(TIMES[kept], VALUES[kept]) for kept in (TIMES < 50, TIMES >= 60))
    return record(tmp_path / "a.xdf", recording(*parts), events=[])


@pytest.mark.parametrize(
    ("start_s", "end_s", "n_bins"), [(0, 120, 120), (40, 80, 320), (3, 5, 512)]
)
def test_each_bin_has_the_extremes_of_its_samples_and_a_gap_has_none(path, start_s, end_s, n_bins):
    rows = index_of(path).stretch(path, start_s, end_s, n_bins)[:n_bins]
    rows = rows[rows[:, 0] < end_s - start_s]
    shown = slice(start_s * RATE_HZ, end_s * RATE_HZ)
    bins, firsts_s = VALUES[shown].reshape(n_bins, -1, 3), TIMES[shown].reshape(n_bins, -1)[:, 0]
    expected = np.column_stack(
        [firsts_s - start_s, np.fmin.reduce(bins, 1), np.fmax.reduce(bins, 1)]
    )
    np.testing.assert_allclose(rows, expected[(firsts_s < 50) | (firsts_s >= 60)])


def test_samples_that_share_their_packets_stamp_are_spread_out(tmp_path):
    path = record(tmp_path / "a.xdf", recording(cap(np.floor(TIMES * 8) / 8, VALUES)), events=[])
    assert len(index_of(path).stretch(path, 10, 12, 200)) == 200


def test_places_are_right_beyond_damage(path):
    whole = index_of(path).stretch(path, 100, 102, 512)
    data = path.read_bytes()
    path.write_bytes(data[:50_000] + bytes(777) + data[60_000:])
    np.testing.assert_array_equal(index_of(path).stretch(path, 100, 102, 512), whole)
