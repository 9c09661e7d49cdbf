"""Gives every node's database the tokens that any has made, less those that any has revoked."""

import asyncio
from typing import NoReturn

import msgspec

from insula.service.cluster.bus import Bus
from insula.service.store import Store
from insula.service.store.rows import TokenRow
from insula.service.web.access.tokens import Keyring

# `insula token` changes the database from another process, so it is looked at this often.
SHARE_S = 0.25


class SharedTokens:
    """Both sets only grow, so the order of news does not matter, nor does a broker's loss."""

    def __init__(self, bus: Bus, store: Store, keyring: Keyring) -> None:
        self._store, self._keyring, self._bus = store, keyring, bus
        self._on_bus: set[str] = set()

    async def begin(self) -> None:
        self._on_bus.clear()
        await self._bus.load("tokens", self._take, follow=True)
        self._bus.start(self._share())

    async def _take(self, key: str, value: bytes, _: int) -> None:
        if not value:
            return
        self._on_bus.add(key)
        news, _dot, digest = key.partition(".")
        if news == "revoked":
            await asyncio.to_thread(self._store.revoke_digest, digest)
            await self._keyring.refresh()
        else:
            token = msgspec.msgpack.decode(value, type=TokenRow)
            await asyncio.to_thread(self._store.copy_token, token)

    async def _share(self) -> NoReturn:
        bucket = self._bus.bucket("tokens")
        while True:
            for token in await asyncio.to_thread(self._store.tokens):
                if f"made.{token.digest}" not in self._on_bus:
                    await bucket.put(f"made.{token.digest}", msgspec.msgpack.encode(token))
            for digest in await asyncio.to_thread(self._store.revoked_digests):
                if f"revoked.{digest}" not in self._on_bus:
                    await bucket.put(f"revoked.{digest}", b"1")
                    await bucket.delete(f"made.{digest}")
            await asyncio.sleep(SHARE_S)
