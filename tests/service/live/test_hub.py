import asyncio
import json

from insula.service.events.core import Marker
from insula.service.limits import MAX_QUEUED_EVENTS
from insula.service.live.hub import Hub, Subscriber


def read_all(subscriber):
    frames = []

    async def read():
        async def send(text):
            frames.append(json.loads(text))

        pump = asyncio.create_task(subscriber.pump(send))
        await asyncio.sleep(0)
        pump.cancel()

    asyncio.run(read())
    return frames


def test_a_slow_subscriber_keeps_the_newest_and_is_told_what_it_missed():
    hub, slow, other = Hub(), Subscriber(None, None), Subscriber("b", {"marker"})
    hub.subscribe(slow)
    hub.subscribe(other)
    hub.publish("b", [Marker(participant="b", seq=1, t=0, label="b")])
    count = MAX_QUEUED_EVENTS + 100
    hub.publish("a", [Marker(participant="a", seq=n + 1, t=n, label="") for n in range(count)])
    frames = read_all(slow)
    missed = {f["participant"]: (f["first_seq"], f["seq"], f["count"]) for f in frames[:2]}
    assert missed == {"a": (1, 100, 100), "b": (1, 1, 1)} and frames[0]["type"] == "missed"
    assert [frame["seq"] for frame in frames[2:]] == list(range(101, count + 1))
    assert [frame["label"] for frame in read_all(other)] == ["b"]
    hub.unsubscribe(slow)
    assert hub.n_dropped == 101
