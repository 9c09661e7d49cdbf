"""What the first seconds of stamps say about a stream: its true rate, and how far they stray."""

from dataclasses import dataclass

import numpy as np

from insula.dsp.arrays import Array, Indices

# A declared rate stands unless the stamps contradict it by this share: 0.4 BPM in 80.
RATE_TOLERANCE = 0.005
# Uneven steps that recur this often, evenly, are packet boundaries and not lost samples.
RECURRING_STEPS = 3
# A handful of packets can fall on a line by luck, so their stamps are doubted by this much more.
PACKET_DOUBT_S = 0.04
# Stamps closer than this, on average, stand still.
SHORTEST_PERIOD_S = 1e-6


@dataclass(frozen=True)
class Survey:
    rate_hz: float
    start_s: float
    """The first sample's time, on the line through the least delayed stamps."""
    jitter_s: float
    """The range of the stamps about that line."""
    settled: bool
    """Whether a longer look would be unlikely to change the rate."""


def survey(stamps: Array, declared_hz: float) -> Survey:
    """Fit an even clock to stamps whose last is later than their first; 0 Hz is undeclared."""
    elapsed = stamps - stamps[0]
    index, anchors = _count_samples(elapsed)
    period_s, scatter_s = _fit_line(index[anchors], elapsed[anchors])
    if not period_s > SHORTEST_PERIOD_S:
        index = np.arange(len(stamps))
        period_s, scatter_s = elapsed[-1] / index[-1], elapsed[-1]
    if len(anchors) < len(stamps):
        scatter_s += PACKET_DOUBT_S
    measured_hz, doubt = 1 / period_s, scatter_s / elapsed[-1]
    is_declared = abs(declared_hz * period_s - 1) <= max(RATE_TOLERANCE, min(2 * doubt, 0.3))
    rate_hz = declared_hz if is_declared else roundest(measured_hz, max(doubt, 1e-3))
    delays = elapsed - index / rate_hz
    has_lone_gap = index[-1] >= len(stamps)
    settled = (is_declared or doubt < 1e-3) and not has_lone_gap
    return Survey(rate_hz, float(stamps[0] + delays.min()), float(np.ptp(delays)), settled)


def roundest(rate_hz: float, tolerance: float) -> float:
    """Return the likeliest nominal rate within a relative tolerance of a measured one."""
    usual = sorted(
        [2.0 ** round(np.log2(rate_hz)), 25.0 * round(rate_hz / 25)],
        key=lambda candidate: abs(candidate - rate_hz),
    )
    candidates = [*usual, float(round(rate_hz)), round(rate_hz, 1)]
    close = (rate for rate in candidates if abs(rate / rate_hz - 1) <= min(tolerance, 0.05))
    return float(next(close, rate_hz))


def _count_samples(elapsed: Array) -> tuple[Indices, Indices]:
    """Return each sample's place, counting lost ones, and the samples whose stamps tell time."""
    everyone = np.arange(len(elapsed))
    steps = np.diff(elapsed)
    usual_s, mean_s = np.median(steps), steps.mean()
    uneven = np.flatnonzero(np.abs(steps - usual_s) > 0.5 * mean_s)
    packet_starts = np.r_[0, uneven + 1] if len(uneven) < RECURRING_STEPS else uneven + 1
    if not len(uneven):
        return everyone, everyone
    if usual_s < 0.1 * mean_s or (steps[uneven] < usual_s).any() or _recur(elapsed, uneven):
        return everyone, packet_starts
    if len(uneven) == len(steps) or (even_s := np.delete(steps, uneven).mean()) < SHORTEST_PERIOD_S:
        return everyone, everyone
    lost = np.zeros(len(steps), dtype=np.int64)
    lost[uneven] = np.round(steps[uneven] / even_s) - 1
    return everyone + np.r_[0, np.cumsum(lost)], everyone


def _recur(elapsed: Array, uneven: Indices) -> bool:
    if len(uneven) < RECURRING_STEPS or 2 * len(uneven) > len(elapsed):
        return len(uneven) >= RECURRING_STEPS
    _, scatter_s = _fit_line(uneven, elapsed[uneven + 1])
    return bool(scatter_s < 0.5 * np.median(np.diff(elapsed)[uneven]))


def _fit_line(index: Indices, seconds: Array) -> tuple[float, float]:
    """Return the least-squares slope, and the range of what it leaves."""
    centred = index - index.mean()
    slope = float(centred @ seconds / (centred @ centred))
    return slope, float(np.ptp(seconds - slope * centred))
