"""Names are checked against values, and advice comes from the values too."""

import numpy as np
import pytest

from insula.dsp.errors import InputError
from support.logs import ECG, INTERVALS, PULSE, TIMES, kinds, lines, values

SECONDS = range(60)
RATES = [72 + n % 3 for n in SECONDS]
BREATHS = [16 + n % 2 for n in SECONDS]
PACKETS = [n // 3 % 64 for n in range(len(TIMES))]
PACED = np.rint(70 + 9 * np.sin(np.arange(300) * 2 * np.pi / 10))
MISNAMED = {
    "a pulse wave as hr": ("timer,hr\n" + lines("{},{}", TIMES * 1000, PULSE), "ppg", "waveform"),
    "a small one": ("time,hr\n" + lines("{},{}", TIMES, np.array(PULSE) // 5), "ppg", "waveform"),
    "an ECG as hr": ("time,hr\n" + lines("{},{}", TIMES, ECG), "ecg", "waveform"),
    "intervals as hr": ("hr\n" + lines("{}", INTERVALS), "ibi", "beat intervals"),
    "a rate as pulse": ("time_s,PULSE\n" + lines("{},{}", SECONDS, RATES), "hr", "a heart rate"),
    "breaths as RR": (
        "time,HR,RR\n" + lines("{},{},{}", SECONDS, RATES, BREATHS),
        "hr",
        "breathing",
    ),
    "breaths as resp": (
        "time_s,HR,RESP\n" + lines("{},{},{}", SECONDS, RATES, BREATHS),
        "hr",
        "breathing rate",
    ),
    "a counter": ("time,ppg,ppg_n\n" + lines("{},{},{}", TIMES, PULSE, PACKETS), "ppg", "counter"),
    "counts as gsr": ("time,ppg,gsr\n" + lines("{},{},480", TIMES, PULSE), "ppg", "raw counts"),
    "volts as gsr": (
        "time,ppg,GSR (V)\n" + lines("{},{},2.3", TIMES, PULSE),
        "ppg",
        "not used: GSR",
    ),
    "gsr with no unit": ("time,gsr\n" + lines("{},2.3", TIMES), "eda", "microsiemens is assumed"),
}


@pytest.mark.parametrize(("content", "kind", "note"), MISNAMED.values(), ids=MISNAMED)
def test_a_column_is_read_by_its_values_with_a_note(read, content, kind, note):
    recording = read(content)
    assert kinds(recording) == {kind: 1}
    assert note in " ".join(recording.notices)


def test_a_heart_rate_that_swings_with_slow_breathing_is_no_wave(read):
    recording = read("time,hr\n" + lines("{},{}", range(300), PACED))
    assert (kinds(recording), recording.notices) == ({"hr": 1}, [])


def test_what_leaves_no_signal_is_refused_with_the_true_cause(read):
    with pytest.raises(InputError, match="column gsr holds values near 480, which look like raw"):
        read("time,gsr\n" + lines("{},480", TIMES))


@pytest.mark.parametrize(("column", "kind"), [(PULSE, "ppg"), (ECG, "ecg")])
def test_advice_names_the_signal_and_not_the_counter(read, column, kind):
    with pytest.raises(InputError, match=f"--column 'b={kind}'"):
        read("time,a,b,c\n" + lines("{},{},{},7", TIMES, PACKETS, column))


def test_advice_does_not_guess(read):
    noise = np.random.default_rng(0).normal(size=(5, len(TIMES)))
    with pytest.raises(InputError, match="--column 'a=KIND'"):
        read("time,a\n" + lines("{},{}", TIMES, noise[0]))
    with pytest.raises(InputError, match="If a, b, c, d, e are electrodes"):
        read("time,a,b,c,d,e\n" + lines("{},{},{},{},{},{}", TIMES, *noise))


def test_bare_intervals_are_read_but_a_bare_wave_is_not_taken_for_them(read):
    assert values(read(lines("{}", INTERVALS)), "ibi") == INTERVALS
    beats_s = np.cumsum(INTERVALS) / 1000
    with_times = read(lines("{:.3f} {}", beats_s, np.array(INTERVALS) / 1000)).get("ibi")
    np.testing.assert_allclose(with_times.times, beats_s - beats_s[0])
    with pytest.raises(InputError, match="--column '1=ppg'"):
        read(lines("{}", PULSE))


def test_a_column_that_the_user_names_always_wins(read):
    content = "time,gsr,event,marker\n" + lines("{},480,1,{}", TIMES, [22] * len(TIMES))
    recording = read(content, columns=["gsr=eda", "marker=markers"])
    assert (values(recording, "eda")[0], recording.get("markers").labels) == (480, ["22"])
    two = "time,hr,other\n" + lines("{},60,{}", SECONDS, RATES)
    assert values(read(two, columns=["other=hr"]), "hr") == RATES


@pytest.mark.parametrize(
    ("name", "bad", "good"), [("blocker", 1, 0), ("is_valid", "false", "true"), ("contact", 0, 1)]
)
def test_rows_that_the_device_flags_are_not_used(read, name, bad, good):
    flags = [bad if 20 <= n < 30 else good for n in SECONDS]
    recording = read(f"time,hr,{name}\n" + lines("{},{},{}", SECONDS, RATES, flags))
    assert recording.get("hr").times.tolist() == [*range(20), *range(30, 60)]
    assert recording.notices == [f"10 rows are not used, as column {name} marks them bad"]


def test_a_flag_speaks_only_of_its_own_signal_and_unsensed_contact_of_none(read):
    recording = read("time,ppg,hr,hr_valid,contact\n" + lines("{},{},70,0,0", TIMES, PULSE))
    assert kinds(recording) == {"ppg": 1} and values(recording, "ppg") == PULSE


def test_a_cameras_bright_red_is_a_pulse_although_it_is_as_large_as_a_rate(read):
    frames = np.arange(900)
    red = np.round(200 + np.sin(frames / 4), 3)
    assert kinds(read("time,R,G,B\n" + lines("{},{},0,0", 33 * frames, red))) == {"ppg": 3}
