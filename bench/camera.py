"""A fingertip on a phone's camera, against a chest strap: the folder `phone` in INSULA_DATA.

Each `NAME.csv` is read as `insula analyze` reads it. `NAME.rr.txt` holds the strap's intervals in
ms, which are not aligned with the frames, so whole recordings are compared.
"""

import math
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bench.harness import real_data, show
from insula.service.events.heart import Beat, HeartRate, Hrv
from insula.service.pipeline.heart import BeatStage, HeartRateStage, HrvStage
from insula.service.pipeline.offline import analyze
from insula.service.sources.files import read_recording

# As on the page: valid beats in a row that give a number, and the wait for a beat to be told.
FEWEST_BEATS, BEAT_DELAY_S = 3, 1.0


class Score(NamedTuple):
    """NaN where there was no valid reading."""

    valid_share: float
    bpm_error: float
    rmssd_error_ms: float
    first_number_s: float
    first_rate_s: float


def score(path: Path, every: int = 1) -> Score:
    """Score a recording, using one frame in `every`."""
    recording = read_recording(path)
    recording = replace(recording, chunks=[chunk[::every] for chunk in recording.chunks])
    events = list(analyze(recording, stages=[HeartRateStage, BeatStage, HrvStage]))
    strap_ms = np.loadtxt(path.with_suffix(".rr.txt"))
    rates = [event for event in events if isinstance(event, HeartRate)]
    valid = [rate for rate in rates if rate.valid]
    rmssd_ms = [event.rmssd_ms for event in events if isinstance(event, Hrv) and event.valid]
    mean_bpm = sum(rate.bpm for rate in valid) / len(valid) if valid else math.nan
    first_rate_s = valid[0].t if valid else math.inf
    return Score(
        len(valid) / len(rates),
        abs(mean_bpm - 60_000 / strap_ms.mean()),
        abs(rmssd_ms[-1] - np.sqrt(np.mean(np.diff(strap_ms) ** 2))) if rmssd_ms else math.nan,
        min(first_rate_s, _first_run_s([event for event in events if isinstance(event, Beat)])),
        first_rate_s,
    )


def _first_run_s(beats: list[Beat]) -> float:
    runs = (beats[at : at + FEWEST_BEATS] for at in range(len(beats) - FEWEST_BEATS + 1))
    return next((r[-1].t + BEAT_DELAY_S for r in runs if all(b.valid for b in r)), math.inf)


def main() -> None:
    paths = sorted(real_data("phone").glob("*.csv"))
    for title, every in (("Every frame", 1), ("Every second frame", 2)):
        valid, bpm, rmssd, number_s, rate_s = np.array([score(path, every) for path in paths]).T
        print(f"{title}, {len(paths)} recordings")
        show("  Rates that are valid", 100 * valid.mean(), "%", "80 or more")
        show("  Error of a recording's mean rate", float(np.nanmean(bpm)), "BPM", "1.5")
        show("  Error of its last valid RMSSD", float(np.nanmean(rmssd)), "ms", "6")
        show("  Recordings with no valid RMSSD", np.isnan(rmssd).sum())
        show("  Wait for the page's first number, median", np.median(number_s), "s", "10")
        show("  Recordings that have one within 10 s", (number_s <= 10).sum())
        show("  Wait for the first valid heart_rate, median", np.median(rate_s), "s")


if __name__ == "__main__":
    main()
