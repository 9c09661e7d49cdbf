"""Protocols written as plain tables, and run over recordings."""

from insula.service.config.protocols import protocol_from
from insula.service.pipeline.feedback.run import Run
from insula.service.pipeline.offline import analyze


def protocol(*blocks, **keys):
    return protocol_from({"name": "test", "block": list(blocks), **keys}, "test")


def block(name, seconds, **keys):
    return {"name": name, "seconds": seconds, **keys}


def starting(plan, sham=None):
    return lambda context: context.programme.start(Run(plan, 0.0, sham))


def run(recording, *blocks, sham=None, **keys):
    return list(analyze(recording, setup=starting(protocol(*blocks, **keys), sham)))


def only(events, type_, start_s=-1e9, end_s=1e9):
    return [event for event in events if event.type == type_ and start_s < event.t <= end_s]


def ends(events):
    return [event for event in only(events, "block") if event.status == "ended"]


class Watch:
    """A simulated watch that states its heart rate, and sends seconds as fast as it is asked to."""

    def __init__(self, service, participant, **query):
        self._events = service.events(participant=participant, types="heart_rate", **query)
        self._device = service.ingest(participant, **query)
        self._device.send(type="stream", stream=0, kind="hr", simulated=True)
        self._seconds = 0
        self.wear(12)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._device.raw.close()
        self._events.raw.close()

    def wear(self, seconds, bpm=70):
        """Return once the service has taken them."""
        for self._seconds in range(self._seconds + 1, self._seconds + seconds + 1):  # noqa: B020
            self._device.send(type="samples", stream=0, t=self._seconds, values=[[bpm]])
        while len(self._events.seen) < self._seconds - 10:
            self._events.until()
