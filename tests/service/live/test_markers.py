import asyncio
import time

import pytest

from insula.service.clock import now
from insula.service.store import Store
from support.live import Heard, bare_service


def test_a_marker_in_unix_time_is_put_on_the_services_clock_and_that_is_said_once(tmp_path):
    heard = Heard(service := bare_service(Store(tmp_path)))

    async def scenario():
        unix_s, t = time.time() - 30, now() - 30
        for stamp in (unix_s, 1000 * unix_s, t):
            await service.mark("p", "go", stamp)
        return t

    t = asyncio.run(scenario())
    assert [e.t for e in heard.events if e.type == "marker"] == pytest.approx([t] * 3, abs=1)
    assert sum("Unix time" in getattr(e, "message", "") for e in heard.events) == 1
