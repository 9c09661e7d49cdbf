"""No routes: OSC and LSL outputs only need to last as long as the application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import APIRouter, FastAPI

from insula.service.features.outputs import sending


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    with sending(app.state.service):
        yield


router = APIRouter(lifespan=_lifespan)
