import asyncio
import shutil

from insula.models.shipped import DEMO_FOLDER, demo_model
from insula.service.features.calibration.library import Library
from insula.service.store import Store
from support.live import Heard, bare_service


def started(tmp_path):
    store, shared = Store(tmp_path), [demo_model()]
    service = bare_service(store, shared)
    service.attach(library := Library(service, store, shared))
    return service, library


async def add(library, tmp_path):
    folder = shutil.copytree(DEMO_FOLDER, Store(tmp_path).new_model_folder("ada"))
    await library.add("ada", "convnet", folder)
    return folder


async def running(library, participant="ada"):
    return [entry.name for entry in await library.entries(participant) if entry.active]


def test_one_model_runs_for_each_set_of_classes(tmp_path):
    async def scenario():
        _, library = started(tmp_path)
        await add(library, tmp_path)
        await add(library, tmp_path)
        assert await running(library) == ["convnet-2"]
        assert await running(library, "other") == ["demo-emotion"]
        await library.remove("ada", "convnet-2")
        assert await running(library) == ["demo-emotion"]

    asyncio.run(scenario())


def test_a_model_that_is_damaged_at_rest_is_reported_and_left_out(tmp_path):
    async def scenario():
        folder = await add(started(tmp_path)[1], tmp_path)
        (folder / "model.onnx").unlink()
        service, library = started(tmp_path)
        told = Heard(service).events
        damaged, shared = await library.entries("ada")
        assert damaged.problem.startswith("convnet-1 is damaged: it has no model.onnx")
        assert shared.active and not damaged.active
        assert any(event.type == "stream" and "no model.onnx" in event.message for event in told)

    asyncio.run(scenario())
