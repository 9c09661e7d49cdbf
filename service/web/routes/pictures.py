"""The clinic's pictures for calibration."""

import asyncio

from fastapi import APIRouter, HTTPException, Request
from fastapi.responses import FileResponse
from pydantic import BaseModel

from insula.service.features.calibration.pictures import MEDIA_TYPES
from insula.service.web.deps import PicturesDep

router = APIRouter(prefix="/v1/pictures", tags=["dashboard"])


class PictureSet(BaseModel):
    label: str
    files: list[str]


@router.get("")
def list_pictures(pictures: PicturesDep) -> list[PictureSet]:
    """The subfolders of `pictures`, in the data folder, that hold any."""
    return [PictureSet(label=label, files=list(files)) for label, files in pictures.sets().items()]


@router.get("/{label}/{name}")
def get_picture(label: str, name: str, pictures: PicturesDep) -> FileResponse:
    if not (path := pictures.files(label).get(name)):
        raise HTTPException(404, "there is no such picture")
    return FileResponse(path, media_type=MEDIA_TYPES[path.suffix.lower()])


@router.post("/{label}", status_code=204)
async def add_picture(label: str, request: Request, pictures: PicturesDep) -> None:
    """The body is the picture itself: JPEG, PNG, GIF or WebP."""
    await asyncio.to_thread(pictures.add, label, await request.body())


@router.delete("/{label}/{name}", status_code=204)
def delete_picture(label: str, name: str, pictures: PicturesDep) -> None:
    if not pictures.remove(label, name):
        raise HTTPException(404, "there is no such picture")


@router.delete("/{label}", status_code=204)
def delete_pictures(label: str, pictures: PicturesDep) -> None:
    if not pictures.remove(label):
        raise HTTPException(404, "there are no pictures with that label")
