"""The application: every route, around one running service."""

import asyncio
import importlib
import pkgutil
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

from fastapi import APIRouter, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.middleware.cors import CORSMiddleware
from fastapi.responses import JSONResponse

from insula.dsp.errors import InputError
from insula.service.features.inputs.lsl import LslSource
from insula.service.live.service import Service
from insula.service.web import routes
from insula.service.web.access.gate import Gate
from insula.service.web.guards import Guards


def create_app(service: Service) -> FastAPI:
    app = FastAPI(
        title="Insula",
        version=version("insula"),
        description="Real-time biofeedback. Research software, not a medical device.",
        redoc_url=None,
        exception_handlers={
            InputError: _bad_input,
            OSError: _bad_disk,
            RequestValidationError: _bad_request,
        },
    )
    app.state.service = service
    service.extend(app)
    app.add_middleware(Gate, service)
    app.add_middleware(Guards)
    if origins := service.settings.allowed_origins:
        app.add_middleware(
            CORSMiddleware, allow_origins=origins, allow_methods=["*"], allow_headers=["*"]
        )
    for module in pkgutil.iter_modules(routes.__path__):
        app.include_router(importlib.import_module(f"{routes.__name__}.{module.name}").router)
    # Lifespans nest in order: samples start once every route is ready, and stop first.
    app.include_router(APIRouter(lifespan=_flowing))
    return app


@asynccontextmanager
async def _flowing(app: FastAPI) -> AsyncIterator[None]:
    service: Service = app.state.service
    source = LslSource(service)
    source.start()
    watcher = asyncio.create_task(service.watch())
    yield
    watcher.cancel()
    await asyncio.gather(source.stop(), service.stop())


async def _bad_input(_: Request, error: InputError) -> JSONResponse:
    return JSONResponse({"detail": str(error)}, 400)


async def _bad_disk(_: Request, error: OSError) -> JSONResponse:
    return JSONResponse({"detail": f"the data folder cannot be used: {error.strerror}"}, 507)


async def _bad_request(_: Request, error: RequestValidationError) -> JSONResponse:
    """One line, like every other error. The input is not echoed: it may not be valid JSON."""
    first = error.errors()[0]
    where = ".".join(map(str, first["loc"][1:])) or str(first["loc"][0])
    return JSONResponse(
        {"detail": f"{where}: {first['msg']}".encode(errors="replace").decode()}, 422
    )
