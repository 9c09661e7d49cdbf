"""The demo's simulated people, who stream as devices would for as long as the process lives."""

import itertools
import threading
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from insula.dsp.errors import InputError
from insula.dsp.simulate.body import stress_spells
from insula.service.lsl import is_available
from insula.service.signals import Chunk, Recording
from insula.service.sources.replay import Publisher, play
from insula.service.sources.replay.outlets import LslPublisher
from insula.service.sources.replay.uplink import IngestPublisher
from insula.service.sources.simulator import WRISTBAND, simulate

# Each person's signals repeat after this long: two spells of stress, and the calm before each.
LOOP_S = 260
# They arrive with this much saved, which holds their baseline, so that nobody waits for it.
BACKLOG_S = 72
# It holds EEG only from here: more takes long to clean, and with less its stream would go stale.
EEG_FROM_S = 42


def start_demo_people(url: str) -> threading.Thread:
    """They use LSL, or on a machine without it, the ingest socket of the service at `url`.

    Join the thread before exiting: a process aborts if it ends with a thread in SciPy's C++.
    """
    simulating = threading.Thread(target=_start_all, args=(url,), name="demo", daemon=True)
    simulating.start()
    return simulating


def _start_all(url: str) -> None:
    for recording in _people():
        name = recording.participant
        publisher = LslPublisher(name) if is_available() else IngestPublisher(url, name, name)
        arguments = (_looped(recording), publisher)
        threading.Thread(target=_play, args=arguments, name="demo", daemon=True).start()


def _play(pieces: Iterator[Recording], publisher: Publisher) -> None:
    with suppress(InputError):  # The service has stopped, and closed their socket.
        play(pieces, publisher, backlog_s=BACKLOG_S)


def _people() -> Iterator[Recording]:
    spells = stress_spells(LOOP_S, calm_s=80, spell_s=50)
    run = np.interp(np.arange(LOOP_S), [70, 110, 190, 240], [0, 0.8, 0.8, 0])
    everything = (*WRISTBAND, "resp", "eeg")
    yield simulate(LOOP_S, 1, participant="demo", kinds=everything, stress=spells).recording
    yield simulate(LOOP_S, 2, participant="demo-calm", resting_bpm=60).recording
    yield simulate(LOOP_S, 3, participant="demo-runner", resting_bpm=74, activity=run).recording


def _looped(recording: Recording) -> Iterator[Recording]:
    skipped = [
        c.times.searchsorted(EEG_FROM_S) * (c.stream.kind in ("eeg", "markers"))
        for c in recording.chunks
    ]
    yield replace(recording, chunks=[c[n:] for c, n in zip(recording.chunks, skipped, strict=True)])
    for start_s in itertools.count(LOOP_S, LOOP_S):
        chunks = [Chunk(c.stream, c.times + start_s, c.values, c.labels) for c in recording.chunks]
        yield replace(recording, chunks=chunks)
