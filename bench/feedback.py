"""How well feedback holds its share, how soon it answers, and whether artefacts earn anything.

All but the step in alpha need the recordings in INSULA_DATA.
"""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy import signal

from bench.harness import show
from insula.dsp.arrays import Array, Mask
from insula.dsp.eeg.montage import positions
from insula.dsp.simulate.eeg import CAP_32, HEADBAND, eeg
from insula.service.config.protocols.format import BlockPlan, FeedbackPlan, Protocol
from insula.service.events.feedback import Feedback
from insula.service.pipeline.feedback.run import Run
from insula.service.pipeline.offline import analyze
from insula.service.signals import Chunk, Recording, Stream
from insula.service.sources.files import read_recording

BLINK_UV = 90.0
# A reading counts as a blink's from its peak until this long after.
AFTER_BLINK_S = 0.5
STEP_AT_S, STEP_FOR_S, N_STEPS = 20.0, 4.03, 24


def feedback(recording: Recording, plan: FeedbackPlan, rest_s: float = 0.0) -> list[Feedback]:
    """Run a block of ten minutes, after a rest."""
    rest = [BlockPlan(name="rest", seconds=rest_s)] if rest_s else []
    train = BlockPlan(name="train", seconds=600, feedback=plan)
    run = Run(Protocol(name="bench", blocks=(*rest, train)), 0.0)
    events = analyze(recording, setup=lambda context: context.programme.start(run))
    return [event for event in events if isinstance(event, Feedback)]


def in_zone_share(readings: Sequence[Feedback]) -> float:
    return float(np.mean([reading.in_zone for reading in readings if reading.valid]))


def joined(paths: Sequence[Path]) -> Recording:
    """Return the EEG of several runs, end to end."""
    runs = [_eeg_of(read_recording(path)) for path in paths]
    values = np.concatenate([run.values - run.values.mean(axis=0) for run in runs])
    stream = runs[0].stream
    return Recording("joined", [Chunk(stream, np.arange(len(values)) / stream.rate_hz, values)])


def blinks_s(recording: Recording) -> Array:
    """Find blinks offline: the peaks of the slow wave at the front."""
    chunk = _eeg_of(recording)
    band = signal.butter(2, (1, 8), "bandpass", fs=chunk.stream.rate_hz, output="sos")
    frontal = chunk.values[:, positions(chunk.stream.channels)[:, 1] > 0.9].mean(axis=1)
    slow = signal.sosfiltfilt(band, frontal)
    peaks = signal.find_peaks(slow, BLINK_UV, distance=chunk.stream.rate_hz / 2)[0]
    return np.asarray(chunk.times[peaks])


def during_blinks(readings: Sequence[Feedback], peaks_s: Array) -> Mask:
    since_s = np.array([reading.t for reading in readings])[:, None] - peaks_s
    return np.asarray(((since_s >= 0) & (since_s <= AFTER_BLINK_S)).any(axis=1))


def step_delays_s(channels: Sequence[str], seed: int = 0) -> tuple[Array, Array]:
    """Switch a simulated alpha on and off; return the times that `level` takes to go halfway."""
    steps_s = STEP_AT_S + STEP_FOR_S * np.arange(N_STEPS)
    rng = np.random.default_rng(seed)
    brain = eeg(steps_s[-1] + STEP_FOR_S, rng, channels=channels, blinks_per_min=0)
    is_on = steps_s.searchsorted(brain.times_s, side="right") % 2
    phases = rng.uniform(0, 2 * np.pi, len(channels))
    alpha = 25 * is_on[:, None] * np.sin(2 * np.pi * 10 * brain.times_s[:, None] + phases)
    stream = Stream("eeg", tuple(channels), brain.rate_hz, "uV", simulated=True)
    recording = Recording("step", [Chunk(stream, brain.times_s, brain.samples + alpha)])
    readings = feedback(recording, FeedbackPlan(measure="alpha"))
    times_s, levels = np.array([(reading.t, reading.level) for reading in readings]).T
    delays_s = []
    for step_s in steps_s:
        before, after = (
            np.median(levels[(times_s > end_s - 2) & (times_s < end_s)])
            for end_s in (step_s, step_s + STEP_FOR_S)
        )
        is_past = (times_s > step_s) & ((levels - before) / (after - before) >= 0.5)
        delays_s.append(times_s[is_past][0] - step_s)
    return np.array(delays_s[::2]), np.array(delays_s[1::2])


def _eeg_of(recording: Recording) -> Chunk:
    chunk = recording.get("eeg")
    assert chunk is not None
    return chunk


def _shares(what: str, runs: Sequence[Sequence[Feedback]]) -> None:
    shares = np.array([in_zone_share(run) for run in runs])
    within = 100 * np.mean((shares >= 0.6) & (shares <= 0.8))
    show(f"{what}: of {len(runs)}, in the zone for 0.6 to 0.8", within, "%", "85")
    show("  the lowest share", shares.min())
    show("  the highest", shares.max())
    show("  valid readings", 100 * np.mean([r.valid for run in runs for r in run]), "%")


def _holding(data: Path) -> None:
    lower, alpha = FeedbackPlan(measure="bpm", direction="down"), FeedbackPlan(measure="alpha")
    visits = [read_recording(path) for path in sorted((data / "children").iterdir())]
    _shares("children, bpm down", [feedback(visit, lower, 60) for visit in visits])
    people = [sorted(folder.iterdir()) for folder in sorted(data.glob("eeg/n170/subject*"))]
    _shares("n170 by person, alpha up", [feedback(joined(runs), alpha) for runs in people])
    runs = [read_recording(path) for person in people for path in person]
    _shares("n170 by run, alpha up", [feedback(run, alpha) for run in runs])


def _artefacts(data: Path) -> None:
    eeglab = read_recording(data / "eeg/eeglab/eeglab_data.set")
    blinking = read_recording(data / "eeg/eegmmidb/S001R03.edf")
    for name, recording in (("eeglab", eeglab), ("S001R03", blinking)):
        peaks_s = blinks_s(recording)
        for plan in (
            FeedbackPlan(measure="alpha"),
            FeedbackPlan(measure="theta", channels=("Fz",)),
        ):
            readings = feedback(recording, plan)
            earned = np.array([reading.in_zone for reading in readings])
            during = during_blinks(readings, peaks_s)
            what = f"{name}, {plan.measure} up: in the zone during {len(peaks_s)} blinks"
            show(what, 100 * earned[during].mean(), "%", "0")
            show("  valid readings", 100 * np.mean([reading.valid for reading in readings]), "%")
    readings = feedback(eeglab, FeedbackPlan(measure="beta", channels=("T8",)))
    clenched = [reading.in_zone for reading in readings if 29 < reading.t < 43]
    show("eeglab, beta up at T8: in the zone during the muscle", 100 * np.mean(clenched), "%", "0")
    show("  valid readings", 100 * np.mean([reading.valid for reading in readings]), "%")
    closing = joined([data / f"eeg/eegmmidb/S001R0{run}.edf" for run in (1, 2)])
    for channels in ((), ("O1", "Oz", "O2")):
        readings = feedback(closing, FeedbackPlan(measure="alpha", channels=channels), 61)
        where = ", ".join(channels) or "all"
        show(f"eyes closed, alpha up at {where}: in the zone", 100 * in_zone_share(readings), "%")
        show("  valid readings", 100 * np.mean([reading.valid for reading in readings]), "%")


def main() -> None:
    for name, channels in (("headband", HEADBAND), ("cap", CAP_32)):
        for way, delays_s in zip(("up", "down"), step_delays_s(channels), strict=True):
            what = f"simulated {name}, alpha steps {way}: level halfway"
            show(f"{what}, median", float(np.median(delays_s)), "s", "0.6")
            show("  the slowest", delays_s.max(), "s")
    if data := os.environ.get("INSULA_DATA"):
        _artefacts(Path(data))
        _holding(Path(data))


if __name__ == "__main__":
    main()
