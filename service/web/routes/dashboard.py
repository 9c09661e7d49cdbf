"""The dashboard's own files."""

from pathlib import Path

from fastapi import APIRouter, HTTPException
from fastapi.responses import FileResponse, Response

from insula.service.web import dashboard
from insula.service.web.dashboard.declarations import declarations_json

STATIC = Path(dashboard.__file__).with_name("static")
# Stated here because Windows may call a module plain text, which browsers refuse to run.
MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
FILES = {
    path.relative_to(STATIC).as_posix(): path
    for path in STATIC.rglob("*")
    if path.suffix in MEDIA_TYPES
}
# After an upgrade, a cached module must not meet a new one.
HEADERS = {"Cache-Control": "no-cache"}

router = APIRouter(include_in_schema=False)


@router.get("/")
async def dashboard_page() -> FileResponse:
    return await dashboard_file("index.html")


@router.get("/static/declarations.json")
async def dashboard_declarations() -> Response:
    return Response(declarations_json(), media_type="application/json", headers=HEADERS)


@router.get("/static/{name:path}")
async def dashboard_file(name: str) -> FileResponse:
    if not (path := FILES.get(name)):
        raise HTTPException(404, "there is no such file")
    return FileResponse(path, media_type=MEDIA_TYPES[path.suffix], headers=HEADERS)
