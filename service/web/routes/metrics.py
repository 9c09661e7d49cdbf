"""Numbers for Prometheus."""

from fastapi import APIRouter, Response
from prometheus_client import generate_latest

from insula.service.web.deps import MetricsDep

MEDIA_TYPE = "text/plain; version=0.0.4"


router = APIRouter(tags=["operations"])


@router.get("/metrics", response_class=Response)
async def metrics(collector: MetricsDep) -> Response:
    """This node's delay, queues, drops and signal quality, with no personal data."""
    return Response(generate_latest(collector.registry), media_type=MEDIA_TYPE)
