"""A simulated 24 hours of one wristband, faster than life: does anything drift or grow?

The wristband's crystal is slow, so its samples fall ever further behind their nominal rate. Times
are judged against the simulated heart's own beats. The run fails if any limit is passed.
"""

import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bench.harness import show
from insula.dsp.arrays import Array
from insula.dsp.heart.windows import WINDOW_S
from insula.dsp.simulate.body import stress_spells
from insula.service.events.base import Event
from insula.service.events.heart import Beat, HeartRate
from insula.service.pipeline.offline import analyze
from insula.service.signals import Chunk, Recording
from insula.service.sources.simulator import simulate

HOUR_S, N_HOURS = 3600, 24
# 100 parts in a million, which is 8.6 s a day: a clock that counted samples would be that far out.
SLOWNESS = 1.0001


class Check(NamedTuple):
    what: str
    value: float
    unit: str
    limit: float

    @property
    def passed(self) -> bool:
        return self.value <= self.limit


def repeated(lap: Recording, lap_s: float, n_laps: int) -> Iterator[Recording]:
    """The same signal again and again, stamped with the true time of each sample."""
    for start_s in lap_s * np.arange(n_laps):
        chunks = [Chunk(c.stream, SLOWNESS * (c.times + start_s), c.values) for c in lap.chunks]
        yield replace(lap, chunks=chunks)


def checks(
    events: Iterable[Event], beats_s: Array, lap_s: float, n_laps: int, size_mb: Callable[[], float]
) -> list[Check]:
    """Compare the last lap with the second. `beats_s` are the true beats of one lap."""
    truth_s = SLOWNESS * (beats_s + lap_s * np.arange(n_laps)[:, None])
    # Filled at the start, so that keeping them is not taken for growth.
    rates, found_s = (
        np.full((2 * int(lap_s) * n_laps, 2), np.nan),
        np.full(2 * truth_s.size, np.nan),
    )
    n_rates = n_found = 0
    memory_mb = np.full(n_laps + 1, np.nan)
    for event in events:
        if isinstance(event, HeartRate):
            rates[n_rates] = event.t, event.bpm
            n_rates += 1
            memory_mb[int(event.t / SLOWNESS / lap_s)] = size_mb()
        elif isinstance(event, Beat):
            found_s[n_found] = event.t
            n_found += 1
    rates, found_s = rates[:n_rates], found_s[:n_found]
    early, late = (_lags_s(found_s, lap) for lap in truth_s[[1, -1]])
    drift_ms = 1000 * float(np.median(np.abs(late - early)))
    silence_s = np.diff(np.r_[WINDOW_S, rates[:, 0], SLOWNESS * lap_s * n_laps]).max()
    worsening_bpm = _error_bpm(rates, truth_s[-1]) - _error_bpm(rates, truth_s[1])
    return [
        Check("Longest wait for a heart rate", silence_s, "s", 1.1),
        Check("Drift of the beats' `t` from the heart's", drift_ms, "ms", 5.0),
        Check("Growth of the heart rate's error", worsening_bpm, "BPM", 0.1),
        Check("Growth of memory", memory_mb[n_laps - 1] - memory_mb[1], "MB", 10.0),
    ]


def _lags_s(found_s: Array, truth_s: Array) -> Array:
    """How long after each true beat the next was found."""
    following = np.minimum(found_s.searchsorted(truth_s), len(found_s) - 1)
    return np.asarray(found_s[following] - truth_s)


def _error_bpm(rates: Array, truth_s: Array) -> float:
    t, bpm = rates[(rates[:, 0] > truth_s[0] + WINDOW_S) & (rates[:, 0] < truth_s[-1])].T
    first, last = np.interp([t - WINDOW_S, t], truth_s, np.arange(len(truth_s)))
    return float(np.abs(bpm - 60 * (last - first) / WINDOW_S).mean())


def main() -> None:
    import psutil

    process = psutil.Process()
    person = simulate(HOUR_S, stress=stress_spells(HOUR_S))
    events = analyze(repeated(person.recording, HOUR_S, N_HOURS))
    results = checks(
        events, person.beats_s, HOUR_S, N_HOURS, lambda: process.memory_info().rss / 1e6
    )
    print(f"From hour 2 to hour {N_HOURS}")
    for check in results:
        show(check.what, check.value, check.unit, f"at most {check.limit:g}")
    if failed := [check.what for check in results if not check.passed]:
        sys.exit(f"Over the limit: {'; '.join(failed)}")


if __name__ == "__main__":
    main()
