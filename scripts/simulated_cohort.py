"""Writes a simulated cohort to try a study on: XDF files, and a manifest.

    python -m scripts.simulated_cohort RECIPE FOLDER [--people N] [--effect X] [--seed N]

Each person has a trait: 0 on average in the group `plain`, and `--effect` in the group `planted`,
with a standard deviation of 1. The score `trait` is that number. People differ in other ways too.
"""

import argparse
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from insula.dsp.simulate import eeg as simulate
from insula.dsp.simulate.wrist import wrist
from insula.service.offline.reporting.spreadsheet import write_csv
from insula.service.signals import Chunk, Stream
from insula.service.sources import simulator
from insula.service.store.xdf.format import FileHeader
from insula.service.store.xdf.writer import Batch, XdfWriter

GROUPS = ("plain", "planted")
EEG_HZ = 128.0
PPG_HZ = 125.0
CLASSES = ("happy", "sad")


def wristband(trait: float, rng: np.random.Generator, duration_s: float = 600) -> list[Chunk]:
    """The trait raises the resting heart rate."""
    person = simulator.simulate(
        duration_s, _seed(rng), resting_bpm=64 + 5 * trait, stress=rng.uniform(0, 0.15)
    )
    offsets, gains = {"temp": rng.normal(0, 0.8)}, {"eda": rng.lognormal(0, 0.5)}
    return [
        replace(c, values=c.values * gains.get(c.stream.kind, 1) + offsets.get(c.stream.kind, 0))
        for c in person.recording.chunks
    ]


def pulse_shape(trait: float, rng: np.random.Generator, duration_s: float = 8) -> list[Chunk]:
    """The trait strengthens the pulse's reflected wave."""
    beats_s = np.arange(-1, duration_s, 60 / rng.uniform(58, 85))
    reflected = float(np.clip(0.25 + 0.05 * trait, 0, 0.7))
    ppg = wrist(beats_s, duration_s, rng, ppg_rate_hz=PPG_HZ, second_wave=reflected).ppg
    stream = Stream("ppg", ("ppg",), PPG_HZ, simulated=True)
    return [Chunk(stream, np.arange(len(ppg)) / PPG_HZ, ppg * rng.lognormal(0, 0.5))]


def eeg_markers(
    trait: float,
    rng: np.random.Generator,
    duration_s: float = 120,
    channels: tuple[str, ...] = simulate.CAP_32,
) -> list[Chunk]:
    """The trait strengthens a theta rhythm over the right temporal lobe."""
    alpha = replace(simulate.ALPHA, rms_uv=8 * rng.lognormal(0, 0.3))
    theta = simulate.Rhythm("T8", 4.5, 7.5, 4 * 1.35**trait)
    made = simulate.eeg(
        duration_s, rng, rate_hz=EEG_HZ, channels=channels, rhythms=(alpha, theta), head=_seed(rng)
    )
    return [_eeg_chunk(made, gain=rng.lognormal(0, 0.1))]


def decoding(
    trait: float,
    rng: np.random.Generator,
    duration_s: float = 200,
    channels: tuple[str, ...] = simulate.CAP_30,
) -> list[Chunk]:
    """The trait moves the response to `sad` from early to late, and makes answers worse."""
    late = float(np.clip(0.2 + 0.2 * trait, 0, 1))
    responses = (
        simulate.Response("happy", "P8", 0.55, 5.0),
        simulate.Response("sad", "P7", 0.2, 14 * (1 - late)),
        simulate.Response("sad", "P7", 1.0, 14 * late),
    )
    made = simulate.eeg(
        duration_s, rng, rate_hz=EEG_HZ, channels=channels, responses=responses, head=_seed(rng)
    )
    right = rng.random(len(made.labels)) < 0.88 - 0.05 * trait
    markers = [
        marker
        for t, label, is_right in zip(made.markers_s.tolist(), made.labels, right, strict=True)
        for marker in (
            (t, label),
            (t + 1.6, f"answer:{CLASSES[CLASSES.index(label) ^ (not is_right)]}"),
        )
    ]
    times, labels = zip(*markers, strict=True)
    return [
        _eeg_chunk(made),
        Chunk.of_markers(Stream("markers", (), simulated=True), times, labels),
    ]


def game_events(trait: float, rng: np.random.Generator, n_matches: int = 16) -> list[Chunk]:
    """Skin conductance answers a win, and more so with the trait. The reward changes nothing."""
    ends_s = 25.0 * np.arange(1, n_matches + 1)
    won = rng.permutation(n_matches) % 2 == 0
    skin, *others = simulator.simulate(
        ends_s[-1] + 15, _seed(rng), kinds=("eda", "spo2", "resp")
    ).recording.chunks
    since_s = np.maximum(skin.times[:, None] - ends_s[won] - 1, 0)
    responses_us = np.exp(-since_s / 4) - np.exp(-since_s / 0.75)
    values = skin.values + 0.5 * 1.4**trait * responses_us.sum(axis=1, keepdims=True)
    markers = [(t - 12, "game:balloon") for t in ends_s]
    markers += [(t, "game:win" if win else "game:loss") for t, win in zip(ends_s, won, strict=True)]
    rewards = (f"game:reward={name}" for name in rng.permutation(["social", "interest"]))
    markers += zip((0.0, ends_s[n_matches // 2] - 13), rewards, strict=True)
    times, labels = zip(*sorted(markers), strict=True)
    played = Chunk.of_markers(Stream("markers", (), simulated=True), times, labels)
    return [replace(skin, values=values), *others, played]


PEOPLE: dict[str, Callable[[float, np.random.Generator], list[Chunk]]] = {
    "wristband": wristband,
    "pulse-shape": pulse_shape,
    "eeg-markers": eeg_markers,
    "decoding": decoding,
    "game-events": game_events,
}


def write_cohort(
    folder: Path,
    person: Callable[[float, np.random.Generator], list[Chunk]],
    n_people: int = 20,
    effect: float = 3.0,
    seed: int = 0,
) -> Path:
    """Return the manifest."""
    rng, rows = np.random.default_rng(seed), []
    for index in range(n_people):
        name, planted = f"p{index + 1:02}", 2 * index >= n_people
        trait = rng.normal(effect * planted, 1)
        write_xdf(folder / f"{name}.xdf", person(trait, rng))
        rows.append((name, f"{name}.xdf", GROUPS[planted], round(trait, 2)))
    write_csv(manifest := folder / "manifest.csv", ("participant", "file", "group", "trait"), rows)
    return manifest


def write_xdf(path: Path, chunks: list[Chunk]) -> None:
    path.unlink(missing_ok=True)
    writer = XdfWriter(path, FileHeader(path.stem, "2000-01-01T00:00:00Z"))
    writer.append(Batch(chunks))
    writer.end()
    writer.flush()


def _eeg_chunk(made: simulate.Eeg, gain: float = 1.0) -> Chunk:
    stream = Stream("eeg", made.channels, made.rate_hz, "uV", simulated=True)
    return Chunk(stream, made.times_s, gain * made.samples)


def _seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**31))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recipe", choices=PEOPLE)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--people", type=int, default=20)
    parser.add_argument("--effect", type=float, default=3.0)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    print(write_cohort(given.folder, PEOPLE[given.recipe], given.people, given.effect, given.seed))
