"""How soon the fields of `state` are valid, and how fast they follow. Pass the data's folder."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from bench.harness import show
from insula.dsp.arrays import Array
from insula.dsp.simulate.rhythm import rhythm
from insula.dsp.simulate.wrist import wrist
from insula.service.events.core import State
from insula.service.pipeline.offline import analyze
from insula.service.signals import Chunk, Recording, Stream
from insula.service.sources.files import read_recording
from insula.service.sources.simulator import simulate

HIGH = 0.8
STARTLE_S, STARTLE_BPM = 120, 15


def levels(recording: Recording, field: str = "surge") -> Array:
    """Return (n_states, 2): the time, and the level or NaN where it is invalid."""
    states = [event for event in analyze(recording) if isinstance(event, State)]
    rows = [(s.t, getattr(s, field) if getattr(s, f"{field}_valid") else np.nan) for s in states]
    return np.array(rows)


def delay_s(seen: Array, start_s: float, level: float) -> float:
    reached = seen[(seen[:, 0] > start_s) & (seen[:, 1] > level), 0]
    return float(reached[0] - start_s) if len(reached) else np.inf


def startled(seed: int) -> Recording:
    rng = np.random.default_rng(seed)
    bpm = 70.0 + STARTLE_BPM * (np.arange(150) >= STARTLE_S)
    pulse = wrist(rhythm(150, rng, bpm=bpm).beats_s, 150, rng).ppg
    return Recording("", [Chunk(Stream("ppg", ("ppg",), 64.0), np.arange(len(pulse)) / 64, pulse)])


def show_simulated_fields() -> None:
    stress = np.arange(STARTLE_S + 90) >= STARTLE_S
    people = [simulate(len(stress), seed, stress=stress).recording for seed in range(5)]
    for field in ("bpm", "surge", "arousal", "coherence"):
        firsts_s = [delay_s(levels(person, field), 0, -np.inf) for person in people]
        show(f"simulated wristband: first valid {field}", float(np.median(firsts_s)), "s")
    delays_s = [delay_s(levels(person, "arousal"), STARTLE_S, 0.5) for person in people]
    show("simulated stress: arousal passes 0.5", float(np.median(delays_s)), "s")
    halfway = 70 + STARTLE_BPM / 2
    delays_s = [delay_s(levels(startled(seed), "bpm"), STARTLE_S, halfway) for seed in range(10)]
    show("simulated 15 BPM startle: bpm is halfway", float(np.median(delays_s)), "s")


def show_alpha(data: Path) -> None:
    """A minute with the eyes open is joined to the same person's minute with them closed."""
    runs = [read_recording(data / f"eeg/eegmmidb/S001R0{n}.edf").chunks[0] for n in "12"]
    values = np.vstack([run.values[: 160 * 60] for run in runs])
    joined = replace(runs[0], times=np.arange(len(values)) / 160, values=values)
    seen = levels(Recording("", [joined]), "alpha")
    show("first valid alpha", delay_s(seen, 0, -np.inf), "s")
    show("eyes close: alpha passes 0.8", delay_s(seen, 60, HIGH), "s")


def main() -> None:
    show_simulated_fields()
    show_alpha(data := Path(sys.argv[1]))
    visits = (levels(read_recording(path))[:, 1] for path in sorted(data.glob("children/*.gz")))
    shares = [float(np.mean(seen[np.isfinite(seen)] > HIGH)) for seen in visits]
    show("children: least share of valid time above 0.8", min(shares))
    show("children: largest", max(shares))
    path = data / "body/bio_eventrelated_100hz.csv.gz"
    seen = levels(read_recording(path, rate_hz=100))
    light = np.genfromtxt(path, delimiter=",", names=True)["Photosensor"] < 2.5
    for onset_s in np.flatnonzero(np.diff(light.astype(int)) > 0) / 100:
        after = seen[(seen[:, 0] > onset_s) & (seen[:, 0] < onset_s + 6), 1]
        show(f"stimulus at {onset_s:.0f} s: highest level in 6 s", float(np.nanmax(after)))
    show("bio_eventrelated: share of time above 0.8", float(np.mean(seen[:, 1] > HIGH)))
    delays_s = [delay_s(levels(startled(seed)), STARTLE_S, 0.5) for seed in range(10)]
    show("simulated 15 BPM startle: median seconds to pass 0.5", float(np.median(delays_s)))
    show("the slowest of 10", max(delays_s))
    walks = (np.arange(200) % 60 > 40) * 0.5
    moved = levels(simulate(200, 1, activity=walks).recording)
    during = np.interp(moved[:, 0], np.arange(200), walks) > 0
    show("simulated bouts of exercise: share above 0.8", float(np.mean(moved[during, 1] > HIGH)))


if __name__ == "__main__":
    main()
