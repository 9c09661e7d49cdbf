import numpy as np

from insula.dsp.heart import follower
from insula.dsp.heart.survey import Lead


def test_an_overdue_pulse_needs_no_second_kernel():
    """Compiling one would stall the live service for seconds."""
    waves = np.random.default_rng(0).normal(size=(3 * follower.WINDOW, 1 + follower.N_AXES))
    start = 2 * follower.WINDOW
    overdue = follower.PulseFollower(0, 75.0, Lead(0, 1.0), n_channels=1, ahead=16)
    overdue.find(waves, 0, start, start + 3 * follower.RATE_HZ)
    assert len(follower._phase_error.signatures) == 1
