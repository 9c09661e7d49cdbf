"""Simulated recordings of people viewing four emotions, ready to train on."""

from pathlib import Path

import numpy as np

from insula.dsp.simulate import eeg as simulate
from insula.service.offline.training.runs import Run
from insula.service.signals import Chunk, Recording, Stream

TRIAL_S = 2.0


def emotion_run(person: int, n_trials: int, peak_uv: float, rate_hz: float = 500.0) -> Run:
    """Return one run on a 30-channel cap. A `peak_uv` of 0 plants no response."""
    made = simulate.eeg(
        TRIAL_S * n_trials + 1,
        np.random.default_rng(person),
        rate_hz=rate_hz,
        responses=simulate.planted(simulate.EMOTIONS, peak_uv),
        trial_s=TRIAL_S,
        head=person,
    )
    stream = Stream("eeg", made.channels, rate_hz, "uV", simulated=True)
    markers = Stream("markers", (), simulated=True)
    chunks = [
        Chunk(stream, made.times_s, made.samples),
        Chunk.of_markers(markers, made.markers_s.tolist(), made.labels),
    ]
    name = f"simulated-{person}"
    return Run(Path(name), Recording(name, chunks, participant=name))
