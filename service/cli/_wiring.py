"""Builds a running service. This is the one place that says which part is handed which."""

import logging
import shlex
import signal
import sys
from collections.abc import AsyncIterator, Callable, Iterator, Mapping, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path

from fastapi import FastAPI
from starlette.middleware import Middleware

from insula.dsp.errors import InputError
from insula.models.runtime import Model
from insula.service.config import Config
from insula.service.features.calibration.calibrator import Calibrator
from insula.service.features.calibration.guide import Guide
from insula.service.features.calibration.lapses import Lapses
from insula.service.features.calibration.library import Library
from insula.service.features.calibration.pictures import Pictures
from insula.service.features.charts.trends import Trends
from insula.service.features.charts.waveforms import Waveforms
from insula.service.features.details import DetailsKeeper
from insula.service.features.explanation import Explainer
from insula.service.features.inputs.lsl import LslSource
from insula.service.features.inputs.supervisor import Supervisor
from insula.service.features.metrics import Metrics
from insula.service.features.outputs import Output, Sender
from insula.service.features.outputs.lsl import LslOutput
from insula.service.features.outputs.osc import OscOutput
from insula.service.features.players import Players
from insula.service.features.players.steering import Order
from insula.service.features.practice.coach import Coach
from insula.service.features.programme.library import ProtocolLibrary
from insula.service.features.programme.runs import Runs
from insula.service.features.recorder import Recorder, alert_about
from insula.service.features.rules import Rules
from insula.service.features.sweeps import Sweeps
from insula.service.live.garbage import GarbagePacer
from insula.service.live.service import NewParticipant, Service
from insula.service.logs import Public
from insula.service.offline.review.reviews import Reviews
from insula.service.offline.visits.documents import Documents
from insula.service.origins import is_loopback
from insula.service.pipeline.participant import Participant
from insula.service.pipeline.stages import installed_stages
from insula.service.pipeline.warm import warming
from insula.service.store import Store
from insula.service.store.opening import sole_use
from insula.service.web import server
from insula.service.web.access.origins import Origins
from insula.service.web.access.policy import Admission
from insula.service.web.access.tokens import Keyring
from insula.service.web.app import create_app
from insula.service.web.deps import Backend

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Settings:
    """What `insula serve` was started with."""

    data: Path
    config: Config = field(default_factory=Config)
    config_path: Path | None = None
    models: Sequence[Model] = ()
    record: bool = False
    host: str = "127.0.0.1"
    allowed_origins: Sequence[str] = ()
    require_tokens: bool = False
    players: Mapping[str, Order] | None = None
    """Whom to steer once their signals come. With None, no simulated player can be made."""
    bus: str | None = field(default=None, repr=False)

    @property
    def needs_tokens(self) -> bool:
        return self.require_tokens or not is_loopback(self.host)


def serve(
    settings: Settings,
    port: int,
    on_ready: Callable[[str], None],
    tls: tuple[Path, Path | None] | None = None,
) -> None:
    """`on_ready` is given the service's URL once it answers. `tls` is a certificate and its key."""
    for stop_signal in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop_signal, lambda *_: sys.exit(0))
    listener = server.bind(settings.host, port)
    with sole_use(settings.data):
        server.serve(
            wire(settings), listener, settings.host, warming(settings.config), on_ready, tls
        )


def wire(settings: Settings) -> FastAPI:
    """Make every part, hand each what it needs, and return the application that runs them."""
    config = settings.config
    stages = installed_stages(config.stages)
    outputs = list(_outputs(config))
    store = Store(settings.data)
    keyring = Keyring(store)
    origins = Origins(settings.allowed_origins, store.folder / "origins.json")
    if settings.needs_tokens and not keyring:
        _warn_of_no_token(settings)

    def new_participant(name: str) -> Participant:
        return Participant(name, config, stages, settings.models)

    def alarm(participant: str, trouble: str) -> None:
        service.tell(participant, alert_about(trouble))

    recorder = Recorder(store, alarm, settings.record)
    service, routing = _service(settings.bus, new_participant, store, recorder, keyring)
    rules, details = Rules(store), DetailsKeeper(store, config.hrv)
    library = Library(service, store, settings.models)
    calibrator = Calibrator(service, store, library, settings.config_path)
    waveforms, trends, metrics = Waveforms(), Trends(), Metrics(service)
    senders = [Sender(output, service.lanes) for output in outputs]
    service.attach(rules, library, Sweeps(store), calibrator, waveforms, trends, metrics)
    pictures, lapses, coach = Pictures(settings.data / "pictures"), Lapses(store), Coach(store)
    service.attach(lapses, coach, GarbagePacer())
    runs = Runs(service, recorder)
    service.attach(details, *senders, recorder, runs, keyring)
    supervisor = Supervisor(service, store, is_node=bool(settings.bus))
    players = None if settings.players is None else Players(service, settings.players)
    service.attach(supervisor, *filter(None, [players]))
    lsl = LslSource(service, config.streams, recorder.under_way)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        # Samples start once every feature is ready, and stop first.
        async with service.running(), lsl.running(), supervisor.streaming():
            yield

    backend = Backend(
        service=service,
        is_node=bool(settings.bus),
        store=store,
        admission=Admission(settings.needs_tokens, origins),
        keyring=keyring,
        rules=rules,
        recorder=recorder,
        documents=Documents(store),
        reviews=Reviews(store),
        details=details,
        library=library,
        calibrator=calibrator,
        guide=Guide(calibrator, pictures),
        lapses=lapses,
        coach=coach,
        pictures=pictures,
        protocols=ProtocolLibrary(settings.data / "protocols", is_cluster=bool(settings.bus)),
        runs=runs,
        explainer=Explainer(),
        waveforms=waveforms,
        trends=trends,
        metrics=metrics,
        players=players,
        supervisor=supervisor,
    )
    return create_app(backend, lifespan, routing)


def _service(
    bus: str | None,
    new_participant: NewParticipant,
    store: Store,
    recorder: Recorder,
    keyring: Keyring,
) -> tuple[Service, list[Middleware]]:
    """Return a service that stands alone; or a node, and what routes requests between nodes."""
    if not bus:
        return Service(new_participant, store), []
    if not find_spec("nats"):
        raise InputError("--bus needs the NATS client: install Insula with its extra [nats].")
    from insula.service.cluster.node import Node
    from insula.service.cluster.routing import Routing

    node = Node(bus, new_participant, store, recorder, keyring)
    return node, [Middleware(Routing, node)]


def _outputs(config: Config) -> Iterator[Output]:
    if config.outputs.osc:
        yield OscOutput(config.outputs.osc)
    if config.outputs.lsl:
        yield LslOutput()


def _warn_of_no_token(settings: Settings) -> None:
    log.warning(
        "Nobody can connect on %s without a token. Make one: "
        "insula token create --role clinician --data %s",
        Public(settings.host),
        Public(shlex.quote(str(settings.data))),
    )
