import numpy as np

from insula.dsp.heart import follower
from insula.dsp.heart.peaks import Peak
from insula.dsp.ring import RingBuffer


def test_an_overdue_pulse_needs_no_second_kernel():
    """Compiling one would stall the live service for seconds."""
    waves = RingBuffer(3 * follower.WINDOW, 1 + follower.N_AXES)
    waves.write(np.random.default_rng(0).normal(size=(waves.capacity, 1 + follower.N_AXES)))
    start = 2 * follower.WINDOW
    overdue = follower.PulseFollower(waves, (0, 1.0), 0, 75.0, ahead=32)
    overdue.find(start, start + 3 * follower.RATE_HZ, Peak.new(8))
    assert len(follower._take.signatures) == 1
