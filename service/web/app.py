"""The application: every route, around one running service."""

from collections.abc import Sequence
from importlib.metadata import version

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.middleware import Middleware
from starlette.types import Lifespan

from insula.dsp.errors import InputError
from insula.service.web.access.gate import Gate
from insula.service.web.access.origins import Cors
from insula.service.web.crowd import Crowd
from insula.service.web.deps import Backend
from insula.service.web.guards import Guards
from insula.service.web.routes import ROUTERS


def create_app(
    backend: Backend, lifespan: Lifespan[FastAPI], inside_gate: Sequence[Middleware] = ()
) -> FastAPI:
    app = FastAPI(
        title="Insula",
        version=version("insula"),
        description="Real-time biofeedback. Research software, not a medical device.",
        redoc_url=None,
        lifespan=lifespan,
        middleware=inside_gate,
        exception_handlers={
            InputError: _bad_input,
            OSError: _bad_disk,
            RequestValidationError: _bad_request,
        },
    )
    app.state.backend = backend
    app.add_middleware(Gate, backend.admission, backend.keyring)
    app.add_middleware(Guards)
    app.add_middleware(Crowd, backend.service.turnstile)
    app.add_middleware(Cors, backend.admission.origins)
    for router in ROUTERS:
        app.include_router(router)
    return app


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
