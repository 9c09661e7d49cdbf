"""Hours of packets, with the times of their arrival made up so that no test waits for them."""

import time

import numpy as np
import pytest

from insula.dsp.timeline import Fault, Timeline
from insula.service.sources.stream_clock import StreamClock

NOW = 5000.0
PACKET = np.arange(-31, 1) / 64


def clocks(*devices, correction_s=0.0):
    made, leaps = [], []
    made += [
        StreamClock(device, lambda: made, lambda _, news: leaps.append(news), ["ppg"], correction_s)
        for device in devices
    ]
    return *made, leaps


@pytest.mark.parametrize("name", ["lsl", "unix", "own"])
def test_each_kind_of_clock_lands_on_the_services(name):
    clock, _ = clocks("a")
    stamp = {"lsl": NOW, "unix": time.time(), "own": 12.5}[name]
    np.testing.assert_allclose(clock.convert(PACKET + stamp, NOW), PACKET + NOW, atol=0.5)
    assert clock.name == name


def test_one_devices_streams_share_an_offset_however_late_one_arrives():
    ppg, acc, _ = clocks("a", "a")
    np.testing.assert_array_equal(ppg.convert(PACKET + 7, NOW), acc.convert(PACKET + 7, NOW + 0.4))


def test_two_devices_that_each_count_from_zero_do_not():
    first, second, _ = clocks("a", "b")
    first.convert(PACKET + 30, NOW)
    assert second.convert(PACKET, NOW)[-1] == NOW


@pytest.mark.parametrize("ppm", [-100, 100])
def test_a_clock_100_ppm_off_for_an_hour_stays_within_5_ms_of_markers(ppm):
    clock, leaps = clocks("a")
    timeline, rng = Timeline(64, 1), np.random.default_rng(0)
    pieces = []
    for sent_s in np.arange(0.5, 3600, 0.5):
        true = NOW + sent_s + PACKET
        stamps = clock.convert(
            (sent_s + PACKET) * (1 + ppm * 1e-6), true[-1] + rng.exponential(0.01)
        )
        pieces += timeline.process(stamps, true)
    assert not leaps and not [piece for piece in pieces if isinstance(piece, Fault)]
    errors = np.concatenate([run.times - run.values[:, 0] for run in pieces])
    assert np.abs(errors[60 * 64 :]).max() < 0.005


def test_another_hosts_correction_is_applied_and_followed_without_a_step():
    clock, _ = clocks("a", correction_s=-900.0)
    offsets = []
    for second in range(300):
        offsets.append(clock.convert(PACKET + 900 + NOW + second, NOW + second)[-1] - NOW - second)
        if second % 5 == 0:
            clock.correct(-900.0 + 0.004)
    assert offsets[0] == 0 and offsets[-1] == pytest.approx(0.004, abs=1e-4)
    assert np.abs(np.diff(offsets)).max() < 0.0005


@pytest.mark.parametrize("step_s", [-100, 200_000])
def test_a_leap_is_reported_and_set_to_the_present_even_inside_a_chunk(step_s):
    clock, leaps = clocks("a")
    clock.convert(PACKET + NOW, NOW)
    times = clock.convert(PACKET + NOW + 0.5 + step_s * (np.arange(32) >= 10), NOW + 0.5)
    np.testing.assert_allclose(times, PACKET + NOW + 0.5, atol=1e-6)
    assert len(leaps) == 1 and "stepped" in leaps[0]
