"""The live service in this process, with no routes and only the features that a test attaches."""

from insula.service.config import Config
from insula.service.live.feature import Feature
from insula.service.live.service import Service
from insula.service.pipeline.participant import Participant
from insula.service.pipeline.stages import STAGES


def bare_service(store, models=()):
    return Service(lambda name: Participant(name, Config(), STAGES, models), store)


class Heard(Feature):
    """Keeps every event of the service that it is given."""

    def __init__(self, service):
        self.events = []
        service.attach(self)

    def on_events(self, participant, events):
        self.events += events
