"""What is read from the beats of real recordings: breathing, rates, variability and dropouts."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import signal

from bench.harness import real_data, show
from insula.dsp.arrays import Array
from insula.service.config import Config
from insula.service.events.body import Arousal, Respiration
from insula.service.events.core import Alert
from insula.service.events.heart import Hrv
from insula.service.offline.validation.comparison import compare
from insula.service.pipeline.alerts import SIGNAL_LOST
from insula.service.pipeline.body.pulse_breath import PulseBreathStage
from insula.service.pipeline.heart import BeatStage, HrvStage
from insula.service.pipeline.offline import analyze
from insula.service.signals import Chunk
from insula.service.sources.files import read_recording
from insula.service.sources.files.tables import reference_for

WINDOW_S, STEP_S = 32, 4
# A belt's window is no reference if its breaths vary by more than this share of their length.
MOST_VARIATION = 0.25


def belt_windows(belt: Chunk) -> Iterator[tuple[float, float]]:
    """Yield the end and the rate of each window, from breaths found offline."""
    rate_hz = 1 / float(np.median(np.diff(belt.times)))
    band = signal.butter(2, (0.08, 0.8), "bandpass", fs=rate_hz, output="sos")
    smooth = signal.sosfiltfilt(band, belt.values[:, 0])
    spread = np.subtract(*np.percentile(smooth, [75, 25]))
    peaks_s = belt.times[signal.find_peaks(smooth, prominence=0.8 * spread)[0]]
    for end_s in range(WINDOW_S + 2 * STEP_S, int(belt.times[-1]), STEP_S):
        lengths_s = np.diff(peaks_s[(peaks_s > end_s - WINDOW_S) & (peaks_s <= end_s)])
        if len(lengths_s) > 1 and lengths_s.std() < MOST_VARIATION * lengths_s.mean():
            yield end_s, 60 / lengths_s.mean()


def breathing_errors(path: Path) -> Array:
    """Return the error in each window of the reference; NaN where the reading was invalid."""
    recording = read_recording(path)
    chunks = {chunk.stream.kind: chunk for chunk in recording.chunks}
    if "resp" in chunks:
        ends_s, true = np.array(list(belt_windows(chunks["resp"]))).T
    else:
        reference = path.with_name(path.name.replace(".csv.gz", ".reference.csv"))
        _, ends_s, true = np.loadtxt(reference, delimiter=",", skiprows=1).T
    events = analyze(
        replace(recording, chunks=[chunks["ppg"]]), stages=[BeatStage, PulseBreathStage]
    )
    readings = [event for event in events if isinstance(event, Respiration)]
    rates = np.array([each.breaths_per_min if each.valid else np.nan for each in readings])
    newest = np.searchsorted([each.t for each in readings], ends_s + 0.1) - 1
    return np.asarray(np.abs(rates[newest] - true))


def implied_rate_error_bpm(path: Path) -> float:
    """Hold the rate that each interval implies, valid or not, to the nearest true interval's."""
    pairs = compare(path, read_recording(path), reference_for(path), Config()).insula.beats
    assert pairs
    given = pairs.ibi_ms > 0
    return float(np.nanmean(np.abs(6e4 / pairs.ibi_ms[given] - 6e4 / pairs.true_ibi_ms[given])))


def valid_hrv_share(path: Path) -> float:
    events = analyze(read_recording(path), stages=[BeatStage, HrvStage])
    return float(np.mean([event.valid for event in events if isinstance(event, Hrv)]))


def visit(path: Path) -> tuple[float, int, bool]:
    """Return its hours, its lost signals, and whether it ended with a doubtful baseline."""
    events = list(analyze(read_recording(path)))
    raised = [event for event in events if isinstance(event, Alert) and event.status == "raised"]
    last = [event for event in events if isinstance(event, Arousal)][-1]
    return (
        last.t / 3600,
        sum(each.name == SIGNAL_LOST for each in raised),
        bool(last.baseline_doubt),
    )


def recordings(folder: str) -> list[Path]:
    print(folder)
    return sorted(real_data(folder).glob("*.csv.gz"))


def main() -> None:
    errors_bpm = [implied_rate_error_bpm(path) for path in recordings("beats/treadmill")]
    show("  Error of the rate that each interval implies", float(np.mean(errors_bpm)), "BPM")
    for folder in ("breathing/capnobase", "beats/bidmc"):
        errors = [breathing_errors(path) for path in recordings(folder)]
        show("  Valid breathing rates", 100 * np.mean([np.isfinite(e).mean() for e in errors]), "%")
        show("  Their error", np.nanmean([np.nanmean(each) for each in errors]), "a minute")
        show("  Valid and over 3 off", 100 * np.mean([(e > 3).mean() for e in errors]), "%")
    for folder in ("beats/fibrillation", "beats/regular"):
        show("  Valid hrv", 100 * np.mean([valid_hrv_share(p) for p in recordings(folder)]), "%")
    hours, n_lost, n_doubtful = np.sum([visit(path) for path in recordings("children")], axis=0)
    show("  signal_lost", n_lost / hours, "an hour")
    show("  Visits that end with a doubtful baseline", n_doubtful)


if __name__ == "__main__":
    main()
