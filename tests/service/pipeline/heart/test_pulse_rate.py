import numpy as np
import pytest

from insula.dsp.simulate.wrist import wrist
from insula.service.config import Config
from insula.service.pipeline.heart import STAGES
from insula.service.pipeline.offline import analyze
from insula.service.signals import Chunk, Recording, Stream
from insula.service.sources.files import read_recording
from insula.service.sources.files.tables import read_reference
from support.chunking import events_in_chunks, of_type


def running(duration_s=40):
    beats_s = np.arange(0, duration_s, 60 / 125)
    band = wrist(beats_s, duration_s, np.random.default_rng(0), activity=1)
    ppg, acc = Stream("ppg", ("green",), 64), Stream("acc", ("x", "y", "z"), 32, "g")
    chunks = [
        Chunk(stream, np.arange(len(values)) / stream.rate_hz, values)
        for stream, values in ((ppg, band.ppg), (acc, band.acc_g))
    ]
    return Recording("run", chunks)


def heart_rates(recording, method="tracker"):
    return of_type(analyze(recording, config=Config(hr_method=method), stages=STAGES), "heart_rate")


def test_a_rate_each_second_from_the_eighth_reaches_the_state():
    events = list(analyze(running(), stages=STAGES))
    rates = of_type(events, "heart_rate")
    assert [rate["t"] for rate in rates] == pytest.approx(np.arange(8, 41) - 1 / 64)
    assert [rate["bpm"] for rate in rates] == pytest.approx([125] * 33, abs=1)
    state = of_type(events, "state")[-1]
    assert (state["bpm"], state["bpm_valid"]) == (pytest.approx(125, abs=1), True)


@pytest.mark.parametrize("seed", range(3))
def test_chunking_changes_nothing(seed):
    chunked = events_in_chunks(running(), seed, stages=STAGES)
    assert of_type(chunked, "heart_rate") == heart_rates(running())


def test_nothing_looks_ahead():
    whole, cut = running(), running()
    cut.chunks = [chunk[: int(20 * chunk.stream.rate_hz) + 1] for chunk in cut.chunks]
    assert heart_rates(cut) == heart_rates(whole)[:13]


def test_the_method_is_a_setting():
    healt = heart_rates(running(), "healt")
    assert healt != heart_rates(running())
    assert [rate["bpm"] for rate in healt] == pytest.approx([125] * 33, abs=2)


@pytest.mark.parametrize(
    ("folder", "method", "most_bpm", "least_valid"),
    [
        ("spc-train", "healt", 1.7, 0.75),
        ("spc-train", "tracker", 1.0, 0.85),
        ("spc-arm", "tracker", 3.5, 0.5),
        ("bami-1", "tracker", 2.5, 0.85),
        ("wrist", "tracker", 5, 0.45),
        ("galaxy", "tracker", 5.5, 0.65),
        ("fibrillation", "tracker", 4, 0.4),
    ],
)
def test_accuracy_against_ecg(data, folder, method, most_bpm, least_valid):
    errors, valid = [], []
    for path in sorted((data / "heart-rate" / folder).glob("*.csv.gz"))[:12]:
        truth = read_reference(path.with_name(path.name.replace(".csv.gz", ".reference.csv")))
        rates = heart_rates(read_recording(path), method)
        newest = np.searchsorted([rate["t"] for rate in rates], truth.end_s, side="right") - 1
        errors += [abs(rates[n]["bpm"] - bpm) for n, bpm in zip(newest, truth.bpm, strict=True)]
        valid += [rates[n]["valid"] for n in newest]
    assert np.mean(errors) <= most_bpm
    assert np.mean(valid) >= least_valid
    assert np.mean(np.array(errors)[valid] <= 5) >= 0.9
