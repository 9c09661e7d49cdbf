"""What routes ask for. A route's signature names each part that it uses, and it gets no other."""

from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Depends, HTTPException
from starlette.requests import HTTPConnection

from insula.service.features.calibration.calibrator import Calibrator
from insula.service.features.calibration.guide import Guide
from insula.service.features.calibration.lapses import Lapses
from insula.service.features.calibration.library import Library
from insula.service.features.calibration.pictures import Pictures
from insula.service.features.charts.trends import Trends
from insula.service.features.charts.waveforms import Waveforms
from insula.service.features.details import DetailsKeeper
from insula.service.features.explanation import Explainer
from insula.service.features.inputs.supervisor import Supervisor
from insula.service.features.metrics import Metrics
from insula.service.features.players import Players
from insula.service.features.practice.coach import Coach
from insula.service.features.programme.library import ProtocolLibrary
from insula.service.features.programme.runs import Runs
from insula.service.features.recorder import Recorder
from insula.service.features.rules import Rules
from insula.service.live.lane import Lane
from insula.service.live.service import Service
from insula.service.names import check_participant
from insula.service.offline.review.reviews import Reviews
from insula.service.offline.visits.documents import Documents
from insula.service.store import Store
from insula.service.web.access.policy import Admission, Grant
from insula.service.web.access.tokens import Keyring


@dataclass(frozen=True, kw_only=True)
class Backend:
    """The parts that stand behind the routes."""

    service: Service
    is_node: bool
    store: Store
    admission: Admission
    keyring: Keyring
    rules: Rules
    recorder: Recorder
    documents: Documents
    reviews: Reviews
    details: DetailsKeeper
    library: Library
    calibrator: Calibrator
    guide: Guide
    lapses: Lapses
    coach: Coach
    pictures: Pictures
    protocols: ProtocolLibrary
    runs: Runs
    explainer: Explainer
    waveforms: Waveforms
    trends: Trends
    metrics: Metrics
    players: Players | None
    supervisor: Supervisor


def _part(name: str) -> Any:
    async def provide(connection: HTTPConnection) -> object:
        return getattr(connection.app.state.backend, name)

    return Depends(provide)


ServiceDep = Annotated[Service, _part("service")]
IsNodeDep = Annotated[bool, _part("is_node")]
StoreDep = Annotated[Store, _part("store")]
AdmissionDep = Annotated[Admission, _part("admission")]
KeyringDep = Annotated[Keyring, _part("keyring")]
RulesDep = Annotated[Rules, _part("rules")]
RecorderDep = Annotated[Recorder, _part("recorder")]
DocumentsDep = Annotated[Documents, _part("documents")]
ReviewsDep = Annotated[Reviews, _part("reviews")]
DetailsDep = Annotated[DetailsKeeper, _part("details")]
LibraryDep = Annotated[Library, _part("library")]
CalibratorDep = Annotated[Calibrator, _part("calibrator")]
GuideDep = Annotated[Guide, _part("guide")]
LapsesDep = Annotated[Lapses, _part("lapses")]
CoachDep = Annotated[Coach, _part("coach")]
PicturesDep = Annotated[Pictures, _part("pictures")]
ProtocolsDep = Annotated[ProtocolLibrary, _part("protocols")]
RunsDep = Annotated[Runs, _part("runs")]
ExplainerDep = Annotated[Explainer, _part("explainer")]
WaveformsDep = Annotated[Waveforms, _part("waveforms")]
TrendsDep = Annotated[Trends, _part("trends")]
PlayersDep = Annotated[Players | None, _part("players")]
MetricsDep = Annotated[Metrics, _part("metrics")]
SupervisorDep = Annotated[Supervisor, _part("supervisor")]


async def _participant(participant: str) -> str:
    return check_participant(participant)


async def _grant(connection: HTTPConnection) -> Grant:
    grant: Grant = connection.state.grant
    return grant


GrantDep = Annotated[Grant, Depends(_grant)]
"""For a list of participants, which must leave out those whom the caller may not see."""
ParticipantDep = Annotated[str, Depends(_participant)]


async def _lane(participant: ParticipantDep, service: ServiceDep, request: HTTPConnection) -> Lane:
    is_lookup = request.scope.get("method") in ("GET", "DELETE")
    if is_lookup and not await service.knows(participant):
        raise HTTPException(404, f"there is no participant {participant!r}")
    return service.lane(participant)


LaneDep = Annotated[Lane, Depends(_lane)]
"""The participant in the path. A command may come before their device; a look-up may not."""


async def _restored(lane: LaneDep, service: ServiceDep) -> Lane:
    return await service.restored(lane.id)


RestoredDep = Annotated[Lane, Depends(_restored)]
"""The same, once they have what is stored about them."""
