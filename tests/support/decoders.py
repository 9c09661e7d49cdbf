"""Small simulated EEG recordings, and models trained on them."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from insula.dsp.simulate import eeg as simulate
from insula.models.card import Inputs
from insula.models.examples import Examples
from insula.models.recipes import load_recipe
from insula.models.runtime import Model
from insula.service.offline.training.dataset import gather
from insula.service.offline.training.folder import train
from insula.service.offline.training.runs import Run
from insula.service.signals import Chunk, Recording, Stream
from insula.service.sources.files.tables import Span

CHANNELS = ("F3", "F4", "P7", "P8")


def recording(made, name="run"):
    chunks = [Chunk(Stream("eeg", made.channels, made.rate_hz, "uV"), made.times_s, made.samples)]
    if made.labels:
        chunks.append(Chunk.of_markers(Stream("markers", ()), made.markers_s, made.labels))
    return Recording(name, chunks)


def trials(n_trials, seed, *, peak_uv=50, classes=("happy", "sad"), rate_hz=128, channels=CHANNELS):
    """A recording with a stimulus each second, from the first second on."""
    made = simulate.eeg(
        n_trials + 2,
        np.random.default_rng(seed),
        rate_hz=rate_hz,
        channels=channels,
        responses=simulate.planted(classes, peak_uv),
        trial_s=1.0,
        blinks_per_min=0,
    )
    return recording(made, f"run{seed}")


def spans(labels, seed, span_s=6):
    """A take in which alpha is strong under F3 during each span labelled `positive`."""
    rms_uv = np.repeat([25.0 if label == "positive" else 2.0 for label in labels], span_s)
    rhythms = [simulate.Rhythm("F3", 9, 11.5, rms_uv, spread=0.4)]
    rng = np.random.default_rng(seed)
    made = simulate.eeg(len(rms_uv), rng, rate_hz=128, channels=CHANNELS, rhythms=rhythms)
    table = [Span(n * span_s, (n + 1) * span_s, label) for n, label in enumerate(labels)]
    return Run(Path(f"spans{seed}"), recording(made), tuple(table))


def take(whole):
    return Run(Path(whole.name), whole)


def trained(recipe_name, takes, folder, **settings):
    recipe = load_recipe(recipe_name, **settings)
    train(recipe, gather(recipe, takes), folder)
    return Model.load(folder)


def with_chunk(whole, kind, **changes):
    chunks = [replace(c, **changes) if c.stream.kind == kind else c for c in whole.chunks]
    return replace(whole, chunks=chunks)


def write_csv(whole, path):
    """Write as muse-lsl does, with each class as a number from 1."""
    eeg, markers = whole.get("eeg"), whole.get("markers")
    codes = np.zeros(len(eeg))
    numbers = np.unique(markers.labels, return_inverse=True)[1] + 1
    codes[np.searchsorted(eeg.times, markers.times - 1e-6)] = numbers
    header = ",".join(["timestamps", *eeg.stream.channels, "Marker0"])
    rows = np.column_stack([eeg.times, eeg.values, codes])
    np.savetxt(path, rows, "%.10g", ",", header=header, comments="")
    return path


def feature_examples(x, y, *, trial=None, run=0, person=0):
    inputs = Inputs(kind="features", channels=tuple(f"f{n}" for n in range(x.shape[1])))
    classes = tuple("abcd"[: max(y) + 1])
    ids = (np.arange(len(y)) if trial is None else trial, run, person)
    return Examples(inputs, classes, x, np.array(y), *(np.broadcast_to(i, len(y)) for i in ids))
