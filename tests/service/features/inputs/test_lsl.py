"""Real LSL outlets, declared as each device's own bridge declares them."""

import pytest

from insula.service.clock import now
from insula.service.sources.simulator import simulate
from support.devices import outlet, streams_of, unique
from support.service import PATIENCE_S, insula, running_service, wait_for

WRIST = simulate(20, resting_bpm=75).recording
PPG = WRIST.get("ppg")


def labelled(*labels, **fields):
    return [{"label": label, **fields} for label in labels]


MUSE = ("TP9", "AF7", "AF8", "TP10")
EMOTIBIT = {
    "PPG_GRN": "PPGGreen",
    "PPG_IR": "PPGInfrared",
    "PPG_RED": "PPGRed",
    **{f"ACC_{axis}": f"Accelerometer{axis}" for axis in "XYZ"},
}
DEVICES = {
    "muse": (
        [
            ("Muse", "EEG", 256, labelled(*MUSE, "Right AUX", unit="microvolts", type="EEG")),
            ("Muse", "PPG", 64, labelled("PPG1", "PPG2", "PPG3", unit="mmHg", type="PPG")),
            ("Muse", "ACC", 52, labelled(*"XYZ", unit="g", type="accelerometer")),
            ("Muse", "GYRO", 52, labelled(*"XYZ", unit="dps", type="gyroscope")),
        ],
        {"eeg": 4, "ppg": 2, "acc": 3},
    ),
    "openbci": ([("obci_eeg1", "EEG", 250, 8)], {"eeg": 8}),
    "emotibit": (
        [
            *((name, type_, 25, 1) for name, type_ in EMOTIBIT.items()),
            ("EDA", "EDA", 15, 1),
            ("HR", "HeartRate", 0, 1),
        ],
        {"ppg": 3, "acc": 3, "eda": 1, "hr": 1},
    ),
    "e4": (
        [("bvp", "BVP", 64, 1), ("gsr", "GSR", 4, 1), ("acc", "ACC", 32, 3), ("tmp", "Temp", 4, 1)],
        {"ppg": 1, "eda": 1, "acc": 3, "temp": 1},
    ),
    "polar": (
        [
            ("PolarBand", "ECG", 130, [{"name": "ECG", "unit": "microvolts"}]),
            ("RRinterval", "ExciteOMeter", 0, 1),
            ("HeartRate", "ExciteOMeter", 0, 1),
        ],
        {"ecg": 1, "ibi": 1, "hr": 1},
    ),
    "liveamp": (
        [
            (
                "LiveAmpSN-054203-0077",
                "EEG",
                500,
                labelled("Fp1", "Cz", "T3", type="EEG", unit="microvolts")
                + labelled("AUX1", type="AUX", unit="microvolts")
                + labelled("ACC_X", "ACC_Y", "ACC_Z", type="ACC", unit="milliGs")
                + labelled("SampleCounter", type="Misc")
                + labelled("DeviceTrigger", type="Markers"),
            )
        ],
        {"eeg": 3, "acc": 3, "markers": 0},
    ),
    "pupil": (
        [("pupil_capture", "Gaze", 0, labelled("confidence", "diameter0_3d", "diameter1_3d"))],
        {"pupil": 2},
    ),
}


def connected(service, participant):
    streams = streams_of(service, participant)
    return {s["kind"]: len(s["channels"]) for s in streams if not s["waiting"]}


def band(participant, **options):
    return outlet("band", "PPG", 64, 1, participant=participant, **options)


def push(to, whole, seconds=12, column=slice(None)):
    assert to.wait_for_consumers(PATIENCE_S)
    part = whole[: whole.times.searchsorted(seconds)]
    to.push_chunk(part.values[:, column].tolist(), (part.times + now() - seconds / 3).tolist())


@pytest.mark.parametrize("device", DEVICES)
def test_each_device_is_recognised_with_no_configuration(service, device):
    declared, expected = DEVICES[device]
    who = unique()
    outlets = [outlet(*fields, participant=who, source_id=who) for fields in declared]
    wait_for(lambda: connected(service, who) == expected)
    assert not any(stream["waiting"] for stream in streams_of(service, who))
    # liblsl can crash in destroying an outlet while an inlet is still connecting to it.
    read = (each for each, fields in zip(outlets, declared, strict=True) if fields[1] != "GYRO")
    assert all(each.wait_for_consumers(PATIENCE_S) for each in read)
    outlets.clear()
    wait_for(lambda: not streams_of(service, who))


def test_one_channel_streams_are_joined_into_one_sensor(service):
    who = unique()
    parts = [outlet(n, EMOTIBIT[n], 64, 1, participant=who) for n in ("PPG_GRN", "PPG_IR")]
    with service.events(participant=who) as events:
        wait_for(lambda: connected(service, who) == {"ppg": 2})
        assert all(part.wait_for_consumers(PATIENCE_S) for part in parts)
        stamps = (PPG.times + now()).tolist()
        for start in range(0, len(PPG), 16):
            span = slice(start, start + 16)
            parts[0].push_chunk([[0.0]] * 16, stamps[span])
            parts[1].push_chunk(PPG.values[span].tolist(), stamps[span])
        assert events.until(type="heart_rate", valid=True)["bpm"] == pytest.approx(75, abs=5)


def test_an_outlet_that_dies_is_invalid_at_once_and_resumes_when_it_returns(service):
    who = unique()
    with service.events(participant=who) as events:
        for _ in range(2):
            device = band(who, source_id="same")
            push(device, PPG)
            events.until(type="state", bpm_valid=True)
            del device
            events.until(type="alert", name="signal_lost", status="raised")
            events.until(type="state", bpm_valid=False)


def test_two_devices_with_one_name_are_never_mixed(service):
    who, other = unique(), unique()
    with service.events(participant=who) as events, service.events(participant=other) as theirs:
        first = band(who, source_id="same")
        assert first.wait_for_consumers(PATIENCE_S)
        second = band(who, source_id="same")
        events.until(type="stream", status="waiting")
        assert second.wait_for_consumers(PATIENCE_S)
        (waiting,) = [stream for stream in streams_of(service, who) if stream["waiting"]]
        answer = service.http.put(f"/v1/streams/{waiting['key']}", json={"participant": other})
        assert answer.json()["waiting"] is False
        push(first, PPG)
        push(second, simulate(20, resting_bpm=110).recording.get("ppg"))
        assert events.until(type="heart_rate")["bpm"] == pytest.approx(75, abs=5)
        assert theirs.until(type="heart_rate")["bpm"] == pytest.approx(110, abs=5)


def test_the_rest_of_a_waiting_device_waits_with_it(service):
    who = unique()
    first = band(who, source_id="a")
    assert first.wait_for_consumers(PATIENCE_S)
    second = [band(who, source_id="b"), outlet("band", "EDA", 4, 1, participant=who, source_id="b")]
    wait_for(lambda: len(streams_of(service, who)) == 1 + len(second))
    assert connected(service, who) == {"ppg": 1}
    del first
    wait_for(lambda: len(streams_of(service, who)) == len(second))
    assert connected(service, who) == {}


def test_bluemuse_headbands_share_a_source_id_and_are_assigned_whole(service):
    who, other = unique(), unique()
    names = ["Muse-41D2 (00:55:da:b0:41:d2)", "Muse-77A0 (00:55:da:b0:77:a0)"]
    eeg, ppg = DEVICES["muse"][0][:2]
    arrivals = [(names[0], eeg), (names[1], ppg), (names[1], eeg), (names[0], ppg)]
    outlets = [
        outlet(f"{name} {fields[1]}", *fields[1:], participant=who, source_id="LSLBridge")
        for name, fields in arrivals
    ]
    assert all(each.wait_for_consumers(PATIENCE_S) for each in outlets)
    wait_for(lambda: len(streams_of(service, who)) == 4)
    waiting = [stream for stream in streams_of(service, who) if stream["waiting"]]
    assert len(waiting) == 2
    service.http.put(f"/v1/streams/{waiting[0]['key']}", json={"participant": other})
    worn = [
        [stream["device_name"] for stream in streams_of(service, each) if not stream["waiting"]]
        for each in (who, other)
    ]
    assert sorted(worn) == [[name, name] for name in names]


def test_text_markers_stay_text(service):
    who = unique()
    markers = outlet("Unity", "Markers", 0, 1, participant=who, format_="string")
    with service.events(participant=who) as events:
        assert markers.wait_for_consumers(PATIENCE_S)
        markers.push_sample(['<b>"größe"</b>'], stamp := now() - 0.5)
        assert events.until(type="marker", label='<b>"größe"</b>')["t"] == pytest.approx(stamp)


def test_a_stream_past_a_limit_is_refused_by_name(service):
    name = unique()
    with service.events(participant="default") as events:
        wide = outlet(name, "EEG", 500, 1000)
        assert "limit is 256" in events.until(status="refused", name=name)["message"]
        del wide


def test_rules_override_guesses_and_insula_streams_shows_the_reading(tmp_path):
    name = unique("odd")
    config = tmp_path / "insula.toml"
    config.write_text(f'[[streams]]\nname = "{name}"\nkind = "ppg"\nparticipant = "ruled"\n')
    assert "No LSL streams" in insula("streams", env={"INSULA_LSL_SESSION": name}).stdout
    device = outlet(name, "Misc", 128, 1)
    with running_service(tmp_path, "--config", config) as service:
        wait_for(lambda: connected(service, "ruled") == {"ppg": 1})
    wait_for(lambda: not device.have_consumers() or device.push_sample([0.0]))
    with insula("streams", "--config", config, "--listen", 1, background=True) as listing:
        push(device, PPG)
        described = listing.stdout.read().partition(name)[2]
    assert "ruled" in described and "declared 128 Hz, measured 64 Hz" in described
    assert "clock        LSL" in described
