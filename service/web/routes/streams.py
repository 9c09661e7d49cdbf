"""The streams on offer, and whose they are."""

from datetime import UTC, datetime

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel

from insula.service.live.devices import KnownDevice
from insula.service.live.feed import Feed
from insula.service.store.rows import timestamp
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
    silent: bool
    """Whether its samples have stopped coming."""
    device: int
    """The same for all the streams of one device, which are assigned together."""
    device_address: str
    """An LSL stream's source id and host, or the address of a socket's other end."""
    connected_at: str
    last_participant: str
    """Who wore a device that is now nobody's, if that is known."""
    device_name: str
    """This and the next two are as its device has reported them: empty or null if it has not."""
    battery: float | None
    contact: bool | None

    @classmethod
    def of(cls, feed: Feed, device: KnownDevice) -> "StreamView":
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
            silent=feed.is_silent,
            device=device.key,
            device_address=feed.address,
            connected_at=timestamp(datetime.fromtimestamp(device.connected_at, UTC)),
            last_participant=device.last_participant,
            device_name=feed.condition.name or device.name,
            battery=feed.condition.battery,
            contact=feed.condition.contact,
        )


class Assignment(BaseModel):
    participant: str


async def _feed(key: int, service: ServiceDep) -> Feed:
    if not (feed := service.roster.feeds.get(key)):
        raise HTTPException(404, f"there is no stream {key}: it may have closed")
    return feed


@router.get("/v1/streams")
async def list_streams(service: ServiceDep, grant: GrantDep) -> list[StreamView]:
    feeds, devices = service.roster.feeds.values(), service.roster.devices
    return [StreamView.of(feed, devices.of(feed)) for feed in feeds if grant.sees(feed.participant)]


@router.put("/v1/streams/{key}")
async def assign_stream(key: int, assignment: Assignment, service: ServiceDep) -> StreamView:
    """Give a stream to a participant, with the rest of its device. One that it replaces waits."""
    feed = await _feed(key, service)
    await service.assign(feed, assignment.participant)
    return StreamView.of(feed, service.roster.devices.of(feed))


@router.delete("/v1/streams/{key}", status_code=204)
async def release_stream(key: int, service: ServiceDep) -> None:
    """Take a stream from its participant, with the rest of its device, to wait for another."""
    service.roster.release(service.roster.devices.of(await _feed(key, service)))
