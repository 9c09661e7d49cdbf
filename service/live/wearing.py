"""Notices when a participant's readings would come to rest on another device's signals."""

from collections.abc import Iterable

from insula.service.live.devices import KnownDevice
from insula.service.live.feed import Feed
from insula.service.live.lane import Lane
from insula.service.names import UNNAMED
from insula.service.signals import KINDS, Kind

# Heart, skin and breath share one baseline. The EEG has its own, and outlasts a change of band.
_BRAIN: frozenset[Kind] = frozenset({"eeg"})
_BODY: frozenset[Kind] = frozenset(KINDS) - _BRAIN - {"markers"}


class Wearing:
    """The devices that one participant's history and baselines have come from."""

    def __init__(self, lane: Lane) -> None:
        self._lane = lane
        self._devices: dict[frozenset[Kind], set[KnownDevice]] = {_BRAIN: set(), _BODY: set()}

    def put_on(self, device: KnownDevice, feed: Feed, is_by_hand: bool) -> None:
        """Call before a stream opens. A device that takes the place of another starts afresh."""
        for kinds, devices in self._devices.items():
            if feed.stream.kind not in kinds or device in devices:
                continue
            gone = self._gone(kinds)
            same = set() if is_by_hand else {old for old in gone if _is_same(old, device)}
            devices -= same
            if gone and not same:
                self._start_afresh(kinds)
            devices.add(device)

    def take_off(self, feeds: Iterable[Feed]) -> None:
        """Call once streams have been taken away: they may have been another person's all along."""
        taken = {feed.stream.kind for feed in feeds}
        for kinds in self._devices:
            if kinds & taken:
                self._start_afresh(kinds)

    def _gone(self, kinds: frozenset[Kind]) -> set[KnownDevice]:
        return {
            device
            for device in self._devices[kinds]
            if not any(feed.lane is self._lane for feed in device.feeds)
        }

    def _start_afresh(self, kinds: frozenset[Kind]) -> None:
        self._devices[kinds] -= self._gone(kinds)
        self._lane.start_afresh(kinds)


def _is_same(old: KnownDevice, new: KnownDevice) -> bool:
    """Whether a device has reconnected. If it names nobody, it must not have been away for long."""
    if old.is_away and new.participant == UNNAMED:
        return False
    is_namesake = old.first.condition.name == new.first.condition.name
    return is_namesake and not old.known.keys().isdisjoint(new.known)
