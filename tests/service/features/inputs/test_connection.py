import asyncio

import msgspec
import pytest

from insula.service.features.inputs.connection import Connection
from insula.service.sources.frames import Declaration, Samples
from insula.service.store import Store
from support.live import bare_service


@pytest.mark.parametrize(
    ("kind", "asks", "hears"), [("eeg", True, True), ("eeg", False, False), ("ppg", True, False)]
)
def test_only_a_device_that_sends_eeg_and_asks_hears_its_bands(kind, asks, hears, tmp_path):
    async def scenario():
        link = Connection("p", bare_service(Store(tmp_path)))
        link.wants_eeg_bands = asks
        await link.take(msgspec.json.encode(Declaration(0, kind, 128.0, ["Cz"])).decode())
        return link.types

    assert ("eeg_bands" in asyncio.run(scenario())) == hears


def test_a_marker_line_at_rest_still_shows_that_its_device_is_there(tmp_path):
    async def scenario():
        link = Connection("p", bare_service(Store(tmp_path)))
        await link.take(msgspec.json.encode(Declaration(0, "markers", 100.0)).decode())
        feed = link.device.inlet(0).feed
        feed.arrived_at = 0.0
        await link.take(msgspec.json.encode(Samples(0, 0.0, [[0.0]] * 10)).decode())
        return feed.arrived_at

    assert asyncio.run(scenario()) > 0
