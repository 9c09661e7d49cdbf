"""What users of real devices run into, each over real LSL and over the ingest socket."""

import time

import numpy as np
import pytest

from insula.service.clock import now
from insula.service.sources.simulator import simulate
from support.devices import IngestDevice, LslDevice, unique

DURATION_S = 40
PERSON = simulate(DURATION_S, seed=4, resting_bpm=75)
PPG = PERSON.recording.get("ppg")
PACKETS = [(PPG.times[n : n + 32], PPG.values[n : n + 32]) for n in range(0, len(PPG), 32)]
TRUE_IBI_MS = 1000 * np.diff(PERSON.beats_s)


class Visit:
    def __init__(self, device, events):
        self.device, self.events = device, events

    def play(self, packets, declared_hz=64, labels=("green",), n_rates=DURATION_S - 7):
        self.device.declare("ppg", declared_hz, labels)
        self.device.start()
        for times, values in packets:
            self.device.send("ppg", times, values)
        return self.rates(n_rates)

    def rates(self, count):
        return [self.events.until(type="heart_rate") for _ in range(count)]

    def told(self, status):
        return [e["message"] for e in self.events.of_type("stream") if e["status"] == status]

    def intervals_ms(self):
        return np.array([beat["ibi_ms"] for beat in self.events.of_type("beat") if beat["valid"]])

    def has_true_intervals(self, at_least=35):
        errors_ms = np.abs(self.intervals_ms()[:, None] - TRUE_IBI_MS).min(axis=1)
        return at_least <= len(errors_ms) <= len(TRUE_IBI_MS) and errors_ms.max() < 15


@pytest.fixture(params=[LslDevice, IngestDevice])
def visit(request, service):
    participant = unique()
    with service.events(participant=participant) as events:
        device = request.param(service, participant)
        yield Visit(device, events)
        device.close()


def is_true_rate(rates, bpm=75):
    return all(rate["valid"] and abs(rate["bpm"] - bpm) < 5 for rate in rates[-5:])


def test_ppg_declared_at_128_hz_but_sent_at_64(visit):
    assert is_true_rate(visit.play(PACKETS, declared_hz=128))
    assert visit.told("notice") == ["its samples come at 64 Hz, not 128 Hz: using the former"]


@pytest.mark.parametrize("style", ["stamped on arrival", "one stamp a packet"])
def test_half_a_second_at_a_time(visit, style):
    delays_s = np.random.default_rng(0).uniform(0, 0.04, len(PACKETS))
    packets = [
        (delay_s + (times if style == "stamped on arrival" else np.full(32, times[-1])), values)
        for (times, values), delay_s in zip(PACKETS, delays_s, strict=True)
    ]
    assert is_true_rate(visit.play(packets)) and visit.has_true_intervals()
    assert not visit.told("gap") + visit.told("discontinuity") + visit.told("notice")


@pytest.mark.parametrize("step_s", [-2, 200_000])
def test_stamps_that_step(visit, step_s):
    packets = [(times + step_s * (times[0] >= 15), values) for times, values in PACKETS]
    rates = visit.play(packets, n_rates=22)
    assert is_true_rate(rates) and len(visit.told("discontinuity")) == 1
    assert (np.diff([rate["t"] for rate in rates]) > 0).all()


@pytest.mark.parametrize("order", [[20, 21, 21, 22], [20, 22, 21]], ids=["twice", "swapped"])
def test_a_packet_out_of_turn_adds_no_beat(visit, order):
    assert is_true_rate(visit.play([*PACKETS[:20], *(PACKETS[n] for n in order), *PACKETS[23:]]))
    assert visit.has_true_intervals()


def test_a_pulse_upside_down_on_a_large_offset_behind_a_channel_of_noise(visit):
    noise = np.random.default_rng(0).normal(0, 500, (len(PACKETS), 32, 1))
    packets = [(t, np.hstack([n, 500_000 - v])) for (t, v), n in zip(PACKETS, noise, strict=True)]
    assert is_true_rate(visit.play(packets, labels=("a", "b"))) and visit.has_true_intervals()


def test_one_nan_and_one_infinity(visit):
    packets = [(times, values.copy()) for times, values in PACKETS]
    packets[20][1][3], packets[30][1][7] = np.nan, np.inf
    assert is_true_rate(visit.play(packets)) and visit.has_true_intervals()


@pytest.mark.parametrize("fault", ["noise", "flat", "saturated"])
def test_no_pulse_is_never_valid(visit, fault):
    noise = np.random.default_rng(0).normal(0, 50, (len(PACKETS), 32, 1))
    values = {"noise": noise, "flat": 0 * noise, "saturated": np.minimum(4200 + noise, 4095)}[fault]
    rates = visit.play([(times, rows) for (times, _), rows in zip(PACKETS, values, strict=True)])
    assert all(not rate["valid"] and rate["reason"] for rate in rates)
    assert not len(visit.intervals_ms())


def test_a_heart_rate_typed_as_ppg_is_refused(visit):
    visit.play([([n / 2], [[70 + n % 3]]) for n in range(20)], declared_hz=2, n_rates=0)
    assert "look like a heart rate" in visit.events.until(status="refused")["message"]
    if isinstance(visit.device, IngestDevice):
        assert "look like a heart rate" in visit.device.socket.until(type="error")["message"]


def test_ppg_in_unix_time_and_acceleration_on_the_lsl_clock(visit):
    runner = simulate(DURATION_S, seed=2, activity=0.6)
    ppg, acc = runner.recording.get("ppg"), runner.recording.get("acc")
    device = visit.device
    device.declare("ppg", 64, ["green"])
    device.declare("acc", 32, "xyz", "g")
    device.start()
    device.clock_s, lsl_s, unix_s = 0.0, now(), time.time()
    for second in range(DURATION_S):
        for whole, rate_hz, start_s in ((ppg, 64, unix_s), (acc, 32, lsl_s)):
            part = whole[second * rate_hz : (second + 1) * rate_hz]
            device.send(whole.stream.kind, part.times + start_s, part.values)
    rates = visit.rates(DURATION_S - 7)
    assert is_true_rate(rates, 60 / np.diff(runner.beats_s)[-20:].mean())
    assert rates[0]["t"] == pytest.approx(lsl_s + 8, abs=0.1)
    assert visit.events.of_type("motion")[0]["t"] == pytest.approx(lsl_s + 1, abs=1.1)


def test_eeg_in_volts_labelled_microvolts(visit):
    eeg = simulate(5, kinds=["eeg"]).recording.get("eeg")
    visit.device.declare("EEG", 500, ["T3", "", "T3", "Cz"], "microvolts")
    visit.device.start()
    visit.device.send("EEG", eeg.times, eeg.values[:, -4:] * 1e-6)
    visit.events.until(type="eeg_bands", valid=True)
    assert any("rescaled from volts" in notice for notice in visit.told("notice"))


def test_sparse_integer_markers_declared_at_10_khz(visit):
    visit.device.declare("Markers", 10_000, ["code"])
    visit.device.start()
    for t, code in [(0.0, 1), (0.25, 20), (0.251, 20), (4.0, 0)]:
        visit.device.send("Markers", [t], [[code]])
    markers = [visit.events.until(type="marker") for _ in range(4)]
    assert [marker["label"] for marker in markers] == ["1", "20", "20", "0"]
    times = np.array([marker["t"] for marker in markers])
    np.testing.assert_allclose(times - times[0], [0, 0.25, 0.251, 4], atol=1e-4)
