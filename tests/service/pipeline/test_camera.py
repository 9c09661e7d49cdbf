"""A camera's frames, from a file or a stream to readings."""

from dataclasses import replace

import numpy as np
import pytest

from bench.camera import score
from insula.service.pipeline.heart import BeatStage, HeartRateStage
from insula.service.pipeline.intake import intake_for
from insula.service.pipeline.offline import analyze, blocks
from insula.service.signals import Chunk, Revision, Stream
from insula.service.sources.files import read_recording
from support.chunking import events_in_chunks, of_type
from support.fingertip import camera, colours_at
from support.hearts import beat_times, interval_errors_ms, recording

STAGES = [HeartRateStage, BeatStage]
BEATS_S = beat_times(42)


def filmed(times_s, **options):
    return recording(camera(times_s, colours_at(times_s, BEATS_S, **options)))


@pytest.mark.parametrize(
    "times_s",
    [
        np.arange(600) / 15,
        np.arange(2400) / 60,
        np.r_[0 : 20 : 1 / 30, 20 : 40 : 1 / 15],
        np.flatnonzero(np.random.default_rng(0).random(1200) > 0.1) / 30,
    ],
    ids=["15 a second", "60 a second", "slowing in the dark", "a tenth are dropped"],
)
def test_rates_and_intervals_are_true_at_any_rate_of_frames(times_s):
    events = list(analyze(filmed(times_s, level=(270, 60, 0), depth=(2, 2, 0)), stages=STAGES))
    rates = [rate for rate in of_type(events, "heart_rate") if rate["t"] > 14]
    true_bpm = 60 / np.diff(BEATS_S).mean()
    assert np.mean([rate["valid"] for rate in rates]) > 0.9
    assert np.mean([rate["bpm"] for rate in rates]) == pytest.approx(true_bpm, abs=1.5)
    beats = [(beat["t"], beat["ibi_ms"], beat["valid"]) for beat in of_type(events, "beat")]
    errors_ms = interval_errors_ms(beats, BEATS_S)
    assert len(errors_ms) > 0.8 * len(beats)
    assert errors_ms.mean() < 6


def test_too_few_frames_give_no_valid_reading_and_say_why():
    events = list(analyze(filmed(np.arange(240) / 8), stages=STAGES))
    assert not any(e["valid"] for kind in ("heart_rate", "beat") for e in of_type(events, kind))
    (notice,) = [e["message"] for e in of_type(events, "stream") if e["status"] == "notice"]
    assert notice.startswith("8 frames a second")


def test_noise_gives_no_valid_reading():
    events = list(analyze(filmed(np.arange(1200) / 30, depth=(0, 0, 0)), stages=STAGES))
    assert not any(e["valid"] for kind in ("heart_rate", "beat") for e in of_type(events, kind))


@pytest.mark.parametrize("header", ["R,G,B", "red,green,blue", "mean_r,mean_g,mean_b"])
def test_a_file_needs_no_options_and_reads_as_the_stream_does(tmp_path, header):
    (frames,) = filmed(np.arange(500) / 25).chunks
    rows = np.column_stack([1000 * frames.times, frames.values])
    np.savetxt(tmp_path / "phone.csv", rows, "%.8f", ",", header=f"time,{header}", comments="")
    from_file = list(analyze(read_recording(tmp_path / "phone.csv"), stages=STAGES))
    streamed = events_in_chunks(recording(frames), seed=1, stages=STAGES)
    for kind, field in (("heart_rate", "bpm"), ("beat", "ibi_ms")):
        expected = [event[field] for event in of_type(streamed, kind)]
        assert len(expected) > 10
        assert [e[field] for e in of_type(from_file, kind)] == pytest.approx(expected, abs=0.011)


def test_times_that_are_revised_leave_the_wave_unbroken():
    (frames,) = filmed(np.arange(300) / 30).chunks
    intake = intake_for(frames.stream, 0.0)
    before = intake.take(frames[:150])
    revised = replace(frames[150:], times=frames.times[150:] + 7, revision=Revision(0.0, 7.0))
    assert intake.revise(revised) == 7
    after = intake.take(revised)
    assert [block.restart or block.missing.any() for block in after] == [False] * len(after)
    assert after[0].times[0] - before[-1].times[-1] == pytest.approx(7 + 1 / 64)


def test_colours_beside_another_signal_are_not_a_camera(tmp_path):
    rows = "".join(f"{second},70,255,0,0\n" for second in range(20))
    (tmp_path / "task.csv").write_text(f"time,hr,R,G,B\n{rows}")
    assert [chunk.stream.kind for chunk in read_recording(tmp_path / "task.csv").chunks] == ["hr"]


def test_a_fast_sensor_with_three_leds_keeps_its_channels():
    times_s = np.arange(500) / 100
    leds = Chunk(
        Stream("ppg", ("red", "green", "blue"), 100), times_s, colours_at(times_s, BEATS_S)
    )
    assert {(b.rate_hz, b.values.shape[1]) for b in blocks(recording(leds))} == {(100, 3)}


def test_real_fingertips_agree_with_a_chest_strap(data):
    scores = [score(path) for path in (data / "phone").glob("*.csv")]
    valid_share, bpm_error, rmssd_error_ms = np.nanmean(np.array(scores)[:, :3], axis=0)
    assert len(scores) >= 10
    assert valid_share >= 0.8
    assert bpm_error <= 1.5
    assert rmssd_error_ms <= 6
