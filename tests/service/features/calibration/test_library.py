import asyncio
import shutil

from insula.models.shipped import DEMO_FOLDER, demo_model
from insula.service.features.calibration.library import Library
from insula.service.live.service import Service, Settings


def started(tmp_path):
    service = Service(Settings(tmp_path, models=[demo_model()]))
    service.on_join.append(service.kept(Library).load_models)
    return service, service.kept(Library)


async def add(service):
    folder = shutil.copytree(DEMO_FOLDER, service.store.new_model_folder("ada"))
    await service.kept(Library).add("ada", "convnet", folder)
    return folder


async def running(library, participant="ada"):
    return [entry.name for entry in await library.entries(participant) if entry.active]


def test_one_model_runs_for_each_set_of_classes(tmp_path):
    async def scenario():
        service, library = started(tmp_path)
        await add(service)
        await add(service)
        assert await running(library) == ["convnet-2"]
        assert await running(library, "other") == ["demo-emotion"]
        await library.remove("ada", "convnet-2")
        assert await running(library) == ["demo-emotion"]

    asyncio.run(scenario())


def test_a_model_that_is_damaged_at_rest_is_reported_and_left_out(tmp_path):
    async def scenario():
        folder = await add(started(tmp_path)[0])
        (folder / "model.onnx").unlink()
        service, library = started(tmp_path)
        told = []
        service.on_events.append(lambda _, events: told.extend(events))
        damaged, shared = await library.entries("ada")
        assert damaged.problem.startswith("convnet-1 is damaged: it has no model.onnx")
        assert shared.active and not damaged.active
        assert any(event.type == "stream" and "no model.onnx" in event.message for event in told)

    asyncio.run(scenario())
