import pytest

from insula.service.sources.devices import heart_rate
from support.boards import KeptBridge


@pytest.mark.parametrize(
    ("packet", "expected"),
    [
        ("00 48", (72, None, [])),
        ("02 48", (72, None, [])),
        ("04 48", (72, False, [])),
        ("01 2c01", (300, None, [])),
        ("16 48 0004 0003", (72, True, [1000, 750])),
        ("19 4800 ffff 0002", (72, None, [500])),
        ("08 48 0004", (72, None, [])),
        ("10 48 0004 01", (72, None, [1000])),
        ("01 48", None),
        ("", None),
    ],
)
def test_each_flag_of_a_measurement(packet, expected):
    assert heart_rate.decode(bytes.fromhex(packet)) == expected


def test_a_strap_off_the_skin_gives_no_rate_and_a_watch_declares_no_intervals():
    bridge = KeptBridge()
    for second, packet in enumerate(["06 48", "14 48 0004"]):
        heart_rate.forward(bytes.fromhex(packet), second, bridge)
    (chunk,) = bridge.recording().chunks
    assert (chunk.stream.kind, chunk.values.ravel().tolist()) == ("hr", [72, 0])
    assert bridge.facts == {"contact": False}
