import asyncio

import msgspec
import pytest

from insula.service.features.inputs.connection import Connection
from insula.service.sources.frames import Declaration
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
