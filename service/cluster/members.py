"""Every data folder that has lately been a node's. Each holds a copy of everyone's name."""

import asyncio
import secrets
from collections.abc import Collection
from pathlib import Path
from typing import NoReturn

from insula.service.cluster.bus import Bus

ID_FILE = "node-id"
RENEW_S = 3600.0


class Members:
    """A lease says who answers now. This says who else may come back, with what they stored."""

    def __init__(self, bus: Bus, folder: Path) -> None:
        self._bus = bus
        path = folder / ID_FILE
        if not (path.exists() and path.read_bytes().isalnum()):
            path.write_text(secrets.token_hex(8))
        self._key = path.read_text()

    async def begin(self) -> None:
        await self._renew()
        self._bus.start(self._keep_renewing())

    async def others_than(self, nodes: Collection[int]) -> int:
        """Count the members that are not among these nodes."""
        missing = set()

        async def take(key: str, value: bytes, _: int) -> None:
            if value and int(value) not in nodes:
                missing.add(key)

        await self._bus.load("members", take)
        return len(missing)

    async def _renew(self) -> None:
        await self._bus.bucket("members").put(self._key, str(self._bus.node).encode())

    async def _keep_renewing(self) -> NoReturn:
        while True:
            await asyncio.sleep(RENEW_S)
            await self._renew()
