"""The live service in this process, with no routes and only the features that a test attaches."""

import asyncio

from insula.service.config import Config
from insula.service.live.feature import Feature
from insula.service.live.roster import Feed
from insula.service.live.service import Service
from insula.service.pipeline.participant import Participant
from insula.service.pipeline.stages import STAGES


def bare_service(store, models=()):
    return Service(lambda name: Participant(name, Config(), STAGES, models), store)


def connect(service, participant, stream):
    service.roster.offer(feed := Feed(stream, participant, "ingest", participant, participant))
    return feed


async def until(condition):
    async with asyncio.timeout(40):
        while not (value := condition()):
            await asyncio.sleep(0.01)
    return value


class Heard(Feature):
    """Keeps every event of the service that it is given."""

    def __init__(self, service):
        self.events = []
        service.attach(self)

    def on_events(self, participant, events):
        self.events += events

    def find(self, **fields):
        def fits(event):
            return all(getattr(event, name, None) == value for name, value in fields.items())

        return next(filter(fits, self.events), None)
