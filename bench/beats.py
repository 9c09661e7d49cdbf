"""The cost of beats and their variability, beside NeuroKit2 on the same simulated signals."""

import warnings
from collections import deque
from typing import Any

import neurokit2
import numpy as np

from bench.harness import cpu_seconds, show
from insula.dsp.heart.beats import BeatDetector
from insula.dsp.simulate.rhythm import rhythm
from insula.dsp.simulate.wrist import wrist
from insula.service.pipeline import heart
from insula.service.pipeline.heart.beat_log import Beats
from insula.service.pipeline.heart.variability import variability
from insula.service.pipeline.offline import analyze
from insula.service.signals import Chunk, Recording, Stream

DURATION_S = 300
RATE_HZ = 64
BEAT_STAGES = [stage for stage in heart.STAGES if stage is not heart.HeartRateStage]


def main() -> None:
    warnings.filterwarnings("ignore", module="neurokit2")
    peer: Any = neurokit2
    rng = np.random.default_rng(0)
    beats_s = rhythm(DURATION_S, rng).beats_s
    ppg = wrist(beats_s, DURATION_S, rng, ppg_rate_hz=RATE_HZ).ppg
    stream = Stream("ppg", ("green",), RATE_HZ)
    recording = Recording("simulated", [Chunk(stream, np.arange(len(ppg)) / RATE_HZ, ppg)])
    window = Beats(beats_s[1:], 1000 * np.diff(beats_s), beats_s[1:] > 0)
    peaks = np.round(1000 * beats_s).astype(int)

    def detect() -> None:
        detector = BeatDetector("ppg", RATE_HZ)
        for second in np.split(ppg, DURATION_S):
            detector.process(second)

    taken = cpu_seconds(
        {
            "detect": detect,
            "stages": lambda: deque(analyze(recording, stages=BEAT_STAGES), maxlen=0),
            "no stages": lambda: deque(analyze(recording, stages=()), maxlen=0),
            "peer beats": lambda: peer.ppg_peaks(peer.ppg_clean(ppg[:512, 0], RATE_HZ), RATE_HZ),
            "hrv": lambda: variability(DURATION_S, window),
            "peer hrv": lambda: (
                peer.hrv_time(peaks),
                peer.hrv_frequency(peaks, interpolation_rate=4),
            ),
        }
    )
    detect_s = taken["detect"] / DURATION_S
    stages_s = (taken["stages"] - taken["no stages"]) / DURATION_S
    show("Beat detection, CPU per second of 64 Hz PPG", 1000 * detect_s, "ms")
    show("  NeuroKit2 on an 8 s window each second costs", taken["peer beats"] / detect_s, "times")
    show("One hrv event from five minutes of beats", 1000 * taken["hrv"], "ms")
    show(
        "  NeuroKit2's time and frequency measures cost", taken["peer hrv"] / taken["hrv"], "times"
    )
    show("Beat, hrv and pacer stages, CPU per second of signal", 1000 * stages_s, "ms")


if __name__ == "__main__":
    main()
