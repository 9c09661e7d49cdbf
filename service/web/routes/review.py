"""A past recording on a timeline, and what a reviewer marks in it."""

from typing import Annotated, Self

import msgspec
from fastapi import APIRouter, HTTPException, Query, Response
from pydantic import Field, model_validator

from insula.service.limits import MAX_NAME_CHARS
from insula.service.names import check_text
from insula.service.store.edits import EditKind, add_edit, read_edits, undo_edit
from insula.service.web.deps import DocumentsDep, ReviewsDep, StoreDep
from insula.service.web.forms import TextForm
from insula.service.web.routes.participants import PersonDep
from insula.service.web.routes.recordings import RowDep

MOST_BINS = 8192
# No recording is this long, or begins this long before its first sample.
FURTHEST_S = 1e7

router = APIRouter(prefix="/v1/participants/{participant}/recordings/{recording}", tags=["review"])

Moment = Annotated[float, Field(ge=-FURTHEST_S, le=FURTHEST_S, allow_inf_nan=False)]


class EditForm(TextForm):
    kind: EditKind = Field(description="`span` and `beat` exclude; `block` adds a block.")
    start_s: Moment = Field(description="From the first sample. For a beat, its time.")
    end_s: Moment | None = None
    text: str = Field("", max_length=MAX_NAME_CHARS, description="The reason, or a block's name.")

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.kind == "beat":
            self.end_s = self.start_s
        elif self.end_s is None or self.end_s <= max(self.start_s, 0):
            raise ValueError("the end must be later than the start")
        if self.kind == "block" and not self.text:
            raise ValueError("a block needs a name")
        return self


@router.get("/timeline")
async def recording_timeline(row: RowDep, reviews: ReviewsDep) -> Response:
    """Its beats, readings, blocks and notes as they were live, and a list of its signals."""
    return Response((await reviews.open(row, afresh=True)).timeline, media_type="application/json")


@router.get("/signals/{signal}", response_class=Response)
async def signal_stretch(
    row: RowDep,
    reviews: ReviewsDep,
    signal: int,
    start_s: Moment,
    end_s: Moment,
    bins: Annotated[int, Query(ge=1, le=MOST_BINS)] = 1024,
) -> Response:
    """A stretch of one of those signals, as rows of little-endian 32-bit floats.

    Each bin that has samples has a row: seconds from `start_s`, each channel's lowest value, and
    each channel's highest.
    """
    if end_s - start_s < 1e-3:
        raise HTTPException(422, "end_s must be later than start_s")
    if (rows := await reviews.stretch(row, signal, start_s, end_s, bins)) is None:
        raise HTTPException(404, f"this recording has no signal {signal}")
    return Response(rows, media_type="application/octet-stream")


@router.get("/blocks")
async def recording_blocks(row: RowDep, person: PersonDep, documents: DocumentsDep) -> Response:
    """Each block's results, without what is excluded, and the `figures` that they are keyed by."""
    delivery = await documents.make("blocks", person, [row])
    return Response(delivery.content, media_type="application/json")


@router.get("/edits")
def list_edits(row: RowDep, store: StoreDep) -> Response:
    """Oldest first, with those that were undone."""
    return _json(read_edits(store.recording_path(row)).edits)


@router.post("/edits", status_code=201)
def make_edit(form: EditForm, row: RowDep, store: StoreDep) -> Response:
    """Exclude a span or a beat, or add a block. The recording itself never changes."""
    if not (path := store.recording_path(row)).exists():
        raise HTTPException(404, "this recording's file is not in the data folder")
    assert form.end_s is not None
    text = check_text(form.text, "text")
    return _json(add_edit(path, form.kind, form.start_s, form.end_s, text), 201)


@router.delete("/edits/{edit}")
def undo(edit: int, row: RowDep, store: StoreDep) -> Response:
    """Undo an edit. It stays in the list, with when it was undone."""
    if not (undone := undo_edit(store.recording_path(row), edit)):
        raise HTTPException(404, f"this recording has no edit {edit}")
    return _json(undone)


def _json(content: object, status: int = 200) -> Response:
    return Response(msgspec.json.encode(content), status, media_type="application/json")
