"""What leaves the clinic: its table of results, the fields that go into it, and its backup."""

import asyncio
import unicodedata
from datetime import date
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, ConfigDict, Field, StringConstraints

from insula.dsp.errors import InputError
from insula.service.config.hrv import BandChoice
from insula.service.limits import MAX_ID_CHARS, MAX_NAME_CHARS
from insula.service.names import check_text
from insula.service.offline.visits.clinic import OWN_COLUMNS, dictionary_csv, field_names
from insula.service.store.backup import backup
from insula.service.store.details import Details, read_details
from insula.service.web.deps import DetailsDep, DocumentsDep, IsNodeDep, ServiceDep, StoreDep
from insula.service.web.forms import TextForm
from insula.service.web.routes.participants import PersonDep

MAX_FIELDS = 50

router = APIRouter(prefix="/v1", tags=["export"])

_Name = Annotated[str, StringConstraints(min_length=1, max_length=MAX_ID_CHARS)]
_Value = Annotated[str, StringConstraints(max_length=MAX_NAME_CHARS)]


class DetailsForm(TextForm):
    model_config = ConfigDict(coerce_numbers_to_str=True)

    fields: dict[_Name, _Value] = Field(
        {}, max_length=MAX_FIELDS, description="Each is a column of the clinic's table."
    )
    hrv_bands: BandChoice | None = Field(None, description="With none, the config's are used.")


class Holdings(BaseModel):
    participants: int
    recordings: int
    fields: list[str] = Field(description="The names of everyone's own fields.")
    is_node: bool = Field(description="Whether other nodes hold recordings that this one lacks.")


def _whole_or_meant(is_node: IsNodeDep, this_node: bool = False) -> None:
    if is_node and not this_node:
        raise HTTPException(
            409,
            "each node of a cluster holds only the recordings that it made: "
            "ask every node in turn, with ?this_node=true",
        )


@router.get("/participants/{participant}/details")
def get_details(person: PersonDep, store: StoreDep) -> DetailsForm:
    details = read_details(store, person.id)
    return DetailsForm(fields=details.fields, hrv_bands=details.hrv_bands)


@router.put("/participants/{participant}/details")
async def set_details(
    form: DetailsForm, person: PersonDep, service: ServiceDep, keeper: DetailsDep
) -> DetailsForm:
    """Replace them. A field's name is put in lower case, with `_` for spaces; a blank one goes."""
    fields = {_column(name): check_text(text, name) for name, text in form.fields.items() if text}
    if len(fields) < sum(map(bool, form.fields.values())):
        raise InputError("two fields have the same name: rename one")
    details = Details(fields=fields, hrv_bands=form.hrv_bands)
    await keeper.replace(person.id, service.lanes.get(person.id), details)
    return DetailsForm(fields=fields, hrv_bands=form.hrv_bands)


@router.get("/export")
def describe_export(documents: DocumentsDep, is_node: IsNodeDep) -> Holdings:
    members = documents.members()
    return Holdings(
        participants=len(members),
        recordings=sum(len(member.recordings) for member in members),
        fields=field_names(members),
        is_node=is_node,
    )


@router.get("/export/results", response_class=Response, dependencies=[Depends(_whole_or_meant)])
async def export_results(documents: DocumentsDep, names: bool = False) -> Response:
    """CSV, with a row for each participant, visit and block. It has names only if asked."""
    return Response(await documents.clinic_table(names), 200, _file("results", "csv"), "text/csv")


@router.get("/export/dictionary", response_class=Response)
def export_dictionary(documents: DocumentsDep) -> Response:
    """CSV that says what each column of the results means."""
    content = dictionary_csv(documents.members())
    return Response(content, 200, _file("dictionary", "csv"), "text/csv")


@router.get("/export/backup", response_class=Response, dependencies=[Depends(_whole_or_meant)])
async def export_backup(store: StoreDep) -> Response:
    """The whole data folder as a zip file, for `insula restore`."""
    blocks = await asyncio.to_thread(backup, store)
    return StreamingResponse(blocks, 200, _file("backup", "zip"), "application/zip")


def _column(name: str) -> str:
    """`Age` for one person and `age` for another must be one column."""
    column = "_".join(unicodedata.normalize("NFC", check_text(name, "a field")).lower().split())
    if not column or column in OWN_COLUMNS:
        raise InputError(f"the results have a column {column!r} already: choose another name")
    return column


def _file(what: str, suffix: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="insula-{what}-{date.today()}.{suffix}"'}
