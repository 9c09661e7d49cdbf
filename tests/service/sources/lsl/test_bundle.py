import numpy as np
import pytest

from insula.service.signals import Revision
from insula.service.sources.lsl.bundle import LONGEST_LEAD_S, PATIENCE_S, Bundle

RATE_HZ = 25
TIMES = np.arange(100 * RATE_HZ) / RATE_HZ
VALUES = np.random.default_rng(0).normal(size=(len(TIMES), 3))


def joined(arrivals):
    """Each arrival is a part, the second of signal that it sends, and when that comes."""
    pushed = []
    bundle = Bundle(3, RATE_HZ, lambda times, values: pushed.append(np.c_[times, values]))
    for part, second, at in arrivals:
        span = slice(second * RATE_HZ, (second + 1) * RATE_HZ)
        bundle.add(part, TIMES[span], VALUES[span, [part]], at)
    return np.vstack(pushed)


@pytest.mark.parametrize("seed", range(4))
def test_a_backlog_is_paired_whole_in_whatever_order_it_is_read(seed):
    order = np.repeat(range(3), 30)
    order = np.random.default_rng(seed).permutation(order) if seed else order
    rows = joined((part, np.sum(order[:n] == part), 5.0) for n, part in enumerate(order))
    np.testing.assert_array_equal(rows, np.c_[TIMES, VALUES][: 30 * RATE_HZ])


@pytest.mark.parametrize("backlog", [[], [(2, second, 20) for second in range(10, 15)]])
def test_a_silent_part_is_left_blank_and_is_paired_again_when_it_returns(backlog):
    sent = [(p, s, s) for s in range(30) for p in range(3) if p < 2 or not 10 <= s < 20]
    sent = sorted(backlog + sent, key=lambda arrival: arrival[2])
    expected = np.c_[TIMES, VALUES][: 30 * RATE_HZ]
    expected[10 * RATE_HZ : 20 * RATE_HZ, 3] = np.nan
    np.testing.assert_array_equal(joined(sent), expected)


def test_a_part_waits_neither_long_nor_with_much():
    assert len(joined([(0, 0, 0.0), (0, 1, PATIENCE_S + 0.1)])) == 2 * RATE_HZ
    assert len(joined((0, second, 0.0) for second in range(100))) > LONGEST_LEAD_S * RATE_HZ


def test_parts_stay_paired_while_they_learn_one_by_one_that_their_times_were_ahead():
    pushed, revision = [], Revision(-np.inf, -29.0)

    def push(times, values):
        pushed.append(np.c_[times - (0 if bundle.revision else 29), values])

    bundle = Bundle(3, RATE_HZ, push)
    for second in range(8):
        for part, learns_at in enumerate([5, 4, 6]):
            span, knows = slice(second * RATE_HZ, (second + 1) * RATE_HZ), second >= learns_at
            bundle.revise(part, revision if knows else None)
            bundle.add(part, TIMES[span] + (0 if knows else 29), VALUES[span, [part]], second)
    np.testing.assert_allclose(np.vstack(pushed), np.c_[TIMES, VALUES][: 8 * RATE_HZ], atol=1e-9)
