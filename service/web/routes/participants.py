"""Participants, their names and their notes."""

import asyncio
import itertools
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException
from pydantic import BaseModel, ConfigDict, Field

from insula.service.clock import now
from insula.service.limits import MAX_NAME_CHARS, MAX_TEXT_CHARS
from insula.service.names import check_participant, id_number, numbered_id
from insula.service.store.rows import NoteRow, ParticipantRow
from insula.service.web.deps import (
    GrantDep,
    ParticipantDep,
    PlayersDep,
    RecorderDep,
    ServiceDep,
    StoreDep,
)
from insula.service.web.forms import TextForm

router = APIRouter(prefix="/v1/participants", tags=["participants"])


class Naming(TextForm):
    name: str = Field(max_length=MAX_NAME_CHARS, description="Free text, for people to read.")


class Enrolment(TextForm):
    name: str = Field("", max_length=MAX_NAME_CHARS, description="Free text, for people to read.")
    id: str = Field("", description="What devices and games use. By default, one is made up.")


class Note(TextForm):
    text: str = Field(min_length=1, max_length=MAX_TEXT_CHARS)


class NoteView(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    id: int
    created_at: str
    text: str
    recording: str = Field(description="The recording that was under way, or empty.")


class ParticipantView(BaseModel):
    id: str
    name: str
    created_at: str = Field(description="Empty for one who is connected but has nothing stored.")
    live: bool = Field(description="Whether any stream is connected.")
    recording: str = Field(description="The recording that is under way, or empty.")
    steered: bool = Field(False, description="Whether they are a simulated player who is steered.")


class _People:
    """Everyone, as the database, the live service and the recorder together know them."""

    def __init__(
        self, service: ServiceDep, store: StoreDep, recorder: RecorderDep, players: PlayersDep
    ) -> None:
        self._players = players
        self._service, self._store, self._recorder = service, store, recorder

    async def everyone(self) -> dict[str, ParticipantRow]:
        stored = {person.id: person for person in await asyncio.to_thread(self._store.participants)}
        return {
            id_: stored.get(id_) or ParticipantRow(id_, "", "")
            for id_ in sorted({*stored, *self._service.lanes})
        }

    def view(self, person: ParticipantRow) -> ParticipantView:
        recording = self._recorder.under_way(person.id)
        return ParticipantView(
            id=person.id,
            name=person.name,
            created_at=person.created_at,
            live=bool(self._service.roster.of(person.id)),
            recording=recording.id if recording else "",
            steered=self._players is not None and person.id in self._players.steerings(),
        )

    async def look_up(self, participant: str) -> ParticipantView:
        return self.view(await asyncio.to_thread(_person, participant, self._service, self._store))


PeopleDep = Annotated[_People, Depends()]


def _person(participant: ParticipantDep, service: ServiceDep, store: StoreDep) -> ParticipantRow:
    if stored := store.participant(participant):
        return stored
    if participant in service.lanes:
        return ParticipantRow(participant, "", "")
    raise HTTPException(404, f"there is no participant {participant!r}")


PersonDep = Annotated[ParticipantRow, Depends(_person)]
"""The participant in the path, who must be stored or connected."""


@router.get("")
async def list_participants(people: PeopleDep, grant: GrantDep) -> list[ParticipantView]:
    """Everyone who is stored or connected."""
    everyone = (await people.everyone()).values()
    return [people.view(person) for person in everyone if grant.sees(person.id)]


@router.post("", status_code=201)
async def add_participant(
    form: Enrolment, service: ServiceDep, store: StoreDep, people: PeopleDep
) -> ParticipantView:
    """A made-up id is never a deleted participant's, which a game or a device may still use."""
    if form.id:
        if not await service.enrol(check_participant(form.id), form.name):
            raise HTTPException(409, f"there is already a participant {form.id!r}")
        return await people.look_up(form.id)
    taken = await people.everyone()
    highest = max(len(taken), *map(id_number, taken), await asyncio.to_thread(store.retired_number))
    for participant in map(numbered_id, itertools.count(highest + 1)):
        if not await service.was_deleted(participant) and await service.enrol(
            participant, form.name
        ):
            break
    return await people.look_up(participant)


@router.get("/{participant}")
async def get_participant(person: PersonDep, people: PeopleDep) -> ParticipantView:
    return people.view(person)


@router.patch("/{participant}")
async def rename_participant(
    form: Naming, person: PersonDep, store: StoreDep, people: PeopleDep
) -> ParticipantView:
    await asyncio.to_thread(store.name_participant, person.id, form.name)
    return await people.look_up(person.id)


@router.delete("/{participant}", status_code=204)
async def delete_participant(person: PersonDep, service: ServiceDep) -> None:
    """Remove everything about them, for good. A device that is still connected waits."""
    await service.erase(person.id)


@router.get("/{participant}/notes")
def list_notes(person: PersonDep, store: StoreDep) -> list[NoteView]:
    return [NoteView.model_validate(note) for note in store.notes(person.id)]


@router.post("/{participant}/notes", status_code=201)
async def add_note(
    note: Note, person: PersonDep, service: ServiceDep, store: StoreDep, recorder: RecorderDep
) -> NoteView:
    """Keep a note. It also goes into the recording, if one is under way."""
    lane = service.lanes.get(person.id)
    t = await lane.call(lambda live: live.present_s) if lane else now()
    recording = recorder.add_note(person.id, t, note.text)
    stored = await asyncio.to_thread(store.add_note, person.id, note.text, recording)
    return NoteView.model_validate(stored)


def _note(note: int, person: PersonDep, store: StoreDep, created_at: str = "") -> NoteRow:
    for row in store.notes(person.id):
        if row.id == note and created_at in ("", row.created_at):
            return row
    raise HTTPException(404, f"{person.id!r} has no note {note}: it may have been deleted")


NoteDep = Annotated[NoteRow, Depends(_note)]
"""The note in the path. Each node of a cluster numbers its own, so there `created_at` is needed."""


@router.patch("/{participant}/notes/{note}")
def correct_note(correction: Note, row: NoteDep, store: StoreDep) -> NoteView:
    """Reports and spreadsheets follow. A recording's own file keeps the note as first written."""
    return NoteView.model_validate(store.rewrite_note(row, correction.text))


@router.delete("/{participant}/notes/{note}", status_code=204)
def delete_note(row: NoteDep, store: StoreDep) -> None:
    store.rewrite_note(row, "")
