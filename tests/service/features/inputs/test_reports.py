import asyncio

import numpy as np

from insula.client import AsyncDevice
from support.devices import streams_of, unique
from support.service import wait_for


def conditions(service, participant):
    streams = streams_of(service, participant)
    return [(each["device_name"], each["battery"], each["contact"]) for each in streams]


def test_a_report_changes_only_the_keys_that_it_has_and_a_bad_one_changes_none(service):
    who = unique()
    with service.ingest(who) as socket:
        socket.send(type="stream", stream=0, kind="hr")
        wait_for(lambda: conditions(service, who) == [("", None, None)])
        socket.send(type="device", name="<b>H10", battery=80, contact=True)
        socket.send(type="stream", stream=1, kind="ibi")
        socket.send(type="device")
        socket.send(type="device", contact=None)
        socket.send(type="device", name="other", battery=101)
        assert "battery" in socket.until(type="error")["message"]
        assert conditions(service, who) == [("<b>H10", 80, None)] * 2


def test_the_python_device_tells_on_connecting_what_it_could_not_before(service):
    who = unique()

    async def wear():
        device = AsyncDevice(who, url=service.url)
        await device.report(name="Band")
        async with device:
            await device.stream("hr").send([70])
            await device.report(battery=np.int64(15), contact=np.False_)
            wait_for(lambda: conditions(service, who) == [("Band", 15, False)])

    asyncio.run(wear())
