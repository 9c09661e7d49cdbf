from collections import Counter

import mne
import numpy as np
import pytest
from scipy import signal

from insula.dsp.simulate.eeg import CAP_32, HEADBAND, Rhythm, eeg
from insula.dsp.simulate.scanner import gradient_artefact
from insula.dsp.spectra import EEG_BANDS_HZ
from insula.service.config import Config, load_config
from insula.service.config.eeg import EegConfig
from insula.service.pipeline.eeg import STAGES
from insula.service.pipeline.offline import analyze
from insula.service.signals import Chunk, Recording, Stream
from insula.service.sources.files import read_recording
from support.chunking import events_in_chunks, of_type

CONFIG = Config(eeg=EegConfig(baseline_s=10))


def simulated(duration_s=20, rate_hz=256, channels=HEADBAND, **options):
    options = {"blinks_per_min": 0} | options
    rng = np.random.default_rng(0)
    return eeg(duration_s, rng, rate_hz=rate_hz, channels=channels, **options).samples


def recording(samples, rate_hz=256, channels=HEADBAND):
    stream = Stream("eeg", tuple(channels), rate_hz, "uV")
    return Recording("test", [Chunk(stream, np.arange(len(samples)) / rate_hz, samples)])


def events_of(recording, config=CONFIG):
    events = list(analyze(recording, config=config, stages=STAGES))
    assert not [row for row in of_type(events, "stream") if row["status"] == "error"]
    return events


def reasons(events, start_s=1.5, end_s=np.inf):
    return Counter(
        row["reason"] for row in of_type(events, "eeg_bands") if start_s < row["t"] < end_s
    )


def notices(events):
    return " ".join(row["message"] for row in of_type(events, "stream"))


def median(events, field):
    return np.median([row[field] for row in of_type(events, "eeg_bands") if row["valid"]])


def test_bands_come_four_times_a_second_and_agree_with_scipy():
    samples = simulated(rhythms=[Rhythm("Cz", 9, 11, 30, spread=3)])
    rows = of_type(events_of(recording(samples)), "eeg_bands")
    np.testing.assert_allclose([row["t"] for row in rows], np.arange(1, 81) / 4 - 1 / 256)
    assert [row["reason"] for row in rows] == ["warming_up"] * 3 + [""] * 77
    density = signal.periodogram(samples[-256:].T, 256, window="hann")[1].mean(axis=0)
    power = [np.trapezoid(density[int(low) : int(high) + 1]) for low, high in EEG_BANDS_HZ.values()]
    shares = [rows[-1][band] for band in EEG_BANDS_HZ]
    np.testing.assert_allclose(shares, power / np.sum(power), atol=0.03)
    assert rows[-1]["power_uv2"] == pytest.approx(sum(power), rel=0.15)


def test_no_event_depends_on_the_chunking():
    cap = recording(simulated(25, 250, CAP_32, blinks_per_min=20), 250, CAP_32)
    whole, pieces = events_of(cap), events_in_chunks(cap, 0, stages=STAGES, config=CONFIG)
    for type_ in ("eeg_bands", "eeg_channels", "eeg_coherence"):
        assert of_type(whole, type_) == of_type(pieces, type_) != []


@pytest.mark.parametrize(
    ("reason", "spoil"),
    [
        ("flat", lambda samples: 0 * samples + 812.5),
        ("noisy", lambda samples: np.random.default_rng(0).normal(0, 20, samples.shape)),
        ("saturated", lambda samples: samples.clip(-1e3, 0)),
        ("artefact", lambda samples: 50 * samples),
        ("mains", lambda samples: samples + 2e3 * np.sin(np.arange(5120) * 1.227)[:, None]),
    ],
)
def test_what_is_not_eeg_is_invalid_with_its_reason(reason, spoil):
    found = reasons(events_of(recording(spoil(simulated()))))
    assert "" not in found
    assert found.most_common(1)[0][0] == reason


def test_one_loose_electrode_is_shown_and_left_out():
    samples = simulated()
    samples[:, 1] *= 100
    events = events_of(recording(samples))
    assert set(reasons(events)) == {""}
    assert median(events, "channels_used") == 3
    assert median(events, "power_uv2") < 300
    tp9, af7, *_ = of_type(events, "eeg_channels")[-1]["channels"]
    assert (tp9["valid"], af7["valid"], af7["name"], af7["reason"]) == (
        True,
        False,
        "AF7",
        "artefact",
    )
    assert af7["x"] < 0 < af7["y"]


def test_lost_samples_spoil_only_their_own_windows():
    samples = simulated()
    samples[2_560:2_640] = np.nan
    samples[4_000, 0] = np.inf
    events = events_of(recording(samples))
    assert set(reasons(events, 10.2, 11.1)) == {"dropout"}
    assert set(reasons(events, 11.5)) == {""}


def test_a_gap_does_not_lose_the_fit():
    cap = recording(simulated(30, 128, CAP_32), 128, CAP_32)
    cap.chunks[0].times[15 * 128 :] += 60
    events = events_of(cap)
    assert notices(events).count("Taking a baseline") == notices(events).count("is fitted") == 1
    assert set(reasons(events, 75, 76)) == {"warming_up"}
    assert set(reasons(events, 77)) == {""}


def test_a_headband_says_what_it_skips_and_has_no_coherence():
    events = events_of(recording(simulated(6)))
    assert "skips bad-channel detection (needs 8 channels), ASR" in notices(events)
    assert not of_type(events, "eeg_coherence")


@pytest.mark.parametrize(("n_channels", "named"), [(1, True), (1, False), (16, False), (256, True)])
def test_any_number_of_channels_works_with_or_without_names(n_channels, named):
    known = mne.channels.make_standard_montage("spherical_1005").ch_names
    sites = [name for name in known if name[0] != "N"][:: 320 // n_channels][:n_channels]
    labels = sites if named else [""] * n_channels
    events = events_of(recording(simulated(13, 128, sites), 128, labels))
    assert set(reasons(events)) == {""}
    assert ("is fitted" in notices(events)) == (n_channels > 1)
    assert {row["placed"] for row in of_type(events, "eeg_channels")[-1]["channels"]} == {named}


def test_a_rate_too_low_for_the_bands_is_said_to_be():
    events = events_of(recording(simulated(20, 25, CAP_32), 25, CAP_32))
    assert reasons(events) == {"low_rate": 74}
    assert "too little is shown of alpha, beta, gamma" in notices(events)


def test_coherence_rises_in_the_band_and_hemisphere_that_share_a_source():
    shared = Rhythm("T7", 4, 8, 25, spread=0.8)
    samples = simulated(30, 128, CAP_32, rhythms=[shared])
    first, *_, last = of_type(events_of(recording(samples, 128, CAP_32)), "eeg_coherence")
    assert (first["reason"], last["valid"]) == ("warming_up", True)
    _, theta, _, beta, _ = last["bands"]
    assert theta["left"] > 0.3 + max(theta["right"], beta["left"])


def test_the_scanners_artefact_is_removed_when_the_config_names_its_marker(tmp_path):
    brain = simulated(10, 1_000)
    times_s = np.arange(len(brain)) / 1_000
    artefact, onsets_s = gradient_artefact(times_s, 4, np.random.default_rng(0))
    scan = recording(brain + artefact, 1_000)
    scan.chunks.append(Chunk.of_markers(Stream("markers", ()), onsets_s, ["R128"] * len(onsets_s)))
    (tmp_path / "mr.toml").write_text('[eeg]\nslice_marker = "R128"')
    corrected = events_of(scan, load_config(tmp_path / "mr.toml"))
    assert of_type(events_of(scan), "eeg_bands")[-5]["gamma"] > 0.5
    assert set(reasons(corrected, 3)) == {""}
    quiet = events_of(recording(brain, 1_000))
    assert median(corrected, "gamma") == pytest.approx(median(quiet, "gamma"), abs=0.01)


def test_real_closed_eyes_show_more_alpha_than_open_ones(data):
    eyes_open, closed = (
        events_of(read_recording(data / f"eeg/eegmmidb/S001R0{run}.edf"), Config()) for run in "12"
    )
    assert set(reasons(eyes_open, 2, 59)) == set(reasons(closed, 2, 59)) == {""}
    assert median(closed, "alpha") > 2.5 * median(eyes_open, "alpha")
