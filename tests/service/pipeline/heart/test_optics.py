import numpy as np
import pytest

from insula.service.config import Config
from insula.service.config.optics import OpticsConfig
from insula.service.pipeline.heart import HeartRateStage, OpticsStage
from insula.service.pipeline.offline import analyze
from insula.service.signals import Chunk, Recording, Stream
from support.chunking import events_in_chunks, of_type

STAGES = (HeartRateStage, OpticsStage)
TIMES = np.arange(31 * 50) / 50
WAVE = np.sin(2 * np.pi * 1.25 * TIMES) / 2
NOISE = np.random.default_rng(0).normal(size=len(TIMES))
# Perfusion is 1% in the red and 2% in the infrared.
RED, INFRARED = 80_000 * (1 + 0.01 * WAVE), 100_000 * (1 + 0.02 * WAVE)


def recording(**channels):
    stream = Stream("ppg", tuple(channels), 50.0)
    return Recording("", [Chunk(stream, TIMES, np.column_stack(list(channels.values())))])


def last(config=None, **channels):
    return of_type(analyze(recording(**channels), config=config, stages=STAGES), "optics")[-1]


def test_each_channel_has_its_perfusion_noise_and_clipping():
    noisy, clipped = INFRARED + 200 * NOISE, np.minimum(INFRARED, 100_500)
    clean, noisy, clipped, bare = last(a=INFRARED, b=noisy, c=clipped, d=WAVE)["channels"]
    assert clean["perfusion_pct"] == pytest.approx(2, rel=0.03) and clean["clipped_share"] == 0
    # White noise has 7.5 of its 25 Hz in the band.
    assert noisy["snr_db"] == pytest.approx(10 * np.log10(1000**2 / 2 / (200**2 * 0.3)), abs=1.5)
    assert clipped["clipped_share"] == pytest.approx(1 / 3, abs=0.03)
    assert clean["perfusion_valid"] and not bare["perfusion_valid"]


def test_spo2_comes_only_from_a_curve_and_only_from_a_clean_ratio():
    plain = last(red=RED, ir=INFRARED)
    assert plain["ratio"] == pytest.approx(0.5, abs=0.01) and plain["ratio_valid"]
    assert (plain["spo2_pct"], plain["spo2_valid"]) == (0, False)
    config = Config(optics=OpticsConfig(spo2_curve=(110, -25)))
    assert last(config, PPG_RED=RED, PPGInfrared=INFRARED)["spo2_pct"] == pytest.approx(
        97.5, abs=0.3
    )
    assert not last(config, red=np.minimum(RED, 80_200), ir=INFRARED)["spo2_valid"]
    assert not last(config, green=RED, ir=INFRARED)["ratio_valid"]


def test_with_no_pulse_only_clipping_is_told():
    stuck = last(a=np.full(len(TIMES), 4095.0))
    assert not stuck["valid"] and stuck["channels"][0]["clipped_share"] == 1


def test_chunking_changes_nothing():
    whole = recording(red=RED + 20 * NOISE, ir=INFRARED)
    expected = of_type(analyze(whole, stages=STAGES), "optics")
    assert len(expected) == 3
    assert of_type(events_in_chunks(whole, 1, stages=STAGES), "optics") == expected
