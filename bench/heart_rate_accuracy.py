"""Heart rate against ECG on the recordings under INSULA_DATA, and on hours of simulated noise."""

import argparse
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from scipy import signal

from bench.harness import real_data
from insula.dsp.arrays import Array, Mask
from insula.dsp.heart.rate import HeartRateMonitor, Method
from insula.dsp.heart.windows import WINDOW_S
from insula.service.config import Config
from insula.service.events.heart import HeartRate
from insula.service.pipeline.heart import STAGES
from insula.service.pipeline.offline import analyze
from insula.service.signals import Recording
from insula.service.sources.files import read_recording
from insula.service.sources.files.tables import BeatReference, RateReference, read_reference

NOISE_RATE_HZ = 25
NOISE_S = 3 * 3600
NOISE_FILTERS = {
    "white": ([1.0], [1.0]),
    "brown": ([1.0], [1.0, -0.999]),
    "0.5-4 Hz": signal.butter(2, (0.5, 4), "bandpass", fs=NOISE_RATE_HZ),
}

# Sets whose truth is a rate for each window, and then those whose truth is each beat.
SETS = (
    *(f"heart-rate/{name}" for name in ("spc-train", "spc-arm", "bami-1", "wrist", "galaxy")),
    "heart-rate/fibrillation",
    "beats/bidmc",
    "beats/regular",
)
STEP_S = 2
# A reading is right within the first of these, and far off beyond the second.
RIGHT_BPM, FAR_BPM = 5, 20
QUALITY_EDGES = np.linspace(0, 1, 11)

Case = tuple[Recording, RateReference]


class Scored(NamedTuple):
    """One value for each of a recording's reference windows."""

    error_bpm: Array
    valid: Mask
    quality: Array

    def figures(self) -> tuple[float, ...]:
        error, valid, _ = self
        right = (error[valid] <= RIGHT_BPM).mean() if valid.any() else np.nan
        return error.mean(), valid.mean(), right, (valid & (error > FAR_BPM)).mean()


def load(path: Path) -> Case:
    truth = read_reference(path.with_name(path.name.replace(".csv.gz", ".reference.csv")))
    return read_recording(path), truth if isinstance(truth, RateReference) else _rates(truth)


def _rates(truth: BeatReference) -> RateReference:
    """The mean rate from the first beat of each window to the last."""
    beats_s = truth.beat_s
    starts_s = np.arange(0, beats_s[-1] - WINDOW_S, STEP_S, dtype=np.float64)
    first, last = beats_s.searchsorted(starts_s), beats_s.searchsorted(starts_s + WINDOW_S) - 1
    counted = last > first
    first, last, starts_s = first[counted], last[counted], starts_s[counted]
    bpm = 60 * (last - first) / (beats_s[last] - beats_s[first])
    return RateReference(starts_s, starts_s + WINDOW_S, bpm)


def without_acceleration(case: Case) -> Case:
    recording, truth = case
    ppg = [chunk for chunk in recording.chunks if chunk.stream.kind == "ppg"]
    return replace(recording, chunks=ppg), truth


def score(case: Case, method: Method = "tracker") -> Scored:
    """Every reference window counts against the newest reading at its end, valid or not."""
    recording, truth = case
    events = analyze(recording, config=Config(hr_method=method), stages=STAGES)
    rows = [(e.t, e.bpm, e.valid, e.quality) for e in events if isinstance(e, HeartRate)]
    rates = np.array([(-np.inf, 0, 0, 0), *rows])
    _, bpm, valid, quality = rates[rates[:, 0].searchsorted(truth.end_s + 0.1, "right") - 1].T
    return Scored(np.abs(bpm - truth.bpm), valid > 0, quality)


def report(name: str, cases: Iterable[Case], method: Method = "tracker") -> list[Scored]:
    scores = [score(case, method) for case in cases]
    error, valid, right, far = np.nanmean([each.figures() for each in scores], axis=0)
    print(
        f"{name:<28}{error:6.2f} BPM {valid:7.1%} valid, of which {right:6.1%} right;"
        f" {far:6.2%} valid and far off"
    )
    return scores


def calibration(scores: Iterable[Scored]) -> Array:
    """Return a row for each tenth of `quality`: its mean, the share that is right, and a count."""
    error, _, quality = (np.concatenate(part) for part in zip(*scores, strict=True))
    tenths = np.digitize(quality, QUALITY_EDGES[1:-1])
    groups = (tenths == tenth for tenth in np.unique(tenths))
    return np.array([(quality[g].mean(), (error[g] <= RIGHT_BPM).mean(), g.sum()) for g in groups])


def plot(rows: Array, path: Path) -> None:
    figure = Figure(figsize=(4.6, 4.2), layout="constrained")
    axes = figure.subplots()
    axes.fill_between((0, 100), (-5, 95), (5, 105), color="0.9", label="Within 5 points")
    axes.plot(*(100 * rows[:, :2].T), "o-", label=f"{rows[:, 2].sum():,.0f} windows, by tenths")
    axes.set(xlim=(0, 100), ylim=(0, 100), xlabel="quality (%)")
    axes.set_ylabel(f"Readings within {RIGHT_BPM} BPM of the ECG (%)")
    axes.legend(frameon=False)
    figure.savefig(path, dpi=110)


def report_noise() -> None:
    white = np.random.default_rng(0).normal(size=NOISE_S * NOISE_RATE_HZ)
    for colour, taps in NOISE_FILTERS.items():
        readings = HeartRateMonitor(NOISE_RATE_HZ).process(signal.lfilter(*taps, white))
        n_valid = sum(reading.valid for reading in readings)
        print(f"Simulated noise, {colour}: {n_valid} of {len(readings)} valid")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", type=Path, help="draw quality against the share that is right")
    plot_path = parser.parse_args().plot
    data = real_data("heart-rate").parent
    scores = []
    for name in SETS:
        if not (cases := [load(path) for path in sorted((data / name).glob("*.csv.gz"))]):
            continue
        scores += report(name, cases)
        if any(chunk.stream.kind == "acc" for chunk in cases[0][0].chunks):
            report("  with no accelerometer", map(without_acceleration, cases))
        report("  HEAL-T", cases, "healt")
    rows = calibration(scores)
    for quality, right, count in rows:
        print(f"Quality {quality:6.1%}: {right:6.1%} right, of {count:,.0f} windows")
    if plot_path:
        plot(rows, plot_path)
    report_noise()


if __name__ == "__main__":
    main()
