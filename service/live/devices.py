"""Which streams come from one device, and which device is one that was here before."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field

from insula.service.clock import now
from insula.service.live.feed import Feed
from insula.service.signals import Kind

# A device that gave no sample for this long may have changed hands. Shorter asks after more
# dropouts; longer lets a quicker handover pass unnoticed.
AWAY_S = 90.0
REMEMBERED_DEVICES = 1024
# What a device is mainly for is the first of these that it has: a headband is not a wristband,
# though both may give a pulse.
_PURPOSES: tuple[Kind, ...] = ("eeg", "ecg", "ppg", "ibi", "hr", "eda", "resp", "pupil", "spo2")


@dataclass(eq=False)
class KnownDevice:
    """Streams that have one wearer. It has at most one of each kind, apart from markers."""

    first: Feed
    """The stream that it was first known by, which may since have closed."""
    participant: str
    """Its wearer; while it waits, whom it was offered to, or empty."""
    name: str = ""
    is_waiting: bool = False
    is_assigned: bool = False
    """Whether somebody has given it to a participant other than the one that it names."""
    is_spare: bool = False
    """Whether it is a device's second stream of a kind, or might be from either of two."""
    is_superseded: bool = False
    """Whether it is the dead link of a device that has reconnected."""
    last_participant: str = ""
    """Who wore it, while it is nobody's."""
    feeds: list[Feed] = field(default_factory=list)
    known: dict[object, Kind] = field(default_factory=dict)
    """The kind of each stream that it has ever had, by the stream's identity."""
    connected_at: float = field(default_factory=time.time)
    """Unix time."""
    given_at: float = field(default_factory=now)
    """When it last came to its participant."""
    _heard_at: float = 0.0

    @property
    def key(self) -> int:
        return self.first.key

    @property
    def is_worn(self) -> bool:
        return any(kind != "markers" for kind in self.known.values())

    @property
    def purpose(self) -> Kind | None:
        return next((kind for kind in _PURPOSES if kind in self.known.values()), None)

    @property
    def is_away(self) -> bool:
        """Markers come when they will, so a source of nothing else is never away."""
        heard_at = max(self.given_at, self._heard_at, *(feed.arrived_at for feed in self.feeds))
        return self.is_worn and now() - heard_at > AWAY_S

    def add(self, feed: Feed) -> None:
        self.feeds.append(feed)
        self.known[feed.identity] = feed.stream.kind
        self.name = self.name or feed.device_name
        if len(self.known) > REMEMBERED_DEVICES:
            del self.known[next(iter(self.known))]

    def remove(self, feed: Feed) -> None:
        self.feeds.remove(feed)
        self._heard_at = max(self._heard_at, feed.arrived_at)

    def resembles(self, feed: Feed) -> bool:
        """Whether a stream says nothing that rules out its being from this device."""
        return not self.name or feed.device_name in ("", self.name)

    def rival_of(self, feed: Feed) -> Feed | None:
        """Return the stream of its own that leaves it no room for this one."""
        if feed.stream.kind == "markers":
            return next((own for own in self.feeds if own.identity == feed.identity), None)
        return next((own for own in self.feeds if own.stream.kind == feed.stream.kind), None)

    def disown(self) -> None:
        if not self.is_waiting:
            self.last_participant = self.participant
        self.participant, self.is_waiting = "", True


class KnownDevices:
    """The devices that are here, and the latest that have left."""

    def __init__(self) -> None:
        self._of_feed: dict[Feed, KnownDevice] = {}
        self._present: dict[object, list[KnownDevice]] = {}
        self._absent: dict[object, list[KnownDevice]] = {}

    def __iter__(self) -> Iterator[KnownDevice]:
        return (device for kin in self._present.values() for device in kin)

    def of(self, feed: Feed) -> KnownDevice:
        return self._of_feed[feed]

    def add(self, feed: Feed) -> KnownDevice:
        """Put a stream with the rest of its device: one that is here, has returned, or is new."""
        device = self._find(feed)
        if not device.feeds:
            self._present.setdefault(_kin(feed), []).append(device)
        self._put(feed, device)
        return device

    def remove(self, feed: Feed) -> None:
        device = self._take(feed)
        if not device.feeds and not device.is_superseded:
            self._remember(device)

    def supersede(self, old: KnownDevice, link: KnownDevice) -> None:
        """Let a new link stand for a device, with any of its streams that returned earlier."""
        for feed in list(old.feeds):
            if _kin(feed) == _kin(link.first) and not link.rival_of(feed):
                self._take(feed)
                self._put(feed, link)
        link.is_waiting, link.is_spare, link.is_assigned = False, old.is_spare, old.is_assigned
        old.is_waiting = old.is_superseded = True

    def disown_absent(self, participant: str) -> None:
        """Have the devices that were assigned to a participant ask whose they are on returning."""
        for kin in self._absent.values():
            for device in kin:
                if device.participant == participant and device.is_assigned:
                    device.disown()

    def forget_wearer(self, participant: str) -> None:
        for kin in (*self._present.values(), *self._absent.values()):
            for device in kin:
                if device.last_participant == participant:
                    device.last_participant = ""

    def _find(self, feed: Feed) -> KnownDevice:
        kin = [device for device in self._present.get(_kin(feed), []) if device.resembles(feed)]
        absent = [device for device in self._absent.get(_kin(feed), []) if device.resembles(feed)]
        former = [device for device in absent if feed.identity in device.known]
        whole = [device for device in kin if not (device.is_spare or device.is_superseded)]
        roomy = [device for device in whole if not device.rival_of(feed)]
        # A device that is reconnecting has lost this stream from its old link.
        roomy = [device for device in roomy if feed.identity not in device.known] or roomy
        if len(roomy) == 1 and not any(device.is_spare for device in former):
            return roomy[0]
        if len(roomy) > 1:
            return KnownDevice(feed, feed.named, is_waiting=True, is_spare=True)
        if not (former or kin):
            former = [device for device in absent if not device.is_spare]
        if former:
            return self._returned(feed, former)
        if whole and not any(feed.identity in device.known for device in kin):
            return KnownDevice(feed, whole[0].participant, is_waiting=True, is_spare=True)
        return KnownDevice(feed, feed.named)

    def _returned(self, feed: Feed, alike: list[KnownDevice]) -> KnownDevice:
        """Return the device that has come back. Two people's lookalikes are not guessed between."""
        for device in alike:
            if device.is_assigned and (device.is_waiting or device.is_away):
                device.disown()
        if len({device.participant for device in alike}) > 1:
            return KnownDevice(feed, "", is_waiting=True, is_assigned=True)
        self._absent[_kin(feed)].remove(device := alike[0])
        if not device.is_assigned and (device.is_waiting or device.is_away):
            return KnownDevice(feed, feed.named)
        device.connected_at, device.given_at = time.time(), now()
        return device

    def _put(self, feed: Feed, device: KnownDevice) -> None:
        device.add(feed)
        self._of_feed[feed] = device

    def _take(self, feed: Feed) -> KnownDevice:
        device = self._of_feed.pop(feed)
        device.remove(feed)
        if not device.feeds:
            self._present[_kin(feed)].remove(device)
            if not self._present[_kin(feed)]:
                del self._present[_kin(feed)]
        return device

    def _remember(self, device: KnownDevice) -> None:
        # A socket never returns, but it may declare a stream anew.
        if not device.is_assigned and (device.first.source != "lsl" or device.is_spare):
            return
        kin = self._absent.pop(_kin(device.first), [])
        same = (device.known.keys(), device.participant)
        others = [other for other in kin if (other.known.keys(), other.participant) != same]
        self._absent[_kin(device.first)] = [*others[1 - REMEMBERED_DEVICES :], device]
        if len(self._absent) > REMEMBERED_DEVICES:
            del self._absent[next(iter(self._absent))]


def _kin(feed: Feed) -> object:
    """Streams that name different participants are never taken for one device."""
    return feed.source, feed.origin, feed.named
