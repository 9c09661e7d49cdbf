import numpy as np
import pytest

from insula.dsp.errors import InputError
from insula.service.config import Config, load_config
from insula.service.config.hrv import HrvConfig
from insula.service.events.heart import Hrv
from insula.service.pipeline.heart.beats import BeatStage
from insula.service.pipeline.heart.variability import HrvStage
from insula.service.pipeline.offline import analyze
from support.hearts import beat_times, recording, strap

TRUE_HF_MS2 = 30**2 / 2


def child(breaths_per_min):
    """Intervals at 95 beats a minute that swing by 30 ms with each breath, and drift a little."""
    beats_s = [0.0]
    while (t := beats_s[-1]) < 150:
        swing_s = 0.03 * np.sin(2 * np.pi * breaths_per_min / 60 * t) + 0.008 * np.sin(0.6 * t)
        beats_s.append(t + 60 / 95 + swing_s)
    return np.array(beats_s)


def last_hrv(beats_s, **hrv):
    config, stages = Config(hrv=HrvConfig(**hrv)), [BeatStage, HrvStage]
    events = analyze(recording(strap(beats_s)), config=config, stages=stages)
    return [event for event in events if isinstance(event, Hrv)][-1]


@pytest.mark.parametrize("breaths_per_min", [14, 20, 23, 24, 25, 27, 33])
def test_hf_is_right_or_invalid_by_default(breaths_per_min):
    found = last_hrv(child(breaths_per_min))
    assert found.valid
    assert found.hf_valid or breaths_per_min > 20
    assert not found.hf_valid or found.hf_ms2 == pytest.approx(TRUE_HF_MS2, rel=0.15)
    assert found.lf_valid == found.hf_valid
    assert found.coherence < 0.2 or breaths_per_min < 16  # Slow breathing is itself coherent.


@pytest.mark.parametrize("bands", [{"bands": "child"}, {"hf_hz": (0.24, 1.04)}])
def test_wider_bands_measure_a_child_who_breathes_fast(bands):
    found = last_hrv(child(27), **bands)
    assert found.hf_valid and found.hf_high_hz == 1.04
    assert found.hf_ms2 == pytest.approx(TRUE_HF_MS2, rel=0.06)


@pytest.mark.parametrize("breaths_per_min", [6, 14])
def test_timing_noise_is_not_taken_for_fast_breathing(breaths_per_min):
    beats_s = beat_times(150, bpm=85, breaths_per_min=breaths_per_min)
    assert last_hrv(beats_s + np.random.default_rng(0).normal(0, 0.004, len(beats_s))).lf_valid


@pytest.mark.parametrize("line", ["hf_hz = [0.1, 0.4]", "lf_hz = [0.1, nan]", "hf_hz = [1, 0.4]"])
def test_impossible_bands_are_refused(tmp_path, line):
    (path := tmp_path / "insula.toml").write_text(f"[hrv]\n{line}")
    with pytest.raises(InputError, match="LF below HF"):
        load_config(path)
