"""Which stages are fed each kind, which are ticked and watched, and which hear each event."""

from collections.abc import Callable, Sequence
from functools import lru_cache

from insula.service.events.base import Event
from insula.service.pipeline.stage import Stage
from insula.service.signals import KINDS, Kind


class Dispatch:
    """Names each stage by its place in the chain, so that many participants can share one."""

    def __init__(self, stages: Sequence[type[Stage]], connected: frozenset[Kind]) -> None:
        self.active = {n: s for n, s in enumerate(stages) if not s.kinds or s.kinds & connected}
        feeders = self._overriding("feed").items()
        self.readers = {k: [n for n, s in feeders if k in (s.reads or s.kinds)] for k in KINDS}
        tickers = self._overriding("tick").items()
        self.tickers = [(n, connected & (stage.kinds or connected)) for n, stage in tickers]
        """Each with the kinds that pace it."""
        self.watchers = list(self._overriding("watch"))
        self.hearers = _Hearers(self.active)

    def _overriding(self, hook: str) -> dict[int, type[Stage]]:
        return {place: stage for place, stage in self.active.items() if stage.overrides(hook)}


class _Hearers(dict[type[Event], list[int]]):
    def __init__(self, stages: dict[int, type[Stage]]) -> None:
        self._stages = stages

    def __missing__(self, type_: type[Event]) -> list[int]:
        places = [place for place, stage in self._stages.items() if issubclass(type_, stage.hears)]
        return self.setdefault(type_, places)


# Bounded, since a caller of `analyze` may bring new stages each time.
dispatch_of: Callable[..., Dispatch] = lru_cache(maxsize=256)(Dispatch)
