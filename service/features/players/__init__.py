"""Simulated players that a game developer steers, under `insula demo`."""

import asyncio
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field
from typing import NoReturn

from insula.dsp.errors import InputError
from insula.service.clock import now
from insula.service.features.players.readings import let_go, steered_events
from insula.service.features.players.steering import BLANK, Order, Steering, Step
from insula.service.limits import MAX_PLAYERS
from insula.service.live.feature import Feature, in_background
from insula.service.live.lane import Lane
from insula.service.live.service import Service
from insula.service.pipeline.state import SHORTEST_INTERVAL_S

RENEW_S = 1.0
# `state` is sent at most ten times a second, so each step of a script lasts at least this long.
SHORTEST_STEP_S = 1.5 * SHORTEST_INTERVAL_S


class RealParticipantError(Exception):
    """Simulated readings are never given under a real person's id."""


@dataclass
class _Player:
    steering: Steering
    has_signals: bool
    """Whether they are one of the demo's own people, whose signals give all that is not steered."""
    seed: int | None = None
    started_at: float = field(default_factory=now)
    speed: float = 1.0
    script: asyncio.Task[None] | None = None

    def end_script(self) -> None:
        if self.script:
            self.script.cancel()
        self.script = None


class Players(Feature):
    def __init__(self, service: Service, on_arrival: Mapping[str, Order]) -> None:
        """An order in `on_arrival` waits for its participant's signals, or they would have none."""
        self._service, self._on_arrival = service, dict(on_arrival)
        self._players: dict[str, _Player] = {}

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        async with in_background(self._keep_renewing()):
            yield
        for player in self._players.values():
            player.end_script()

    def steerings(self) -> dict[str, Steering]:
        return {name: player.steering for name, player in self._players.items()}

    async def steer(self, participant: str, order: Order) -> Steering:
        """Make a player, or change what the order names. It ends any script that was running."""
        player = self._players.get(participant) or await self._admit(participant)
        player.end_script()
        if order.seed is not None or order.script:
            player.seed, player.speed, player.started_at = order.seed, order.speed, now()
        await self._take(participant, player, order)
        if order.script:
            player.script = asyncio.create_task(self._play(participant, player, order.script))
        return player.steering

    async def remove(self, participant: str) -> bool:
        """Return whether there was such a player. One with signals goes back to those."""
        if participant not in self._players:
            await self._refuse_real(participant)
            return False
        has_signals = self._players[participant].has_signals
        await self._let_go(participant)
        if not has_signals:
            await self._service.erase(participant)
        return True

    def on_leave(self, participant: str) -> None:
        if player := self._players.pop(participant, None):
            player.end_script()

    async def _admit(self, participant: str) -> _Player:
        await self._refuse_real(participant)
        if len(self._players) >= MAX_PLAYERS:
            raise InputError(f"there are {MAX_PLAYERS} simulated players: delete one first")
        has_signals = bool(self._worn(participant))
        player = _Player(Steering() if has_signals else BLANK, has_signals)
        return self._players.setdefault(participant, player)

    async def _refuse_real(self, participant: str) -> None:
        worn = self._worn(participant)
        if not all(worn) or (not worn and await self._service.is_stored(participant)):
            raise RealParticipantError(participant)

    def _worn(self, participant: str) -> list[bool]:
        """Return whether each of a participant's signals is simulated."""
        streams = (feed.stream for feed in self._service.roster.of(participant))
        return [stream.simulated for stream in streams if stream.kind != "markers"]

    async def _take(self, participant: str, player: _Player, change: Steering) -> None:
        player.steering = player.steering.after(change)
        await self._renew(participant, player)
        # The newest `state` may be too recent for another, so one is asked for again soon.
        lane = self._service.lane(participant)
        asyncio.get_running_loop().call_later(1.1 * SHORTEST_INTERVAL_S, _watch, lane)

    async def _renew(self, participant: str, player: _Player) -> None:
        second = int((now() - player.started_at) * player.speed)
        shown = player.steering.wandered(player.seed, second)
        lane = self._service.lane(participant)
        _watch(lane)
        lane.emit(await lane.call(lambda person: steered_events(person, shown)))

    async def _play(self, participant: str, player: _Player, steps: list[Step]) -> None:
        ready_at = 0.0
        for number, step in enumerate(steps, 1):
            due_at = player.started_at + step.at / player.speed
            await asyncio.sleep(max(due_at, ready_at) - now())
            await self._take(participant, player, step)
            self._service.lane(participant).mark(f"script:{number}")
            ready_at = now() + SHORTEST_STEP_S
        await asyncio.sleep(SHORTEST_STEP_S)
        self._service.lane(participant).mark("script:end")

    async def _keep_renewing(self) -> NoReturn:
        while True:
            await asyncio.sleep(RENEW_S)
            for participant in list(filter(self._worn, self._on_arrival)):
                with suppress(RealParticipantError, InputError):
                    await self.steer(participant, self._on_arrival.pop(participant))
            for participant in list(self._players):
                if not all(self._worn(participant)):  # A real device has taken this id.
                    await self._let_go(participant)
                elif player := self._players.get(participant):
                    await self._renew(participant, player)

    async def _let_go(self, participant: str) -> None:
        self.on_leave(participant)
        lane = self._service.lane(participant)
        lane.emit(await lane.call(let_go))
        await asyncio.sleep(1.1 * SHORTEST_INTERVAL_S)
        _watch(lane)
        await lane.drain()


def _watch(lane: Lane) -> None:
    lane.watch(now())
