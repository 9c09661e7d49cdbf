import asyncio
import json
from contextlib import asynccontextmanager

import numpy as np

from insula.service.clock import now
from insula.service.features.calibration import trainer
from insula.service.features.calibration.calibrator import Calibrator
from insula.service.features.calibration.collection import RECORDING_FILE, STATE_FILE, Calibration
from insula.service.features.calibration.library import Library
from insula.service.signals import Chunk, Stream
from insula.service.sources.files import read_recording
from insula.service.store import Store
from support.live import bare_service, until


@asynccontextmanager
async def running(store):
    service = bare_service(store)
    calibrator = Calibrator(service, store, Library(service, store, []), None)
    service.attach(calibrator)
    async with service.running():
        yield service, calibrator


def sit(calibrator, start_s):
    """Ten seconds of EEG, with a stimulus half way."""
    times = start_s + np.arange(1000) / 100
    calibrator.on_chunk("p", Chunk(Stream("eeg", ("Cz",), 100), times, np.ones((1000, 1))))
    calibrator.on_chunk("p", Chunk.of_markers(Stream("markers", ()), [start_s + 5], ["face"]))


def test_a_paused_calibration_goes_on_after_a_crash_and_a_clock_that_began_again(tmp_path):
    store = Store(tmp_path)
    recording, state = (store.folder_of("p") / name for name in (RECORDING_FILE, STATE_FILE))

    async def scenario():
        async with running(store) as (service, calibrator):
            calibrator.start("p", Calibration(recipe="erp", options={"classes": "face"}))
            service.forget("p")
            sit(calibrator, now() + 1e6)
        recording.write_bytes(recording.read_bytes() + b"\x04half a chunk" * 9999)
        state.write_text(json.dumps(json.loads(state.read_text()) | {"later": "field"}))
        async with running(store) as (_, calibrator):
            sit(calibrator, now())
            return calibrator.of("p")

    resumed = asyncio.run(scenario())
    assert (resumed.status, resumed.counts) == ("collecting", {"face": 2})
    assert resumed.options == {"classes": "face"}
    whole = read_recording(recording)
    starts = [(chunk.stream.kind, round(chunk.times[0])) for chunk in whole.chunks]
    assert sorted(starts) == [("eeg", 0), ("eeg", 70), ("markers", 5), ("markers", 75)]
    assert not whole.notices


def test_training_that_waits_its_turn_outlives_idleness_and_a_restart(tmp_path, monkeypatch):
    store = Store(tmp_path)

    async def scenario():
        with monkeypatch.context() as patch:
            patch.setattr(trainer, "MAX_TRAINING", 0)
            async with running(store) as (service, calibrator):
                calibrator.start("p", Calibration(recipe="erp"))
                sit(calibrator, now())
                calibrator.stop("p")
                service.forget("p")
                await asyncio.sleep(0)
                assert calibrator.of("p").status == "training"
        async with running(store) as (_, calibrator):
            assert calibrator.of("p").status == "training"
            await until(lambda: calibrator.of("p").status == "failed")
            assert calibrator.of("p").message.startswith(RECORDING_FILE)
            await calibrator.erase("p")

    asyncio.run(scenario())
    assert not [path for path in store.folder_of("p").rglob("*") if path.is_file()]
