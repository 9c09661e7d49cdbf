"""The roster's rule across nodes: two people's signals are never mixed by a guess."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from insula.dsp.errors import InputError
from insula.service.clock import now
from insula.service.cluster.messages import Claim, Offer, Verdict
from insula.service.live.roster import OVERLAP_S, Feed, Roster
from insula.service.live.service import Service
from insula.service.pipeline.intake import WAVEFORM_STALE_S

KEYS_A_NODE = 10**9


class SharedRoster(Roster):
    """A stream whose participant is not on this node is parked until the node has them."""

    def __init__(self, service: Service, node: int, on_park: Callable[[], None]) -> None:
        super().__init__(service.lane)
        self._lanes, self._node, self._on_park = service.lanes, node, on_park
        self._parked: set[Feed] = set()

    def offer(self, feed: Feed) -> None:
        feed.key = self._node * KEYS_A_NODE + feed.key % KEYS_A_NODE
        if feed.participant in self._lanes:
            super().offer(feed)
        else:
            self._enlist(feed)
            self._parked.add(feed)
            self._on_park()

    def release(self, participant: str) -> None:
        self.keep_waiting(participant)
        super().release(participant)

    def wanted(self) -> set[str]:
        """Return the participants that parked streams are for."""
        return {feed.participant for feed in self._parked}

    def admit(self, participant: str) -> None:
        """Offer the parked streams of a participant who is now here."""
        feeds = [feed for feed in self.of(participant) if feed in self._parked]
        for feed in feeds:
            self._delist(feed)
        for feed in feeds:
            with suppress(InputError):
                self.offer(feed)

    def keep_waiting(self, participant: str) -> None:
        """Leave a participant's parked streams to be assigned by hand."""
        self._parked.difference_update(self.of(participant))

    @contextmanager
    def parking(self, participant: str) -> Iterator[None]:
        """Keep a participant's streams theirs, while the participant leaves this node."""
        feeds = list(self.of(participant))
        connected = [feed for feed in feeds if feed.lane]
        for feed in feeds:
            self._disconnect(feed)
            self._delist(feed)
        yield
        for feed in feeds:
            self._enlist(feed)
            feed.on_move()
        self._parked.update(connected)

    def claim_for(self, participant: str) -> Claim:
        feeds = [feed for feed in self.of(participant) if feed.lane or feed in self._parked]
        return Claim(participant, self._node, [_offer(feed) for feed in feeds])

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

    def _delist(self, feed: Feed) -> None:
        self._parked.discard(feed)
        super()._delist(feed)


def _offer(feed: Feed) -> Offer:
    advice = f"assign it to a participant, in the dashboard or at /v1/streams/{feed.key}"
    notice = feed.status("waiting", f"another node has this participant's device: {advice}")
    return Offer(repr(feed.identity), feed.source == "lsl", feed.opened_at, notice)
