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
    found = {label: pictures.files(label) for label in pictures.labels()}
    return [PictureSet(label=label, files=list(files)) for label, files in found.items() if files]


@router.get("/{label}/{name}")
def get_picture(label: str, name: str, pictures: PicturesDep) -> FileResponse:
    if not (path := pictures.files(label).get(name)):
        raise HTTPException(404, "there is no such picture")
    return FileResponse(path, media_type=MEDIA_TYPES[path.suffix.lower()])


@router.post("/{label}", status_code=204)
async def add_picture(label: str, request: Request, pictures: PicturesDep) -> None:
    """The body is the picture itself: JPEG, PNG, GIF or WebP."""
    await asyncio.to_thread(pictures.add, label, await request.body())


@router.delete("/{label}", status_code=204)
def delete_pictures(label: str, pictures: PicturesDep) -> None:
    if not pictures.remove(label):
        raise HTTPException(404, "there are no pictures with that label")
