"""Heart rate against ECG on the recordings under INSULA_DATA, and on hours of simulated noise."""

import os
import sys
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import signal

from insula.dsp.heart.rate import HeartRateMonitor, Method
from insula.service.config import Config
from insula.service.events.heart import HeartRate
from insula.service.pipeline.heart import STAGES
from insula.service.pipeline.offline import analyze
from insula.service.signals import Recording
from insula.service.sources.files import read_recording
from insula.service.sources.files.tables import RateReference, read_reference

NOISE_RATE_HZ = 25
NOISE_S = 3 * 3600
NOISE_FILTERS = {
    "white": ([1.0], [1.0]),
    "brown": ([1.0], [1.0, -0.999]),
    "0.5-4 Hz": signal.butter(2, (0.5, 4), "bandpass", fs=NOISE_RATE_HZ),
}

Case = tuple[Recording, RateReference]


def load(path: Path) -> Case:
    truth = read_reference(path.with_name(path.name.replace(".csv.gz", ".reference.csv")))
    if not isinstance(truth, RateReference):
        sys.exit(f"{path}: its reference must be start_s,end_s,bpm")
    return read_recording(path), truth


def without_acceleration(case: Case) -> Case:
    recording, truth = case
    ppg = [chunk for chunk in recording.chunks if chunk.stream.kind == "ppg"]
    return replace(recording, chunks=ppg), truth


def score(case: Case, method: Method) -> tuple[float, float, float]:
    """Every reference window counts against the newest reading at its end, valid or not."""
    recording, truth = case
    events = analyze(recording, config=Config(hr_method=method), stages=STAGES)
    rates = np.array([(e.t, e.bpm, e.valid) for e in events if isinstance(e, HeartRate)])
    _, bpm, valid = rates[np.searchsorted(rates[:, 0], truth.end_s, side="right") - 1].T
    errors = np.abs(bpm - truth.bpm)
    return errors.mean(), valid.mean(), (errors[valid > 0] <= 5).mean() if valid.any() else np.nan


def report(name: str, cases: Iterable[Case], method: Method = "tracker") -> None:
    error, valid, within = np.nanmean([score(case, method) for case in cases], axis=0)
    print(f"{name:<32}{error:6.2f} BPM {valid:7.1%} valid, of which {within:6.1%} within 5 BPM")


def main() -> None:
    folder = Path(os.environ.get("INSULA_DATA", "")) / "heart-rate"
    if not folder.is_dir():
        sys.exit("Set INSULA_DATA to the folder that holds heart-rate/.")
    for dataset in sorted(folder.iterdir()):
        cases = [load(path) for path in sorted(dataset.glob("*.csv.gz"))]
        report(dataset.name, cases)
        report("  with no accelerometer", map(without_acceleration, cases))
        report("  HEAL-T", cases, "healt")
    white = np.random.default_rng(0).normal(size=NOISE_S * NOISE_RATE_HZ)
    for colour, taps in NOISE_FILTERS.items():
        readings = HeartRateMonitor(NOISE_RATE_HZ).process(signal.lfilter(*taps, white))
        print(
            f"Simulated noise, {colour}: {sum(r.valid for r in readings)} of {len(readings)} valid"
        )


if __name__ == "__main__":
    main()
