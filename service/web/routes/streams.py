"""The streams on offer, and whose they are."""

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel

from insula.service.live.roster import Feed
from insula.service.web.deps import GrantDep, ServiceDep

router = APIRouter(tags=["streams"])


class StreamView(BaseModel):
    key: int
    participant: str
    """For a waiting stream, the participant that it was offered to, or empty."""
    waiting: bool
    source: str
    name: str
    kind: str
    channels: list[str]
    rate_hz: float
    simulated: bool
    samples: int
    """How many have been passed on to the pipeline."""
    device_name: str
    """This and the next two are as its device has reported them: empty or null if it has not."""
    battery: float | None
    contact: bool | None

    @classmethod
    def of(cls, feed: Feed) -> "StreamView":
        return cls(
            key=feed.key,
            participant=feed.participant,
            waiting=feed.lane is None,
            source=feed.source,
            name=feed.stream.name,
            kind=feed.stream.kind,
            channels=list(feed.stream.channels),
            rate_hz=feed.stream.rate_hz,
            simulated=feed.stream.simulated,
            samples=feed.n_samples,
            device_name=feed.condition.name or "",
            battery=feed.condition.battery,
            contact=feed.condition.contact,
        )


class Assignment(BaseModel):
    participant: str


@router.get("/v1/streams")
async def list_streams(service: ServiceDep, grant: GrantDep) -> list[StreamView]:
    feeds = service.roster.feeds.values()
    return [StreamView.of(feed) for feed in feeds if grant.sees(feed.participant)]


@router.put("/v1/streams/{key}")
async def assign_stream(key: int, assignment: Assignment, service: ServiceDep) -> StreamView:
    """Give a stream to a participant. One of theirs of the same kind then waits in its turn."""
    if not (feed := service.roster.feeds.get(key)):
        raise HTTPException(404, f"there is no stream {key}: it may have closed")
    await service.assign(feed, assignment.participant)
    return StreamView.of(feed)
