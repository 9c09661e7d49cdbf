import numpy as np
import pytest

from insula.dsp.errors import InputError
from insula.service.events.heart import HeartRate
from insula.service.pipeline.offline import analyze
from insula.service.sources.devices import Address, printed
from insula.service.sources.devices.uart import UartReader
from support.boards import KeptBridge
from support.hearts import pulses

BOOT = b"\xff\x00\x92ets Jun  8 2016 00:22:57\r\n" + b"load:0x3fff0030,len:1344\r\n" * 3


def read(arrivals, *columns, rate_hz=0.0):
    """`arrivals` are (seconds, bytes). The port is also looked at in between, as it is live."""
    bridge = KeptBridge()
    bridge.find("port", "a port")
    address = Address("serial", "port", rate_hz=rate_hz, columns=columns)
    reader = UartReader(bridge, address, lambda data: pytest.fail("wrote to a sketch"))
    last_s = arrivals[-1][0]
    for at, data in [*arrivals, (last_s + 1.1, b"")]:
        reader.process(data, at)
    reader.reply({"type": "heart_rate", "bpm": 60, "valid": True, "quality": 1})
    return bridge


def sketch(template, seconds=2, rate_hz=50, start_s=0):
    lines = (template.format(n=n, ms=round(1000 * n / rate_hz)) for n in range(seconds * rate_hz))
    return [(start_s + n / rate_hz, f"{line}\r\n".encode()) for n, line in enumerate(lines)]


def last_rows(bridge):
    chunks = bridge.recording().chunks
    return {c.stream.kind: dict(zip(c.stream.channels, c.values[-1], strict=True)) for c in chunks}


def rates(bridge):
    events = analyze(bridge.recording())
    return [event.bpm for event in events if isinstance(event, HeartRate) and event.valid]


@pytest.mark.parametrize(
    ("line", "columns", "expected"),
    [
        ("89861", [], {"ppg": {"ppg": 89861}}),
        ("-1.5e2", ["1=ecg"], {"ecg": {"1": -150}}),
        ("red:1,ir:2", [], {"ppg": {"red": 1, "ir": 2}}),
        ("IR=1, BPM=2", [], {"ppg": {"IR": 1}, "hr": {"BPM": 2}}),
        ("IR=1, BPM=2.50 No finger?", [], {"ppg": {"IR": 1}, "hr": {"BPM": 2.5}}),
        (" R[1] IR[2] G[3]", ["R=ppg"], {"ppg": {"R": 1}}),
        ('{{"ppg": 1, "gsr": 2}}', [], {"ppg": {"ppg": 1}, "eda": {"gsr": 2}}),
        (">green:7", [], {"ppg": {"green": 7}}),
        ("Heart rate:72.5bpm", [], {"hr": {"Heart rate": 72.5}}),
        (
            "ax:0\tay:500\taz:1000",
            [f"a{axis}=acc:mg" for axis in "xyz"],
            {"acc": {"ax": 0, "ay": 0.5, "az": 1}},
        ),
        ("4 5", ["2=ppg"], {"ppg": {"2": 5}}),
    ],
)
def test_what_sketches_print(line, columns, expected):
    assert last_rows(read(sketch(line), *columns)) == expected


@pytest.mark.parametrize(
    "line", ["", "Place your finger", "ir:89\x0061", "ir:89#61", "89�", "boot:0x13", "1.2.3"]
)
def test_messages_and_noise_hold_no_numbers(line):
    assert printed.parse(line) is None


def test_a_header_names_bare_columns_and_a_message_does_not():
    assert last_rows(read([(0, b"ecg,gsr\n"), *sketch("1,2")])) == {
        "ecg": {"ecg": 1},
        "eda": {"gsr": 2},
    }
    with pytest.raises(InputError, match=r"found: 1, 2\).*--column '2=ppg'"):
        read([(0, b"ECG ready\n"), *sketch("1,2", seconds=5)])


def test_every_sample_is_read_once_however_the_bytes_are_cut():
    text = b"861\r\n" + BOOT + b"".join(line for _, line in sketch("red:{n},ir:-{n}"))
    cuts = np.sort(np.random.default_rng(0).integers(0, len(text), 300))
    pieces = [text[a:b] for a, b in zip([0, *cuts], [*cuts, None], strict=True)]
    ppg = read(list(zip(np.linspace(0, 2, 301), pieces, strict=True))).recording().get("ppg")
    np.testing.assert_array_equal(ppg.values, np.arange(100)[:, None] * [1, -1])


def test_lines_of_two_shapes_and_an_interval_that_is_held():
    waves = [(n / 50, b"ir:%d,ibi:%d\n" % (n, 800 + n // 100)) for n in range(300)]
    recording = read(sorted(waves + sketch("temp: 33", 6, rate_hz=1))).recording()
    assert recording.get("ibi").values.ravel().tolist() == [800, 801, 802]
    assert len(recording.get("temp")) == 6


def test_a_countdown_and_a_late_stranger_are_only_told_of():
    countdown, late = sketch("Starting in: {n}", 5, 1), sketch("foo:1", 5, start_s=8)
    bridge = read([*countdown, *sketch("ir:1", start_s=5), *late])
    assert len(bridge.recording().get("ppg")) == 100
    assert bridge.news.count("Lines of foo are not used.") == 1


def test_a_trigger_column_gives_a_marker_at_each_change():
    lines = [(n / 50, b"ir:1,marker:%d\n" % (7 * (n in (60, 61)))) for n in range(99)]
    assert read(lines).recording().get("markers").labels == ["7"]


def test_a_new_sketch_takes_over_and_a_reset_never_turns_time_back():
    before = sketch("millis:{ms},ir:1", 8)
    again, other = sketch("millis:{ms},ir:2", start_s=10), sketch("green:3", start_s=15)
    bridge = read([*before, (8.5, BOOT), *again, (13, BOOT), *other])
    ppg = bridge.recording().get("ppg")
    assert ppg.stream.channels == ("green",)
    for value, starts_s in ((2, 10), (3, 15)):
        times = ppg.times[ppg.values[:, 0] == value]
        np.testing.assert_allclose(times, starts_s + np.arange(100) / 50, atol=0.03)


@pytest.mark.parametrize(
    ("template", "told_hz"), [("{v}", 0), ("{v}", 100), ("{v}", 60), ("t:{us},ir:{v}", 0)]
)
def test_the_pulse_is_right_whatever_rate_the_sketch_was_meant_to_keep(template, told_hz):
    true_hz = 87.3
    values = np.round(1000 * pulses(np.arange(0, 21, 0.8), 20, true_hz))
    sampled = np.arange(len(values)) / true_hz
    arrivals = np.ceil(sampled / 0.016) * 0.016  # A USB adapter's latency timer.
    lines = (template.format(v=v, us=round(1e6 * t)) for v, t in zip(values, sampled, strict=True))
    sent = [(at, f"{line}\n".encode()) for at, line in zip(arrivals, lines, strict=True)]
    found = rates(read(sent, rate_hz=told_hz))
    assert len(found) >= 10
    np.testing.assert_allclose(found, 75, atol=1)


def test_a_wrong_baud_and_a_silent_board_are_told_apart():
    noise = np.random.default_rng(0).bytes
    garbled = read([(at, noise(200)) for at in np.arange(0, 7, 0.1)])
    assert "--baud" in garbled.news[-1] and not garbled.declarations
    assert "sends nothing" in read([(0, b""), (6, b"")]).news[-1]
    late = read([(0, b""), (6, b""), *sketch("ir:1", start_s=7)])
    assert late.news[2:] == ["Found port: a port.", "Reading ppg (ir)."]
