"""Calibrations that the service plans, and training again with what is stored."""

import asyncio
import shutil
from collections import Counter
from contextlib import asynccontextmanager
from dataclasses import replace
from pathlib import Path

import msgspec
import pytest

from insula.dsp.errors import InputError
from insula.models.card import Card
from insula.models.shipped import DEMO_FOLDER
from insula.service.clock import now
from insula.service.features.calibration import trainer
from insula.service.features.calibration.calibrator import Calibrator
from insula.service.features.calibration.collection import Calibration
from insula.service.features.calibration.library import Library
from insula.service.features.calibration.pictures import Pictures
from insula.service.features.calibration.takes import RECORDING_FILE, takes_of, visit_numbers
from insula.service.features.calibration.task import Task
from insula.service.features.calibration.tries import failed_tries
from insula.service.offline.training.order import Order, fulfil
from insula.service.store import Store
from support import decoders
from support.live import bare_service, until
from support.pictures import png

TASK = Task(shows="faces", labels=("happy", "sad"), n_each=6, picture_set="drawn faces")
PLAN = Calibration(recipe="erp", options={"classes": "happy,sad"}, task=TASK, with_earlier=True)


@asynccontextmanager
async def running(store):
    service = bare_service(store)
    library = Library(service, store, [])
    service.attach(library, calibrator := Calibrator(service, store, library, None))
    async with service.running():
        yield calibrator, library


@pytest.fixture
def orders(monkeypatch):
    """Train in this process, which has imported the libraries already, and keep each order."""
    given = []

    async def run_job(_module, order, _type, progress):
        given.append(msgspec.convert(order, Order))
        return (await asyncio.to_thread(fulfil, given[-1], progress)).verdict

    monkeypatch.setattr(trainer, "run_job", run_job)
    return given


async def train(calibrator, recording=None):
    start_s = now()
    calibrator.expect_trials("ada", 60)
    for chunk in recording.chunks if recording else ():
        calibrator.on_chunk("ada", replace(chunk, times=chunk.times + start_s))
    if recording:
        calibrator.stop("ada")
    await until(lambda: calibrator.of("ada").status != "training")
    return calibrator.of("ada")


def test_every_kind_and_picture_comes_once_before_any_comes_again(tmp_path):
    pictures = Pictures(tmp_path)
    for shade in range(6):
        pictures.add(("cat", "dog")[shade % 2], png(shade))
    (tmp_path / "cat" / "cut.png").write_bytes(png(9)[:45])
    task, counts, shown = Task.of("pictures", 6, pictures), Counter(), Counter()
    while not task.is_over(counts):
        trial = task.next_trial(counts, shown, pictures)
        counts[trial.label] += 1
        shown[trial.picture] += 1
        assert abs(counts["cat"] - counts["dog"]) <= 1
    assert list(shown.values()) == [2] * 6


def test_rated_rounds_end_even_if_one_feeling_never_comes(tmp_path):
    task, counts = Task.of("valence", 4, Pictures(tmp_path)), Counter()
    while not task.is_over(counts):
        counts.update(["pleasant", "rating"])
    assert counts["rating"] == 12 and "unpleasant has 0" in task.shortfall(counts)
    assert not task.extended(counts).is_over(counts)
    with pytest.raises(InputError, match="fewer than two kinds"):
        Task.of("pictures", 6, Pictures(tmp_path))


def test_the_service_holds_the_plan_and_hands_out_no_trial_without_eeg(service):
    url = "/v1/participants/guided/calibration"
    service.http.post(url, json={"task": {"shows": "faces", "n_each": 6}}).raise_for_status()
    step = service.http.post(f"{url}/screens/one/next").json()
    assert step == {"trial": None, "wait": "no EEG is arriving", "done": 0, "total": 24}
    assert "another screen" in service.http.put(f"{url}/screens/two").text
    assert service.http.get(url).json()["showing"]
    service.http.put(f"{url}/screens/one")
    service.http.post("/v1/participants/guided/markers", json={"label": "sad"})
    service.http.delete(f"{url}/screens/one")
    service.http.post("/v1/participants/guided/markers", json={"label": "happy"})

    refusal = service.http.post(f"{url}/stop")
    assert refusal.status_code == 409 and "happy has 0, and each kind needs 6" in refusal.text
    paused = service.http.get(url).json()
    assert (paused["status"], paused["showing"]) == ("collecting", False)
    assert (paused["task"]["picture_set"], paused["task"]["done"]) == ("drawn faces", 1)
    assert service.http.delete(url).status_code == 204


def test_trials_that_were_too_few_are_kept_and_later_visits_are_left_out_whole(tmp_path, orders):
    store = Store(tmp_path)

    async def scenario():
        async with running(store) as (calibrator, library):
            calibrator.start("ada", PLAN).started_at = "2020-01-01T10:00:00.000+00:00"
            short = await train(calibrator, decoders.trials(4, 0))
            assert short.status == "collecting" and short.message.startswith("too few trials")
            assert "--" not in short.message
            assert (await train(calibrator, decoders.trials(26, 1))).status == "done"
            calibrator.start("ada", PLAN)
            assert (await train(calibrator, decoders.trials(30, 2))).status == "done"
            calibrator.start("ada", msgspec.structs.replace(PLAN, task=None), collects=False)
            assert (await train(calibrator)).status == "done"
            return await library.entries("ada")

    first, second, third = asyncio.run(scenario())
    assert 27 <= first.card.n_examples <= 30 < 55 <= second.card.n_examples
    assert (orders[-1].visits, third.card.folds_by, third.active) == (["1", "2"], "visit", True)
    assert third.card.n_examples == second.card.n_examples
    assert third.origin.learnt_from == ("drawn faces",)


def test_a_failed_try_displaces_nothing_and_is_counted_even_once_deleted(tmp_path, monkeypatch):
    store, verdicts, tries = Store(tmp_path), iter([True, False, False, True]), []

    async def run_job(_module, order, *_):
        tries.append(order["tries"])
        folder = shutil.copytree(DEMO_FOLDER, Path(order["out"]))
        card = msgspec.structs.replace(Card.read(folder), validated=next(verdicts), p_value=0.01)
        card.write(folder)
        return ""

    async def scenario():
        async with running(store) as (calibrator, library):
            for n in range(4):
                calibrator.start("ada", PLAN)
                name = (await train(calibrator, decoders.trials(2, 0))).model
                running_now = [each.name for each in await library.entries("ada") if each.active]
                assert running_now == [name if n == 3 else "erp-1"]
                if n in (1, 2):
                    await library.remove("ada", name)

    monkeypatch.setattr(trainer, "run_job", run_job)
    asyncio.run(scenario())
    assert tries == [1, 1, 2, 3]
    assert failed_tries(store.folder_of("ada")) == {"seen": 0, "felt": 0}


def test_a_model_with_no_origin_still_gives_its_trials(tmp_path):
    store = Store(tmp_path)
    folder = shutil.copytree(DEMO_FOLDER, store.new_model_folder("ada"))
    (folder / RECORDING_FILE).touch()
    store.add_model("ada", "old", folder)
    (take,) = takes_of(store, "ada")
    assert sum(take.origin.counts.values()) == Card.read(folder).n_examples
    assert take.suits(take.origin, ["happy"])
    assert not take.suits(msgspec.structs.replace(take.origin, simulated=False), ["happy"])
    assert not take.suits(msgspec.structs.replace(take.origin, channels=("Cz",)), ["happy"])


def test_a_visit_ends_after_three_hours_with_nothing():
    hours = ["09", "10", "12", "16"]
    assert visit_numbers([f"2020-01-01T{hour}:00:00+00:00" for hour in hours]) == [1, 1, 1, 2]
    assert visit_numbers([]) == []
