"""How often treadmill exercise is reported as arousal. Needs INSULA_DATA."""

from collections import Counter
from pathlib import Path
from statistics import fmean

import numpy as np

from bench.harness import real_data, show
from insula.service.events.body import Arousal
from insula.service.pipeline.offline import analyze
from insula.service.sources.files import read_recording
from insula.service.sources.files.tables import (
    RateReference,
    labels_beside,
    read_labels,
    read_reference,
)

BASELINE_S = (0.0, 30.0)
# Exertion is judged by the ECG, since the accelerometer is what is on trial.
EXERTED_BPM = 110.0


def readings_under_exertion(path: Path) -> list[Arousal]:
    reference = read_reference(path.with_name(path.name.split(".")[0] + ".reference.csv"))
    assert isinstance(reference, RateReference)
    events = analyze(
        read_recording(path), setup=lambda context: context.baseline.take_from(*BASELINE_S)
    )
    return [
        event
        for event in events
        if isinstance(event, Arousal)
        and np.interp(event.t, reference.end_s, reference.bpm) >= EXERTED_BPM
    ]


def report_without_accelerometer(paths: list[Path]) -> None:
    """The share of readings that are valid, in running and in all that comes before the walk."""
    running: list[bool] = []
    seated: list[bool] = []
    for path in paths:
        labels = labels_beside(path)
        assert labels
        spans = {span.label: span for span in read_labels(labels)}
        runs = spans["jogging"], spans["running"]
        for event in analyze(read_recording(path)):
            if isinstance(event, Arousal):
                if any(run.start_s < event.t <= run.end_s for run in runs):
                    running.append(event.valid)
                elif event.t < spans["walking"].start_s:
                    seated.append(event.valid)
    show("With no accelerometer: valid in jogging and running", 100 * fmean(running), "%", "10")
    show("  valid at the desk, in speech and at rest", 100 * fmean(seated), "%")


def main() -> None:
    folder = real_data("heart-rate")
    report_without_accelerometer(sorted((folder / "galaxy").glob("*.csv.gz")))
    paths = sorted((folder / "bami-1").glob("*.csv.gz"))
    readings = [reading for path in paths for reading in readings_under_exertion(path)]
    show(f"Readings at {EXERTED_BPM:g} BPM or more, in {len(paths)} runs", len(readings))
    for reason, count in Counter(reading.reason for reading in readings).most_common():
        show(f"  invalid: {reason}" if reason else "  valid", 100 * count / len(readings), "%")
    aroused = [reading.valid and reading.level >= 0.5 for reading in readings]
    show("  valid, and called aroused", 100 * float(np.mean(aroused)), "%")


if __name__ == "__main__":
    main()
