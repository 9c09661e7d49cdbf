import itertools

import msgspec
import pytest

from bench import day
from insula.service.pipeline.heart import STAGES
from insula.service.pipeline.offline import analyze
from insula.service.sources.simulator import simulate

LAP_S, N_LAPS = 60, 3


@pytest.fixture(scope="module")
def failures():
    person = simulate(LAP_S, kinds=["ppg"])
    events = list(analyze(day.repeated(person.recording, LAP_S, N_LAPS), stages=STAGES))

    def under(clock, size_mb=lambda: 100):
        moved = [msgspec.structs.replace(event, t=clock(event.t)) for event in events]
        checks = day.checks(moved, person.beats_s, LAP_S, N_LAPS, size_mb)
        return {check.unit for check in checks if not check.passed}

    return under


def test_a_true_clock_does_not_drift(failures):
    assert not failures(lambda t: t) & {"ms", "s", "MB"}


def test_a_clock_that_counts_samples_fails(failures):
    assert "ms" in failures(lambda t: t / day.SLOWNESS)


def test_a_slip_of_one_whole_second_fails(failures):
    assert "ms" in failures(lambda t: t - 1.0 * (t > 2 * LAP_S - 1))


def test_a_leak_fails(failures):
    assert "MB" in failures(lambda t: t, itertools.count().__next__)
