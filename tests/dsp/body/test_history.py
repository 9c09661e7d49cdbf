from itertools import product

import numpy as np

from insula.dsp.body.history import HISTORY_S, History, Track


def test_a_track_keeps_the_recent_past_and_not_much_more():
    track = Track(1)
    for t in range(5000):
        track.append(t, 2 * t)
    held = track.between(-np.inf, np.inf)
    assert HISTORY_S <= len(held) < 1.3 * HISTORY_S
    np.testing.assert_array_equal(track.between(4990, 4992), [[4990, 9980], [4991, 9982]])


def test_a_clock_that_goes_back_drops_what_would_lie_ahead():
    track = Track(1)
    track.extend(np.arange(100.0), np.zeros(100))
    track.append(50.5, 1.0)
    assert track.between(49, np.inf).tolist() == [[49, 0], [50, 0], [50.5, 1]]


def test_a_clip_outlasts_its_history():
    history = History()
    history.hr.extend(np.arange(10.0), np.full(10, 70.0))
    clip = history.clip(2, 4)
    for t in range(10, 2000):
        history.hr.append(t, 90)
    assert not len(history.hr.between(0, 10))
    assert clip.hr.between(0, 10).tolist() == [[2, 70], [3, 70]]


def test_the_recent_rows_of_a_span_are_those_between_its_ends():
    track = Track(1)
    assert not track.recent(0, 1)
    track.extend(np.array([1.0, 2, 2, 3, 7]), np.arange(5.0))
    for start_s, end_s in product(range(9), repeat=2):
        assert (
            list(map(list, track.recent(start_s, end_s))) == track.between(start_s, end_s).tolist()
        )
