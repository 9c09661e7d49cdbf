import numpy as np
import pytest

from insula.service.sources.devices import Address, slip
from insula.service.sources.devices.uart import UartReader
from insula.service.sources.frames import decode_binary
from support.boards import KeptBridge, serial_firmware


@pytest.fixture(scope="module")
def firmware(tmp_path_factory):
    return serial_firmware(tmp_path_factory.mktemp("c"))


def read(data, n_pieces=200):
    bridge = KeptBridge()
    reader = UartReader(bridge, Address("serial", "port"), bridge.frames.append)
    cuts = np.sort(np.random.default_rng(0).integers(0, len(data), n_pieces))
    for at, (start, end) in enumerate(zip([0, *cuts], [*cuts, None], strict=True)):
        reader.process(data[start:end], at / 10)
    return bridge


def counters(bridge):
    return [decode_binary(frame).counter for frame in bridge.frames if isinstance(frame, bytes)]


def test_the_header_s_packets_are_read_in_any_pieces_and_its_log_is_not(firmware):
    data = firmware("send")
    bridge = read(data)
    assert slip.ESC in data
    assert counters(bridge) == list(range(0, 1280, 16))
    assert len(bridge.frames) == 80 + 2
    assert bridge.facts == {"name": 'Band "7"', "battery": 80, "contact": None}


def test_a_damaged_packet_is_lost_alone_and_a_late_start_waits_for_a_declaration(firmware):
    data = bytearray(firmware("send"))
    data[data.index(b"ir:40\n") + 30] ^= 0x10
    assert counters(read(bytes(data[20:]))) == [16 * n for n in range(4, 80) if n != 41]


def test_the_header_reads_every_rate_and_no_damaged_one(firmware):
    def reply(bpm, type_="heart_rate"):
        return slip.pack_reply(
            {"type": type_, "bpm": bpm, "ibi_ms": 800, "valid": bpm > 0, "quality": 0.9}
        )

    rates = np.arange(0, 2500) / 10
    bad = reply(1)[:4] + b"\x07" + reply(1)[5:] + b"noise" * 99 + reply(2, "beat")
    shown = firmware(given=bad + b"".join(map(reply, rates.tolist()))).decode()
    assert shown.splitlines() == [f"{int(bpm > 0)} {bpm:.1f}" for bpm in rates]
