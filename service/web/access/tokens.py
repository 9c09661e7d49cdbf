"""Tokens: shown once, and stored only as hashes."""

import asyncio
import hashlib
import logging
import secrets
from collections import Counter
from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import asynccontextmanager, contextmanager

from insula.service.limits import MAX_SOCKETS_PER_LIMITED_TOKEN, MAX_SUBSCRIBERS
from insula.service.live.feature import Feature, in_background
from insula.service.store import Store
from insula.service.store.rows import TokenRow
from insula.service.web.access.policy import Grant

log = logging.getLogger(__name__)

# `insula token` changes the database from another process, so it is looked at this often.
REFRESH_S = 0.5


def new_token() -> str:
    return f"insula_{secrets.token_urlsafe(32)}"


def digest_of(token: str) -> str:
    """A token is 256 random bits, so a fast hash is as safe as a slow one."""
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


class Keyring(Feature):
    """The tokens that are good now. Lives on the event loop."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._grants: dict[str, Grant] = {}
        self._holders: dict[asyncio.Future[None], str] = {}
        self._n_held: Counter[str] = Counter()
        self.replace(self._store.tokens())

    def __len__(self) -> int:
        return len(self._grants)

    async def grant_of(self, digest: str) -> Grant | None:
        if digest not in self._grants:  # It may have been made a moment ago.
            await self.refresh()
        return self._grants.get(digest)

    def replace(self, tokens: Iterable[TokenRow]) -> None:
        self._grants = {token.digest: Grant(token.role, token.participant) for token in tokens}
        for revoked, digest in self._holders.items():
            if digest not in self._grants and not revoked.done():
                revoked.set_result(None)

    async def refresh(self) -> None:
        try:
            self.replace(await asyncio.to_thread(self._store.tokens))
        except OSError as error:
            log.warning("tokens could not be read again: %s", error)

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        async with in_background(self._keep_fresh()):
            yield

    async def _keep_fresh(self) -> None:
        while True:
            await asyncio.sleep(REFRESH_S)
            if self._grants:
                await self.refresh()

    def has_room(self, digest: str) -> bool:
        """A token may hold no more sockets than it leaves free, so others always find some."""
        most = MAX_SUBSCRIBERS - len(self._holders)
        if (grant := self._grants.get(digest)) and grant.participant:
            most = min(most, MAX_SOCKETS_PER_LIMITED_TOKEN)
        return self._n_held[digest] < most

    @contextmanager
    def held(self, digest: str) -> Iterator[asyncio.Future[None]]:
        """Yield a future that is done as soon as the token is revoked."""
        revoked = asyncio.get_running_loop().create_future()
        self._holders[revoked] = digest
        self._n_held[digest] += 1
        try:
            yield revoked
        finally:
            del self._holders[revoked]
            self._n_held -= Counter([digest])
