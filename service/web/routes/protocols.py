"""The clinic's protocols: listing, editing, importing and exporting them."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

from fastapi import APIRouter, Body, HTTPException, Request, Response
from pydantic import BaseModel, Field

from insula.dsp.errors import InputError
from insula.service.config import protocols
from insula.service.config.protocols.format import Protocol
from insula.service.features.programme.library import ProtocolLibrary
from insula.service.web.deps import ProtocolsDep

EXAMPLE = {"name": "Rest", "block": [{"name": "rest", "seconds": 60, "baseline": True}]}
_TOML_BODY = {"requestBody": {"required": True, "content": {"application/toml": {}}}}

router = APIRouter(prefix="/v1/protocols", tags=["protocols"])

Table = Annotated[dict[str, Any], Body(examples=[EXAMPLE])]


class ProtocolView(BaseModel):
    id: str
    shipped: bool
    revision: str = ""
    protocol: dict[str, Any] | None = Field(None, description="The keys of its TOML.")
    problem: str = Field("", description="Why its file cannot be read, if it cannot.")


@router.get("")
def list_protocols(library: ProtocolsDep) -> list[ProtocolView]:
    """The clinic's own, and then the shipped ones."""
    return [_view(library, protocol_id) for protocol_id in library.ids()]


@router.post("", status_code=201)
def add_protocol(table: Table, library: ProtocolsDep) -> ProtocolView:
    return _view(library, library.add(protocols.protocol_from(table, "the protocol")))


@router.post("/import", status_code=201, openapi_extra=_TOML_BODY)
async def import_protocol(request: Request, library: ProtocolsDep) -> ProtocolView:
    """Add a protocol from a TOML file, which is the request's body."""
    data = await request.body()
    return await asyncio.to_thread(
        lambda: _view(library, library.add(protocols.parse_protocol(data, "the file")))
    )


@router.get("/{protocol_id}")
def get_protocol(protocol_id: str, library: ProtocolsDep) -> ProtocolView:
    with known(protocol_id):
        return _view(library, protocol_id)


@router.get("/{protocol_id}/protocol.toml")
def export_protocol(protocol_id: str, library: ProtocolsDep) -> Response:
    with known(protocol_id):
        protocol = library.get(protocol_id)
    return toml_file(protocols.as_toml(protocol), protocol.name)


@router.put("/{protocol_id}")
def replace_protocol(protocol_id: str, table: Table, library: ProtocolsDep) -> ProtocolView:
    """A run that is under way, and every recording, keeps the protocol as it was."""
    with known(protocol_id):
        library.replace(protocol_id, protocols.protocol_from(table, "the protocol"))
    return _view(library, protocol_id)


@router.delete("/{protocol_id}", status_code=204)
def delete_protocol(protocol_id: str, library: ProtocolsDep) -> None:
    with known(protocol_id):
        library.delete(protocol_id)


@contextmanager
def known(protocol_id: str) -> Iterator[None]:
    try:
        yield
    except KeyError:
        raise HTTPException(404, f"there is no protocol {protocol_id!r:.80}") from None


def toml_file(text: str, name: str) -> Response:
    words = "".join(c if c.isascii() and c.isalnum() else " " for c in name.lower()).split()
    file_name = "-".join(words)[:60] or "protocol"
    headers = {"Content-Disposition": f'attachment; filename="{file_name}.toml"'}
    return Response(text, media_type="application/toml", headers=headers)


def _view(library: ProtocolLibrary, protocol_id: str) -> ProtocolView:
    view = ProtocolView(
        id=protocol_id,
        shipped=protocol_id in protocols.shipped_protocols(),
        protocol=None,
        problem="",
    )
    try:
        protocol: Protocol = library.get(protocol_id)
    except InputError as error:
        view.problem = str(error)
    else:
        view.revision, view.protocol = protocols.revision_of(protocol), protocols.as_table(protocol)
    return view
