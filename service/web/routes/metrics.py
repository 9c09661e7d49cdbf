"""Numbers for Prometheus."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import APIRouter, FastAPI, Response
from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest

from insula.service.features.metrics import Metrics
from insula.service.live.service import Service
from insula.service.web.deps import ServiceDep

MEDIA_TYPE = "text/plain; version=0.0.4"


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    service: Service = app.state.service
    service.on_delay.append(service.kept(Metrics).add_delay)
    tallying = asyncio.create_task(service.kept(Metrics).keep_tally())
    yield
    tallying.cancel()


router = APIRouter(tags=["operations"], lifespan=_lifespan)


@router.get("/metrics", response_class=Response)
async def metrics(service: ServiceDep) -> Response:
    """This node's delay, queues, drops and signal quality, with no personal data."""
    return Response(generate_latest(service.kept(_registry)), media_type=MEDIA_TYPE)


def _registry(service: Service) -> CollectorRegistry:
    registry = CollectorRegistry()
    registry.register(service.kept(Metrics))
    ProcessCollector(registry=registry)
    return registry
