"""Simulated people, made here because Insula's own simulators are not public and may change."""

import json
import struct
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Frame = str | bytes

# Kind: rate in Hz, channels, unit, and the binary sample format, or None to send JSON.
STREAMS = {
    "ppg": (32, ["green"], "counts", 2),
    "acc": (16, ["x", "y", "z"], "mg", 1),
    "eeg": (128, ["TP9", "TP10"], "uV", 3),
    "eda": (4, ["eda"], "uS", None),
    "temp": (1, ["temp"], "C", None),
}
CLASSES = ("happy", "sad")
LAST_MARKER = "device:done"
_MARKERS = len(STREAMS)
# As docs/firmware.md gives them.
_HEADER = struct.Struct("<BBHHHId")
_FORMATS = {1: "<i2", 2: "<i4", 3: "<f4"}


def device_frames(duration_s: int, seed: int) -> list[Frame]:
    """Return what a device sends for a person at rest, who sees a face each second."""
    rng = np.random.default_rng(seed)
    faces = rng.permutation(np.arange(duration_s) % 2)
    signals = _signals(faces, rng)
    frames: list[Frame] = list(_declarations())
    for second, face in enumerate(faces):
        frames += [_samples(kind, second, signals[kind]) for kind in STREAMS]
        if 2 <= second < duration_s - 2:
            frames.append(_marker(second, CLASSES[face]))
    return [*frames, _marker(duration_s - 0.5, LAST_MARKER)]


def write_cohort(folder: Path) -> None:
    """Write a manifest and skin signals for two groups, of which one sweats more."""
    folder.mkdir()
    rng, rows = np.random.default_rng(0), ["participant,file,group"]
    times = np.arange(0, 60, 0.25)
    for person in range(4):
        eda = 2 + 3 * (person % 2) + rng.random() + 0.1 * np.sin(times / rng.uniform(2, 4))
        table = np.column_stack([times, eda + rng.normal(0, 0.003, len(times))])
        np.savetxt(folder / f"s{person}.csv", table, "%.3f", ",", header="time,eda", comments="")
        rows.append(f"s{person},s{person}.csv,simulated-{'ab'[person % 2]}")
    (folder / "manifest.csv").write_text("\n".join(rows) + "\n")


def write_reference(path: Path, duration_s: int) -> None:
    """Write the true time of each beat, which is the same for everyone."""
    times = np.arange(0, duration_s, 0.001)
    beats_s = times[1:][np.diff(np.floor(_beats_by(times))) > 0]
    np.savetxt(path, beats_s, "%.3f", header="beat_s", comments="")


def _beats_by(times_s: NDArray[np.float64]) -> NDArray[np.float64]:
    """69 a minute, swinging with a breath of 4.5 s."""
    return 1.15 * times_s + 0.04 * np.sin(2 * np.pi * times_s / 4.5)


def _signals(faces: NDArray[np.int64], rng: np.random.Generator) -> dict[str, NDArray[np.float64]]:
    t = {kind: np.arange(len(faces) * rate)[:, None] / rate for kind, (rate, *_) in STREAMS.items()}
    beats = _beats_by(t["ppg"]) % 1
    pulse = beats**2 * np.exp(-beats / 0.11)
    sign = np.repeat(2 * faces - 1, STREAMS["eeg"][0])[:, None]
    # Weak enough that probabilities stay clear of 0 and 1, where a change would not show.
    response_uv = 3 * sign * np.exp(-(((t["eeg"] % 1 - 0.3) / 0.06) ** 2))
    noise = rng.normal(0, 2, (len(sign), 2))
    background_uv = np.column_stack(
        [np.convolve(x, 0.85 ** np.arange(32), "same") for x in noise.T]
    )
    return {
        "ppg": np.round(80_000 + 2_000 * pulse / pulse.max() + rng.normal(0, 5, pulse.shape)),
        "acc": np.round(rng.normal((0, 0, -1000), 2, (len(t["acc"]), 3))),
        "eeg": np.round(4 * (background_uv + response_uv)) / 4,
        "eda": np.round(2 + 0.1 * np.sin(t["eda"] / 3) + rng.normal(0, 0.002, t["eda"].shape), 3),
        "temp": np.round(33 + 0.1 * np.sin(t["temp"] / 20), 2),
    }


def _declarations() -> Iterator[str]:
    common = {"type": "stream", "name": "simulated", "simulated": True}
    for number, (kind, (rate, channels, unit, _)) in enumerate(STREAMS.items()):
        own = {"stream": number, "kind": kind, "rate": rate, "channels": channels, "unit": unit}
        yield json.dumps(common | own)
    yield json.dumps(common | {"stream": _MARKERS, "kind": "markers"})


def _samples(kind: str, second: int, signal: NDArray[np.float64]) -> Frame:
    number, (rate, channels, _, format_) = list(STREAMS).index(kind), STREAMS[kind]
    rows = signal[second * rate : (second + 1) * rate]
    if format_ is None:
        frame = {"type": "samples", "stream": number, "t": second, "values": rows.tolist()}
        return json.dumps(frame)
    header = _HEADER.pack(1, format_, number, len(channels), rate, second * rate, second)
    return header + rows.astype(_FORMATS[format_]).tobytes()


def _marker(t: float, label: str) -> str:
    frame = {"type": "samples", "stream": _MARKERS, "t": t, "times": [t], "values": [[label]]}
    return json.dumps(frame)
