"""The roster's rule across nodes: two people's signals are never mixed by a guess."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from insula.service.clock import now
from insula.service.cluster.messages import Claim, Offer, Verdict
from insula.service.live.devices import KnownDevice
from insula.service.live.feed import Feed
from insula.service.live.roster import OVERLAP_S, Roster
from insula.service.live.service import Service
from insula.service.pipeline.intake import WAVEFORM_STALE_S

KEYS_A_NODE = 10**9


class SharedRoster(Roster):
    """A device whose participant is not on this node is parked until the node has them."""

    def __init__(self, service: Service, node: int, on_park: Callable[[], None]) -> None:
        super().__init__(service.lane, service.lanes)
        self._node, self._on_park = node, on_park
        self._parked: set[KnownDevice] = set()

    def offer(self, feed: Feed) -> None:
        feed.key = self._node * KEYS_A_NODE + feed.key % KEYS_A_NODE
        super().offer(feed)

    def watch(self) -> None:
        """Also keep those whom our LSL streams name, or a node that stands by would read them."""
        super().watch()
        for device in self.devices:
            if device.first.source == "lsl" and (lane := self._lanes.get(device.first.named)):
                lane.used_at = now()

    def wanted(self) -> set[str]:
        """Return the participants that parked devices are for."""
        self._parked = set(filter(_is_unseated, self._parked))
        return {device.participant for device in self._parked}

    def admit(self, participant: str) -> None:
        """Seat the parked devices of a participant who is now here."""
        for device in self._unpark(participant):
            self._seat(device)

    def keep_waiting(self, participant: str) -> None:
        """Leave a participant's parked devices to be assigned by hand."""
        for device in self._unpark(participant):
            device.is_waiting = True
            device.feeds[0].on_move()

    @contextmanager
    def parking(self, participant: str) -> Iterator[None]:
        """Keep a participant's devices theirs, while the participant leaves this node."""
        devices, feeds = self.devices_of(participant), list(self.of(participant))
        for feed in feeds:
            self._disconnect(feed)
            self._delist(feed)
        yield
        for feed in feeds:
            self._enlist(feed)
            feed.on_move()
        self._parked.update(devices)

    def claim_for(self, participant: str) -> Claim:
        devices = [device for device in self.devices_of(participant) if not device.is_waiting]
        offers = [_offer(feed) for device in devices for feed in device.feeds]
        return Claim(participant, self._node, offers)

    def judge(self, claim: Claim) -> Verdict:
        """Give a participant up if they have no device here, or if it has returned over there."""
        if claim.is_assigned:
            return "yours"
        # Nodes on one network see the same LSL streams. The second stands by.
        read_here = {repr(feed.identity) for feed in self.feeds.values() if feed.source == "lsl"}
        is_standby = any(offer.is_lsl and offer.identity in read_here for offer in claim.offers)
        connected = [feed for feed in self.of(claim.participant) if feed.lane]
        if is_standby and claim.participant in self._lanes:
            return "not yet"
        if not connected:
            return "yours"
        if not claim.offers:
            return "not yet"
        heard_at = max(feed.arrived_at for feed in connected)
        ran_together = heard_at > min(offer.opened_at for offer in claim.offers) + OVERLAP_S
        identities = {repr(feed.identity) for feed in connected}
        if ran_together or identities.isdisjoint(offer.identity for offer in claim.offers):
            return "another device"
        return "yours" if now() - heard_at > WAVEFORM_STALE_S else "not yet"

    def _seat(self, device: KnownDevice) -> None:
        if device.participant in self._lanes:
            super()._seat(device)
        else:
            self._parked.add(device)
            self._on_park()

    def _unpark(self, participant: str) -> list[KnownDevice]:
        devices = [device for device in self.devices_of(participant) if device in self._parked]
        self._parked.difference_update(devices)
        return list(filter(_is_unseated, devices))


def _is_unseated(device: KnownDevice) -> bool:
    """False once a parked device has left, or has been assigned or released by hand."""
    is_in_use = any(feed.lane for feed in device.feeds)
    return bool(device.feeds) and not (device.is_waiting or is_in_use)


def _offer(feed: Feed) -> Offer:
    notice = feed.waiting("another node has this participant's device")
    return Offer(repr(feed.identity), feed.source == "lsl", feed.opened_at, notice)
