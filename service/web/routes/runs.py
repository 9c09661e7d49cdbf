"""A participant's run of a protocol: starting, steering and stopping it."""

import asyncio
from typing import Annotated, Any, Literal

import msgspec
from fastapi import APIRouter, Body, HTTPException, Response
from pydantic import BaseModel, Field

from insula.dsp.errors import InputError
from insula.service.config.protocols import as_table, protocol_from
from insula.service.features.programme.runs import KeptRun
from insula.service.pipeline.feedback.record import protocols_used
from insula.service.pipeline.feedback.reward import Reward, Sham
from insula.service.pipeline.feedback.run import Run
from insula.service.pipeline.feedback.sham import sham_from
from insula.service.sources.files.recorded_events import recorded_events
from insula.service.store import Store
from insula.service.web.deps import (
    GrantDep,
    ParticipantDep,
    ProtocolsDep,
    RestoredDep,
    RunsDep,
    StoreDep,
)
from insula.service.web.forms import Form
from insula.service.web.routes.protocols import known, toml_file
from insula.service.web.routes.recordings import RowDep

router = APIRouter(prefix="/v1/participants/{participant}", tags=["protocols"])


class ShamSource(Form):
    participant: str
    recording: str


class Start(Form):
    protocol: str | dict[str, Any] = Field(description="An id, or the keys of a protocol's TOML.")
    record: bool = True
    sham: ShamSource | None = Field(None, description="Replay this recording's feedback.")


class Adjustment(Form):
    """Give one of these."""

    nudge: Literal["easier", "harder"] | None = None
    fixed: bool | None = Field(None, description="Hold it where it is, or let it follow again.")
    threshold: float | None = Field(None, gt=0, description="Hold it at this value.")
    success: float | None = Field(None, ge=0.05, le=0.95, description="Follow, for this share.")

    def apply(self, reward: Reward) -> None:
        if self.nudge:
            reward.nudge(easier=self.nudge == "easier")
        elif self.fixed or self.threshold:
            reward.fix(self.threshold)
        else:
            reward.follow(self.success)


class RunView(BaseModel):
    protocol: dict[str, Any]
    status: dict[str, Any] | None = Field(description="The latest `protocol` event.")
    results: list[dict[str, Any]] = Field(description="The `block` event of each that has ended.")
    recording: str = Field(description="The id of the recording that holds it, or empty.")
    sham: str = Field(description="`PARTICIPANT/RECORDING` in a sham arm, or empty.")
    closed: bool = Field(description="Whether it is over, and every block has been summed up.")
    for_game: bool = Field(description="Whether it is a game's feedback, which a start replaces.")

    @classmethod
    def of(cls, kept: KeptRun | None) -> "RunView | None":
        if not kept:
            return None
        return cls(
            protocol=as_table(kept.protocol),
            status=msgspec.to_builtins(kept.status),
            results=msgspec.to_builtins(kept.results),
            recording=kept.recording,
            sham=kept.sham,
            closed=kept.is_closed,
            for_game=kept.is_for_game,
        )


@router.get("/protocol")
async def get_run(participant: ParticipantDep, runs: RunsDep) -> RunView | None:
    """The present run, or the last while the participant is in memory; else null."""
    return RunView.of(runs.latest.get(participant))


@router.post("/protocol", status_code=201)
async def start_run(
    start: Start,
    lane: RestoredDep,
    runs: RunsDep,
    library: ProtocolsDep,
    store: StoreDep,
    grant: GrantDep,
) -> RunView | None:
    """Run a protocol from now. A recording is begun for it, unless one is under way."""
    if isinstance(start.protocol, str):
        with known(start.protocol):
            protocol = await asyncio.to_thread(library.get, start.protocol)
    else:
        protocol = protocol_from(start.protocol, "the protocol")
    sham = None
    if source := start.sham:
        if not grant.sees(source.participant):
            raise HTTPException(403, f"this token is limited to participant {lane.id!r}")
        if not (start.record and any(block.feedback for block in protocol.blocks)):
            raise InputError("a sham arm needs a protocol with feedback, and must be recorded")
        sham = await asyncio.to_thread(_sham_of, store, source)
    await runs.start(lane, protocol, start.record, sham)
    return RunView.of(runs.latest.get(lane.id))


@router.post("/protocol/stop", status_code=204)
async def stop_run(
    participant: ParticipantDep,
    runs: RunsDep,
    grant: GrantDep,
    by: Annotated[Literal["clinician", "person"], Body(embed=True)] = "clinician",
) -> None:
    """Stop the run, if there is one, and the recording that was begun for it."""
    await runs.end(participant, by if grant.role == "clinician" else "person")


@router.post("/protocol/{command}", status_code=204)
async def steer_run(
    command: Literal["pause", "resume", "skip"], participant: ParticipantDep, runs: RunsDep
) -> None:
    await runs.steer(participant, getattr(Run, command))


@router.patch("/protocol/threshold", status_code=204)
async def adjust_threshold(change: Adjustment, participant: ParticipantDep, runs: RunsDep) -> None:
    """Nudge or fix the present block's threshold. That lasts into later blocks like it."""
    if len(change.model_dump(exclude_none=True)) != 1:
        raise InputError("give one of `nudge`, `fixed`, `threshold` and `success`")
    await runs.steer(participant, lambda run, t: change.apply(run.reward(t)))


@router.get("/recordings/{recording}/protocol.toml", tags=["recordings"])
def recorded_protocol(row: RowDep, store: StoreDep) -> Response:
    """The protocol as it was when this recording used it; the last, if it used several."""
    if not (used := protocols_used(recorded_events(store.recording_path(row)))):
        raise HTTPException(404, "no protocol was run in this recording")
    return toml_file(used[-1].toml, f"{used[-1].name} {used[-1].revision}")


def _sham_of(store: Store, source: ShamSource) -> tuple[str, Sham]:
    name = f"{source.participant}/{source.recording}"
    for row in store.recordings(source.participant):
        if row.id == source.recording:
            return name, sham_from(recorded_events(store.recording_path(row)), "that recording")
    raise HTTPException(404, f"there is no recording {name!r:.150} on this participant's machine")
