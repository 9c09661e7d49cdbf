import asyncio
import gc
import weakref

import pytest

from insula.service.live.garbage import BASE_OBJECTS, OBJECTS_EACH, GarbagePacer
from insula.service.pipeline.offline import in_slices
from insula.service.sources.simulator import WRISTBAND, simulate
from insula.service.store import Store
from support.live import bare_service, connect, until


@pytest.fixture
def no_collections():
    threshold = gc.get_threshold()
    gc.disable()
    yield
    gc.enable()
    gc.set_threshold(*threshold)


def test_someone_who_leaves_is_freed_with_no_collection(tmp_path, no_collections):
    service, worn = bare_service(Store(tmp_path)), simulate(70, kinds=WRISTBAND).recording
    service.attach(GarbagePacer())

    async def scenario():
        feeds = {chunk.stream: connect(service, "p", chunk.stream) for chunk in worn.chunks}
        for at, chunks in in_slices(worn, 1.0):
            for chunk in chunks:
                feeds[chunk.stream].push(chunk, at)
        parts = await service.lanes["p"].call(
            lambda person: [weakref.ref(part) for part in (person, person.context)]
        )
        assert gc.get_threshold()[0] == BASE_OBJECTS + OBJECTS_EACH
        service.forget("p")
        await until(lambda: not any(part() for part in parts))

    asyncio.run(scenario())
    assert gc.get_threshold()[0] == BASE_OBJECTS
