"""Who gets which device's signals, in simulated time."""

import asyncio
from functools import wraps

import numpy as np
import pytest

from insula.service import clock
from insula.service.live.devices import AWAY_S
from insula.service.live.feed import Feed
from insula.service.signals import Chunk, Stream
from insula.service.store import Store
from support.live import Heard, bare_service

MUSE = ("eeg", "ppg", "acc")


class Clinic:
    def __init__(self, folder):
        self.service = bare_service(Store(folder))
        self.roster, self._heard = self.service.roster, Heard(self.service)

    def switch_on(self, name, *kinds, named="default", origin="bridge"):
        feeds = []
        for kind in kinds:
            stream = Stream(kind, (kind,), unit="ms" * (kind == "ibi"), name=name)
            identity = (origin, name, kind)
            feeds.append(Feed(stream, named, "lsl", identity, origin, device_name=name))
            self.roster.offer(feeds[-1])
        return feeds

    def switch_off(self, feeds):
        for each in feeds:
            self.roster.withdraw(each)

    def wait(self, seconds, *sending):
        clock.shift_by(seconds)
        for each in sending:
            each.arrived_at = clock.now()
        self.roster.watch()

    async def beat(self, strap, seconds, bpm, swing_ms):
        """Successive intervals differ by `swing_ms`, which is thus their RMSSD."""
        for number in range(round(seconds * bpm / 60)):
            ibi_ms = 60_000 / bpm + swing_ms * (number % 2 - 0.5)
            clock.shift_by(ibi_ms / 1000)
            t = clock.now()
            strap.push(Chunk(strap.stream, np.array([t]), np.array([[ibi_ms]])), t)
            await strap.lane.drain()

    async def events(self, participant, type_):
        await self.service.lane(participant).drain()
        return [e for e in self._heard.events if (e.participant, e.type) == (participant, type_)]

    async def alerts(self, participant):
        standing = self.service.lane(participant).call(lambda p: [*p.context.alerts.standing])
        return [name for name, _ in await standing]


def wearers(feeds):
    return [each.participant if each.lane else None for each in feeds]


def in_a_clinic(test):
    @wraps(test)
    def run(**fixtures):
        asyncio.run(test(**fixtures))

    return run


@pytest.fixture
def clinic(tmp_path):
    before_s = clock.shift_s()
    yield Clinic(tmp_path)
    clock.shift_by(before_s - clock.shift_s())


@pytest.mark.parametrize("named", ["default", "ann"])
@pytest.mark.parametrize("seed", range(12))
@in_a_clinic
async def test_two_headbands_are_never_mixed_in_whatever_order_they_come(clinic, seed, named):
    arrivals = [(name, kind) for name in "AB" for kind in MUSE]
    bands = {"A": [], "B": []}
    for index in np.random.default_rng(seed).permutation(len(arrivals)):
        name, kind = arrivals[index]
        bands[name] += clinic.switch_on(name, kind, named=named)
    waiting, used = sorted(bands.values(), key=lambda feeds: bool(feeds[0].lane))
    assert (wearers(waiting), wearers(used)) == ([None] * 3, [named] * 3)
    clinic.roster.assign(waiting[seed % 3], "bob")
    clinic.roster.assign(used[seed % 3], "cat")
    assert (wearers(waiting), wearers(used)) == (["bob"] * 3, ["cat"] * 3)


@in_a_clinic
async def test_a_stream_that_comes_late_follows_its_device(clinic):
    clinic.roster.assign(clinic.switch_on("A", "eeg")[0], "ann")
    assert wearers(clinic.switch_on("B", "ppg") + clinic.switch_on("A", "ppg")) == [
        "default",
        "ann",
    ]


@in_a_clinic
async def test_a_stream_that_might_be_either_twins_waits(clinic):
    for who in ("ann", "bob"):
        clinic.roster.assign(clinic.switch_on("band", "ppg")[0], who)
    assert wearers(clinic.switch_on("band", "eda")) == [None]


@in_a_clinic
async def test_a_device_replaces_the_whole_of_one_of_its_sort(clinic):
    old, new = clinic.switch_on("A", "ppg", "eda", named="ann"), clinic.switch_on("B", "ppg")
    clinic.roster.assign(new[0], "ann")
    assert wearers(old + new) == [None, None, "ann"]


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
@in_a_clinic
async def test_a_headband_and_a_wristband_are_worn_together(clinic, order):
    worn = clinic.switch_on("Muse", *MUSE), clinic.switch_on("E4", "ppg", "acc", "eda")
    for index in order:
        clinic.roster.assign(worn[index][0], "ann")
    assert [wearers(feeds) for feeds in worn] == [["ann", None, None], ["ann"] * 3]


@in_a_clinic
async def test_a_second_stream_of_a_kind_can_be_given_apart_and_is_remembered(clinic):
    def switch_on(*numbers):
        feeds = [Feed(Stream("ibi", ("ibi",)), "default", "lsl", n, "hub") for n in numbers]
        for each in feeds:
            clinic.roster.offer(each)
        return feeds

    both = switch_on(1, 2)
    clinic.roster.assign(both[1], "bob")
    clinic.roster.assign(both[0], "ann")
    clinic.switch_off(both)
    assert wearers(switch_on(2, 1)) == ["bob", "ann"]


@pytest.mark.parametrize(("away_s", "wearer"), [(AWAY_S - 5, "ann"), (7 * 60, None)])
@pytest.mark.parametrize("closes", [True, False])
@in_a_clinic
async def test_a_device_that_was_away_for_long_asks(clinic, away_s, wearer, closes):
    band = clinic.switch_on("band", "ppg", "acc")
    clinic.roster.assign(band[0], "ann")
    clinic.wait(1000, *band)
    clinic.switch_off(band if closes else [])
    clinic.wait(away_s)
    band = clinic.switch_on("band", "acc", "ppg") if closes else band
    assert wearers(band) == [wearer] * 2
    assert clinic.roster.devices.of(band[0]).last_participant == ("" if wearer else "ann")


@in_a_clinic
async def test_a_device_that_names_its_wearer_and_a_game_are_not_asked(clinic):
    clinic.switch_off(clinic.switch_on("band", "ppg", named="ann"))
    game = clinic.switch_on("game", "markers")
    clinic.roster.assign(game[0], "ann")
    clinic.wait(7 * 60)
    assert wearers(game + clinic.switch_on("band", "ppg", named="ann")) == ["ann", "ann"]


@in_a_clinic
async def test_one_of_two_absent_twins_is_not_guessed_at(clinic):
    first = clinic.switch_on("band", "ppg")
    clinic.roster.assign(first[0], "ann")
    clinic.switch_off(first + clinic.switch_on("band", "ppg"))
    assert wearers(clinic.switch_on("band", "ppg")) == [None]


@in_a_clinic
async def test_a_new_link_takes_over_whole_from_one_that_dies_piecemeal(clinic):
    old = clinic.switch_on("A", *MUSE, named="ann")
    new = clinic.switch_on("A", "eeg", named="ann")
    clinic.switch_off(old[1:2])
    new += clinic.switch_on("A", "ppg", named="ann")
    clinic.switch_off(old[:1])
    new += clinic.switch_on("A", "acc", named="ann")
    clinic.switch_off(old[2:])
    assert wearers(new) == ["ann"] * 3
    assert len(list(clinic.roster.devices)) == 1


@in_a_clinic
async def test_assigning_raises_no_alert_but_a_loss_does(clinic):
    band = clinic.switch_on("band", "ppg", "acc")
    clinic.roster.assign(band[0], "ann")
    assert await clinic.events("default", "alert") == []
    clinic.switch_off(band)
    assert await clinic.alerts("ann") == ["signal_lost"] * 2


@in_a_clinic
async def test_the_end_of_a_visit_releases_devices_that_are_on_or_off(clinic):
    on, off = clinic.switch_on("A", "ibi"), clinic.switch_on("B", "eda")
    game = clinic.switch_on("game", "markers", named="ann")
    for each in on + off:
        clinic.roster.assign(each, "ann")
    await clinic.beat(on[0], 70, bpm=60, swing_ms=40)
    await clinic.beat(on[0], 60, bpm=100, swing_ms=6)
    clinic.switch_off(off)
    assert sorted(await clinic.alerts("ann")) == ["overload", "signal_lost"]
    assert clinic.roster.end_visit("ann") == 1
    assert await clinic.alerts("ann") == []
    assert wearers(on + clinic.switch_on("B", "eda") + game) == [None, None, "ann"]
    assert await clinic.service.lane("ann").call(lambda p: p.context.baseline.taken) is None


@pytest.mark.parametrize("how", ["assigned", "assigned twin", "names them", "unnamed, much later"])
@in_a_clinic
async def test_a_change_of_device_starts_hrv_and_the_baseline_afresh(clinic, how):
    who = "default" if "unnamed" in how else "ann"
    (first,) = clinic.switch_on("A", "ibi", named=who)
    await clinic.beat(first, 100, bpm=55, swing_ms=150)
    assert (await clinic.events(who, "hrv"))[-1].rmssd_ms == pytest.approx(150, abs=2)
    if "assigned" in how:
        (second,) = clinic.switch_on("A" if "twin" in how else "B", "ibi")
        clinic.roster.assign(second, who)
    else:
        clinic.switch_off([first])
        clinic.wait(AWAY_S + 1 if "later" in how else 1)
        (second,) = clinic.switch_on("A" if "later" in how else "B", "ibi", named=who)
    changed_at = clock.now()
    await clinic.beat(second, 100, bpm=95, swing_ms=12)
    hrv = [e.rmssd_ms for e in await clinic.events(who, "hrv") if e.t > changed_at and e.valid]
    arousal = [e for e in await clinic.events(who, "arousal") if e.t > changed_at and e.valid]
    assert len(hrv) > 5 and hrv == pytest.approx([12] * len(hrv), abs=1)
    assert arousal[0].t > changed_at + 60 and max(e.level for e in arousal) < 0.5
    assert "overload" not in [alert.name for alert in await clinic.events(who, "alert")]


@in_a_clinic
async def test_a_dropout_a_second_device_and_a_change_of_cap_keep_the_baseline(clinic):
    strap = clinic.switch_on("A", "ibi")
    clinic.roster.assign(strap[0], "ann")
    await clinic.beat(strap[0], 70, bpm=60, swing_ms=40)
    clinic.switch_off(strap)
    clinic.wait(7 * 60)
    clinic.roster.assign(clinic.switch_on("A", "ibi")[0], "ann")
    for name, kind in (("skin", "eda"), ("cap", "eeg"), ("other cap", "eeg")):
        clinic.roster.assign(clinic.switch_on(name, kind)[0], "ann")
    assert await clinic.service.lane("ann").call(lambda p: p.context.baseline.taken)


@pytest.mark.parametrize("seed", range(20))
@in_a_clinic
async def test_whatever_happens_a_device_has_one_wearer_and_a_kind_one_stream(clinic, seed):
    rng = np.random.default_rng(seed)

    def any_of(choices):
        return choices[rng.integers(len(choices))]

    people = ["default", "ann", "bob"]
    for _ in range(60):
        feeds, step = list(clinic.roster.feeds.values()), rng.integers(10)
        if step < 4 or not feeds:
            kind = any_of(["ppg", "acc", "eda", "markers"])
            clinic.switch_on(any_of(["A", "B", ""]), kind, named=any_of(people[:2]))
        elif step < 6:
            clinic.switch_off([any_of(feeds)])
        elif step < 8:
            clinic.roster.assign(chosen := any_of(feeds), who := any_of(people))
            assert wearers([chosen]) == [who]
        elif step < 9:
            clinic.wait(any_of([0.5, 3, 200]), *feeds[:: rng.integers(1, 3)])
        else:
            any_of([clinic.roster.end_visit, clinic.service.forget])(any_of(people))
        for device in clinic.roster.devices:
            assert {each.participant for each in device.feeds} == {device.participant}
            assert set(wearers(device.feeds)) <= {
                None,
                not device.is_waiting and device.participant,
            }
            assert len({each.device_name for each in device.feeds} - {""}) <= 1
        for who in people:
            used = [f.stream.kind for f in clinic.roster.of(who) if f.lane]
            assert all(used.count(kind) == 1 for kind in set(used) - {"markers"})


@in_a_clinic
async def test_a_reboot_is_not_called_another_persons_device_but_a_twin_is(clinic):
    async def causes():
        return [e.message for e in await clinic.events("ann", "stream") if e.status == "waiting"]

    clinic.switch_on("band", "ppg", named="ann")
    rebooted = clinic.switch_on("band", "ppg", named="ann")
    clinic.wait(3, *rebooted)
    assert wearers(rebooted) == ["ann"]
    (cause,) = await causes()
    assert "reconnected" in cause and "another person" not in cause
    twin = clinic.switch_on("band", "ppg", named="ann")
    clinic.wait(3, *rebooted, *twin)
    assert wearers(twin) == [None] and "another person" in (await causes())[-1]
