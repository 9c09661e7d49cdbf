"""`insula connect` through the real libraries, with no hardware: see support/bluez.py."""

import asyncio
import errno
import sys
import time
from contextlib import closing

import numpy as np
import pytest
import serial

from insula.dsp.errors import InputError
from insula.dsp.simulate.eeg import eeg
from insula.service.pipeline.offline import analyze
from insula.service.sources.devices import Address, ble, driver_module
from insula.service.sources.devices.bridge import UnavailableError
from insula.service.sources.devices.serial import open_port
from insula.service.sources.files import read_recording
from insula.service.store import Store
from insula.service.web.access.tokens import digest_of
from support import bluez as radio
from support.boards import KeptBridge, SerialBoard, connecting, serial_firmware
from support.clients import Relay
from support.devices import streams_of, unique
from support.hearts import recording, strap
from support.service import running_service, wait_for


@pytest.fixture
def bluez(tmp_path_factory, monkeypatch):
    with radio.bluez(tmp_path_factory.mktemp("bus")) as stand_in:
        monkeypatch.setenv(*next(iter(stand_in.environment.items())))
        monkeypatch.setattr(ble, "SCAN_S", 0.3)
        yield stand_in


@pytest.fixture(scope="module")
def firmware(tmp_path_factory):
    return serial_firmware(tmp_path_factory.mktemp("c"))


def fields(events, *names):
    return [tuple(e[n] if isinstance(e, dict) else getattr(e, n) for n in names) for e in events]


def test_printed_lines_give_the_readings_of_the_file_through_noise_and_unplugging(
    service, data, tmp_path
):
    pulse = read_recording(data / "breathing/capnobase/0009.csv.gz")
    values = pulse.get("ppg").values[:2000, 0]
    (tmp_path / "same.csv").write_text("ir\n" + "\n".join(map(str, values)))
    events = analyze(read_recording(tmp_path / "same.csv", rate_hz=100))
    expected = fields((e for e in events if e.type == "heart_rate"), "bpm", "valid")
    lines = [f"IR={value}\r\n".encode() for value in values]
    lines[700] += b"\x00\xfe\x93 brown-out\r\n"
    who, board = unique(), SerialBoard(tmp_path / "port")
    options = ["--rate", 100, "--to", service.url, "--participant", who]
    with (
        service.events(participant=who, types="heart_rate") as heard,
        connecting("serial", board.port, *options) as command,
    ):
        command.says("Found")
        text = b"\r\nbooting\r\n" + b"".join(lines)
        for at in range(0, len(text), 997):
            board.write(text[at : at + 997])
        found = [heard.until(type="heart_rate") for _ in expected]
        assert fields(found, "bpm", "valid") == expected and expected[-1][1]
        command.says(f"{expected[-1][0]:.0f} BPM, quality")
        with pytest.raises(UnavailableError, match=r"busy\. Close the program"):
            open_port(str(board.port), 9600)
        board.unplug()
        command.says("Plug")
        board.plug_in()
        command.says("Found", times=2)
        board.write(text)
        assert heard.until(type="heart_rate", valid=True)["bpm"] == pytest.approx(
            expected[0][0], abs=2
        )
    assert command.process.returncode == 0
    board.unplug()


def test_the_live_line_of_a_device_with_only_eeg_gives_its_quality(service, tmp_path):
    brain = eeg(60, np.random.default_rng(0), rate_hz=128, channels=["Cz"], blinks_per_min=0)
    lines = [f"millis={n / 0.128:.1f} eeg={uv:.1f}\n" for n, (uv,) in enumerate(brain.samples)]
    board = SerialBoard(tmp_path / "port")
    with connecting(
        "serial", board.port, "--to", service.url, "--participant", unique()
    ) as command:
        command.says("Found")
        start_s, n_sent = time.monotonic(), 0

        def has_quality():
            nonlocal n_sent
            due = lines[n_sent : int(128 * (time.monotonic() - start_s))]
            board.write("".join(due).encode())
            n_sent += len(due)
            return any("EEG quality" in line for line in command.lines)

        wait_for(has_quality)
    board.unplug()


@pytest.mark.parametrize("way", ["serial", "ble"])
def test_firmware_s_frames_go_in_and_its_heart_rate_comes_back(
    way, service, bluez, firmware, tmp_path
):
    who, wired = unique(), SerialBoard(tmp_path / "port")
    board, data, replies = bluez.add("Feather", radio.BOARD), firmware("send"), bytearray()
    target = wired.port if way == "serial" else board.address

    def shown():
        replies.extend(wired.read())
        lines = firmware(given=bytes(replies) + board.written).decode().splitlines()
        return [float(line.split()[1]) for line in lines if line.startswith("1 ")]

    with connecting(way, target, "--to", service.url, "--participant", who) as command:
        command.says("Found")
        wait_for(lambda: way == "serial" or board.notifying)
        for at in range(0, len(data), 244):
            (wired.write if way == "serial" else board.notify)(data[at : at + 244])
        assert wait_for(shown)[0] == pytest.approx(72, abs=1)
        wait_for(lambda: streams_of(service, who)[0]["device_name"] == 'Band "7"')
    wired.unplug()


def test_a_strap_s_real_intervals_arrive_exactly_and_it_is_found_again(service, bluez, data):
    ticks = np.round(1.024 * np.loadtxt(data / "phone/subject_03.rr.txt")[:4])
    beats_s = np.cumsum([0, *ticks]) / 1024
    expected = [e for e in analyze(recording(strap(beats_s))) if e.type == "beat"]
    who, sensor = unique(), bluez.add("Polar H10 A1", radio.STRAP)
    with (
        service.events(participant=who, types="beat") as heard,
        connecting("ble", sensor.address, "--to", service.url, "--participant", who) as command,
    ):
        command.says("Found Polar H10 A1: a heart-rate sensor")
        wait_for(lambda: sensor.notifying)
        for packet in (ticks[:1], ticks[1:3], ticks[3:]):
            time.sleep(packet.sum() / 1024)
            sensor.notify(radio.measurement(92, packet))
        found = [heard.until(type="beat") for _ in expected]
        assert fields(found, "ibi_ms") == fields(expected, "ibi_ms") and len(found) == 4
        assert fields(streams_of(service, who), "kind", "battery", "contact") == [
            ("ibi", 64, True),
            ("hr", 64, True),
        ]
        sensor.leave()
        command.says("Looking for Polar H10 A1")
        sensor.is_in_range = True
        wait_for(lambda: sensor.notifying)
        sensor.notify(radio.measurement(92, contact=False))
        command.says("no skin contact")
    assert not sensor.is_connected


def test_the_synthetic_board_waits_for_the_service_and_outlives_it(service):
    who = unique()

    def flowing():
        return {s["kind"] for s in streams_of(service, who) if s["samples"] and s["simulated"]}

    with Relay(service) as link:
        link.cut()
        with connecting(
            "brainflow", "synthetic", "--to", link.url, "--participant", who
        ) as command:
            for times in (1, 2):
                command.says("Waiting for", times)
                wait_for(lambda: not flowing())
                link.restore()
                wait_for(lambda: flowing() == {"eeg", "acc", "ppg", "eda", "temp"})
                assert streams_of(service, who)[0]["device_name"] == "synthetic"
                link.cut()


def test_a_scan_lists_sensors_and_never_guesses_between_two(bluez):
    bluez.add("Polar A", radio.STRAP), bluez.add("Polar B", radio.STRAP)
    bluez.add("Television", {}), bluez.add("MuseS-1F2E", {})
    found = {each.name: each.address for each in asyncio.run(ble.nearby())}
    assert found.keys() == {"Polar A", "Polar B", "MuseS-1F2E"}
    assert found["MuseS-1F2E"] == Address("brainflow", "muse-s", "C0:00:00:00:00:04")
    with pytest.raises(InputError, match=r"Several sensors are near: .*Polar B \(C0:"):
        asyncio.run(ble.Driver(Address("ble", "polar")).stream(KeptBridge()))


@pytest.mark.parametrize(
    ("adapter", "refusal", "remedy"),
    [
        ({}, "", "Plug an adapter in"),
        ({}, "org.freedesktop.DBus.Error.ServiceUnknown", "start bluetooth"),
        ({"Powered": False, "Roles": ["central"]}, "", "Turn it on"),
        ({}, "org.freedesktop.DBus.Error.AccessDenied", "No permission"),
    ],
)
def test_bluetooth_that_cannot_be_used_names_its_remedy(bluez, adapter, refusal, remedy):
    bluez.adapter, bluez.refusal = adapter, refusal
    with pytest.raises(UnavailableError, match=remedy):
        asyncio.run(ble.nearby())


def test_a_port_that_is_missing_or_forbidden_and_a_missing_extra(service, tmp_path, monkeypatch):
    with connecting("serial", tmp_path / "none", "--to", service.url) as command:
        assert command.process.wait() == 2
        wait_for(lambda: "no such port. Plug the board in" in "".join(command.lines))

    def forbidden(*_):
        raise PermissionError(errno.EACCES, "denied")

    with monkeypatch.context() as patch, pytest.raises(UnavailableError, match="dialout"):
        patch.setattr(serial.serialposix.os, "open", forbidden)  # Root may open any file.
        open_port(str(tmp_path / "none"), 9600)
    monkeypatch.delitem(sys.modules, ble.__name__)
    monkeypatch.setitem(sys.modules, "bleak", None)
    with pytest.raises(InputError, match=r"bleak is not installed.*\[devices\]"):
        driver_module("ble")


def test_a_token_names_the_participant_and_ends_the_command_when_revoked(tmp_path):
    with closing(Store(tmp_path)) as store, running_service(tmp_path) as service:
        token = store.add_token(digest_of("secret"), "device", "sam", "")
        options = ["--to", service.url, "--token", "secret"]
        with connecting("brainflow", "synthetic", *options) as command:
            wait_for(lambda: streams_of(service, "sam"))
            store.delete_token(token.id)
            assert command.process.wait() == 2
            wait_for(lambda: "token revoked" in "".join(command.lines))
