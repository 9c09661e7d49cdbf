import asyncio
import shutil
import sqlite3
import threading
from contextlib import closing
from dataclasses import replace

import msgspec
import pytest

from insula.models.runtime import Model
from insula.models.shipped import DEMO_FOLDER
from insula.service.clock import now
from insula.service.config.alerts import AlertRule
from insula.service.events.heart import Resonance, SweepStep
from insula.service.features.calibration.library import Library
from insula.service.features.rules import Rules
from insula.service.features.sweeps import Sweeps
from insula.service.live import restorer
from insula.service.sources.simulator import simulate
from insula.service.store import DATABASE_NAME, Store, opening
from support.live import Heard, bare_service, connect, until

PPG = simulate(30).recording.get("ppg")
ALIVE = AlertRule(name="alive", field="bpm", above=30.0, duration_s=0.0)


def started(store):
    service = bare_service(store)
    service.attach(Rules(store), Library(service, store, []), Sweeps(store))
    return service, Heard(service)


def test_a_locked_database_holds_up_nobody_and_costs_a_newcomer_no_rule(tmp_path, monkeypatch):
    monkeypatch.setattr(opening, "BUSY_S", 0.01)
    (store := Store(tmp_path)).set_rules("new", [ALIVE])
    service, heard = started(store)

    async def scenario(other):
        await service.restored("old")
        monkeypatch.setattr(restorer, "LONGEST_HOLD_S", 0.05)
        monkeypatch.setattr(restorer, "PATIENCE_S", 0.05)
        other.execute("BEGIN EXCLUSIVE")
        worn = replace(PPG, times=PPG.times + now())
        (new := connect(service, "new", PPG.stream)).push(worn[: 64 * 15], now())
        connect(service, "old", PPG.stream).push(PPG, now())
        assert heard.find(participant="old", type="heart_rate")
        await until(lambda: heard.find(participant="new", type="heart_rate"))
        await until(lambda: heard.find(name="database", status="raised"))
        with pytest.raises(OSError, match="locked"):
            await service.restored("new")
        other.rollback()
        await until(lambda: heard.find(name="database", status="cleared"))
        new.push(worn[64 * 15 :], now())
        await until(lambda: heard.find(participant="new", name="alive", status="raised"))

    with closing(sqlite3.connect(tmp_path / DATABASE_NAME)) as other:
        asyncio.run(scenario(other))


def test_only_its_owner_waits_for_a_model_which_then_sees_their_first_sample(tmp_path, monkeypatch):
    store = Store(tmp_path)
    store.add_model("new", "own", shutil.copytree(DEMO_FOLDER, store.new_model_folder("new")))
    service, heard = started(store)
    loading, released, load = threading.Event(), threading.Event(), Model.load

    def slowly(folder, name=""):
        if name == "own":
            loading.set()
            released.wait(30)
        return load(folder, name)

    async def scenario():
        await service.restored("old")
        first = asyncio.create_task(service.lane("new").call(lambda p: p.context.models))
        await until(loading.is_set)
        connect(service, "old", PPG.stream).push(PPG, now())
        assert heard.find(participant="old", type="heart_rate") and not first.done()
        released.set()
        assert [model.name for model in await first] == ["own"]

    monkeypatch.setattr(Model, "load", slowly)
    monkeypatch.setattr(restorer, "LONGEST_HOLD_S", 30)
    asyncio.run(scenario())


def test_a_sweeps_result_outlives_idleness_and_a_restart_but_not_its_participant(tmp_path):
    store = Store(tmp_path)
    step = SweepStep(per_min=5.5, swing_bpm=12.0, coherence=0.9, valid=True)
    found = Resonance(
        t=1.0, per_min=5.5, done=True, steps=[step], valid=True, quality=0.9, reason=""
    )

    async def remembered(service):
        return await (await service.restored("p")).call(lambda p: p.context.pacing.found)

    async def scenario():
        async with (service := started(store)[0]).running():
            lane = await service.restored("p")
            lane.emit([found, msgspec.structs.replace(found, per_min=7.0, done=False)])
            service.forget("p")
            assert await remembered(service) == found
        async with (service := started(store)[0]).running():
            assert await remembered(service) == found
            service.tell("p", found)
            await service.erase("p")

    asyncio.run(scenario())
    assert store.participants() == []


def test_a_use_of_the_database_on_the_event_loop_is_logged(tmp_path, caplog):
    async def scenario(store):
        await asyncio.to_thread(store.participants)
        assert not caplog.text
        store.participants()

    asyncio.run(scenario(Store(tmp_path)))
    assert "on the event loop" in caplog.text
