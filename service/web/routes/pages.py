"""The files of the pages beside the dashboard, and the client that they run on."""

from importlib.resources import files
from pathlib import PurePath

from fastapi import APIRouter, HTTPException, Response

from insula.service.web.routes.dashboard import MEDIA_TYPES

router = APIRouter(include_in_schema=False)


def _serve(folder: str, *packages: str) -> None:
    held = {
        file.name: file
        for package in packages
        for file in files(package).iterdir()
        if PurePath(file.name).suffix in MEDIA_TYPES
    }

    @router.get(f"/{folder}/")
    def page() -> Response:
        return page_file("index.html")

    @router.get(f"/{folder}/{{name}}")
    def page_file(name: str) -> Response:
        if name not in held:
            raise HTTPException(404, f"/{folder}/ has no such file")
        return Response(held[name].read_bytes(), media_type=MEDIA_TYPES[PurePath(name).suffix])


_serve("game", "insula.service.web.game", "insula.webclient")
_serve("screen", "insula.service.web.screen", "insula.webclient")
_serve("practice", "insula.service.web.practice")
_serve("connect", "insula.service.web.connect")
_serve("steer", "insula.service.web.steer")
