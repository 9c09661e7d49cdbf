"""The balloon game's files, and the JavaScript client that it runs on."""

from importlib.resources import files
from pathlib import PurePath

from fastapi import APIRouter, HTTPException, Response

MEDIA_TYPES = {
    ".css": "text/css",
    ".html": "text/html",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
FILES = {
    file.name: file
    for package in ("insula.service.web.game", "insula.webclient")
    for file in files(package).iterdir()
    if PurePath(file.name).suffix in MEDIA_TYPES
}

router = APIRouter(prefix="/game", include_in_schema=False)


@router.get("/")
def page() -> Response:
    return game_file("index.html")


@router.get("/{name}")
def game_file(name: str) -> Response:
    if name not in FILES:
        raise HTTPException(404, "the game has no such file")
    return Response(FILES[name].read_bytes(), media_type=MEDIA_TYPES[PurePath(name).suffix])
