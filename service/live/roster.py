"""Which device belongs to whom. Two people's signals are never mixed by a guess."""

from collections.abc import Callable, Iterable, Mapping

from insula.dsp.errors import InputError
from insula.service.clock import now
from insula.service.limits import MAX_STREAMS_PER_PARTICIPANT
from insula.service.live.devices import KnownDevice, KnownDevices
from insula.service.live.feed import Feed
from insula.service.live.lane import Lane
from insula.service.live.wearing import Wearing
from insula.service.names import UNNAMED
from insula.service.pipeline.intake import WAVEFORM_STALE_S

# A device that reconnects may overlap its old link by this much, and still be taken for itself.
OVERLAP_S = 1.0
_RETURNING = "it seems to have reconnected, and will take over from its old link. If not"
_UNUSED = "another of their devices gives this signal"


class Roster:
    """Lives on the event loop. A device is wholly one participant's, or it waits wholly.

    A participant uses one stream of each kind. If two of their devices have it, one goes unused.
    """

    def __init__(self, lane_of: Callable[[str], Lane], lanes: Mapping[str, Lane]) -> None:
        self.feeds: dict[int, Feed] = {}
        self.devices = KnownDevices()
        self._lane_of, self._lanes = lane_of, lanes
        self._by_participant: dict[str, list[Feed]] = {}
        self._wearing: dict[str, Wearing] = {}

    def of(self, participant: str) -> list[Feed]:
        return self._by_participant.get(participant, [])

    def devices_of(self, participant: str) -> list[KnownDevice]:
        return list(dict.fromkeys(map(self.devices.of, self.of(participant))))

    def offer(self, feed: Feed) -> None:
        """Connect a stream to its device's wearer, or leave it waiting to be assigned."""
        device = self.devices.add(feed)
        feed.participant = device.participant
        self._enlist(feed)
        try:
            _check_room(device.participant, len(self.of(device.participant)), len(device.feeds))
            if device.is_waiting:
                self._tell_waiting(device, [feed])
            else:
                self._seat(device)
        except InputError:
            self.withdraw(feed)
            raise

    def withdraw(self, feed: Feed) -> None:
        if feed.key not in self.feeds:
            return
        for link in self.devices_of(feed.participant) if feed.lane else []:
            if self._predecessor(link) is self.devices.of(feed):
                self._succeed(self.devices.of(feed), link)
                break
        self._disconnect(feed)
        self._delist(feed)
        self.devices.remove(feed)

    def assign(self, feed: Feed, participant: str) -> None:
        """Give a stream's whole device to a participant. One that it replaces is made to wait."""
        device = self.devices.of(feed)
        if feed.lane and device.participant == participant:
            return
        self._lane_of(participant)
        if device.participant != participant:
            _check_room(participant, len(self.of(participant)) + len(device.feeds))
            self._take_off(device.feeds)
            self._move(device, participant)
        device.is_waiting, device.last_participant, device.given_at = False, "", now()
        device.is_superseded, device.is_assigned = False, participant != feed.named
        self._make_way(device, feed)
        self._connect(device, is_by_hand=True)

    def release(self, device: KnownDevice) -> None:
        """Make a device nobody's, until it is assigned."""
        self._take_off(device.feeds)
        self._disown(device)

    def end_visit(self, participant: str) -> int:
        """Release a participant's devices, and count them. A game that names them stays theirs."""
        devices = [d for d in self.devices_of(participant) if d.is_worn or d.is_assigned]
        n_released = sum(not device.is_waiting for device in devices)
        for device in devices:
            self.release(device)
        self.devices.disown_absent(participant)
        self._wearing.pop(participant, None)
        if lane := self._lanes.get(participant):
            lane.end_visit()
        return n_released

    def forget(self, participant: str) -> None:
        """Leave a participant's devices waiting, with no trace of whose they were."""
        for device in self.devices_of(participant):
            self.release(device)
        self.devices.disown_absent(participant)
        self.devices.forget_wearer(participant)
        self._wearing.pop(participant, None)

    def watch(self) -> None:
        """Let a device take over from its silent old link, and doubt one that is long silent."""
        for device in list(self.devices):
            if device.is_waiting:
                was_returning = any(feed.is_returning for feed in device.feeds)
                if not self._take_over(device) and was_returning and not self._predecessor(device):
                    self._tell_waiting(device, device.feeds)
            elif device.is_assigned and device.is_away:
                self._tell_waiting(device, device.feeds, "the device has been away for long")
                self._disown(device)
            elif device.participant == UNNAMED and device.is_away:
                self._doubt(device)

    def _doubt(self, device: KnownDevice) -> None:
        """A device that names nobody has nobody to be taken from, but its readings start afresh."""
        if heard := [f for f in device.feeds if f.lane and f.arrived_at > device.given_at]:
            self._wearer(device.participant).take_off(heard)
        device.given_at = now()

    def _seat(self, device: KnownDevice) -> None:
        """Connect a device that nobody has just chosen. Of two that clash, the later waits."""
        self._lane_of(device.participant)
        if self._take_over(device):
            return
        rivals = self._rivals(device)
        for other in rivals:
            if not (device.is_waiting or _are_worn_together(device, other)):
                self._stand_down(max(device, other, key=lambda each: each.given_at))
        for staying in (device, *rivals):
            if not staying.is_waiting:
                self._connect(staying)
        if not device.is_waiting and (unused := [f for f in device.feeds if not f.lane]):
            self._tell_waiting(device, unused, _UNUSED)

    def _take_over(self, link: KnownDevice) -> bool:
        old = self._predecessor(link)
        if not old or not all(_is_stale(feed) for feed in old.feeds if link.rival_of(feed)):
            return False
        self._succeed(old, link)
        return True

    def _make_way(self, device: KnownDevice, chosen: Feed) -> None:
        """Let a device replace one of its own sort, or take the kinds that it shares with another.

        It takes those only if it is mainly for one of them, or if that stream was the one chosen.
        """
        for other in self._rivals(device):
            shared = [feed for feed in other.feeds if feed.lane and device.rival_of(feed)]
            wanted = {device.purpose, chosen.stream.kind} & {feed.stream.kind for feed in shared}
            is_spent = all(feed in shared or not feed.lane for feed in other.feeds)
            if other.purpose == device.purpose or (wanted and is_spent):
                self._stand_down(other)
            elif wanted:
                self._take_off(shared)
                self._tell_waiting(other, shared, _UNUSED)

    def _holder(self, feed: Feed) -> Feed | None:
        kind = feed.stream.kind
        rivals = (other for other in self.of(feed.participant) if other.stream.kind == kind)
        return next((other for other in rivals if other.lane and kind != "markers"), None)

    def _rivals(self, device: KnownDevice) -> list[KnownDevice]:
        """Return the devices in use for the kinds that this one has on offer."""
        holders = (self._holder(feed) for feed in device.feeds if not feed.lane)
        return list(dict.fromkeys(self.devices.of(holder) for holder in holders if holder))

    def _predecessor(self, link: KnownDevice) -> KnownDevice | None:
        """Return the device that one with no stream in use is a new link of."""
        rivals = self._rivals(link)
        if len(rivals) != 1 or any(feed.lane for feed in link.feeds):
            return None
        pairs = [(feed, holder) for feed in link.feeds if (holder := self._holder(feed))]
        return rivals[0] if all(_succeeds(feed, holder) for feed, holder in pairs) else None

    def _succeed(self, old: KnownDevice, link: KnownDevice) -> None:
        self.devices.supersede(old, link)
        for feed in old.feeds:
            self._disconnect(feed)
        old.feeds[0].on_move()
        self._connect(link)

    def _connect(self, device: KnownDevice, is_by_hand: bool = False) -> None:
        lane = self._lane_of(device.participant)
        for feed in device.feeds:
            if not feed.lane and not self._holder(feed):
                self._wearer(lane.id).put_on(device, feed, is_by_hand)
                lane.open(feed.stream)
                feed.lane, feed.is_returning = lane, False
        for feed in device.feeds:
            feed.on_move()

    def _stand_down(self, device: KnownDevice) -> None:
        self._take_off(device.feeds)
        device.is_waiting = True
        self._tell_waiting(device, device.feeds)

    def _take_off(self, feeds: Iterable[Feed]) -> None:
        """Disconnect one participant's streams on purpose, so that no signal counts as lost."""
        in_use = [feed for feed in feeds if feed.lane]
        for feed in in_use:
            self._disconnect(feed, is_released=True)
        if in_use:
            self._wearer(in_use[0].participant).take_off(in_use)

    def _disconnect(self, feed: Feed, is_released: bool = False) -> None:
        lane, feed.lane = feed.lane, None
        if lane:
            lane.close(feed.stream, is_released)

    def _disown(self, device: KnownDevice) -> None:
        for feed in device.feeds:
            self._disconnect(feed)
        device.disown()
        self._move(device, "")
        device.feeds[0].on_move()

    def _tell_waiting(self, device: KnownDevice, feeds: list[Feed], cause: str = "") -> None:
        is_returning = not cause and self._predecessor(device) is not None
        for feed in feeds:
            feed.is_returning = is_returning
        cause = cause or (_RETURNING if is_returning else "this may be another person's device")
        if lane := self._lanes.get(device.participant or device.last_participant):
            lane.emit([feed.waiting(cause) for feed in feeds])
        feeds[0].on_move()

    def _wearer(self, participant: str) -> Wearing:
        if participant not in self._wearing:
            self._wearing[participant] = Wearing(self._lane_of(participant))
        return self._wearing[participant]

    def _move(self, device: KnownDevice, participant: str) -> None:
        device.participant = participant
        for feed in device.feeds:
            self._delist(feed)
            feed.participant = participant
            self._enlist(feed)

    def _enlist(self, feed: Feed) -> None:
        self.feeds[feed.key] = feed
        self._by_participant.setdefault(feed.participant, []).append(feed)

    def _delist(self, feed: Feed) -> None:
        del self.feeds[feed.key]
        self._by_participant[feed.participant].remove(feed)
        if not self._by_participant[feed.participant]:
            del self._by_participant[feed.participant]


def _check_room(participant: str, n_theirs: int, n_of_device: int = 0) -> None:
    if (n_theirs if participant else n_of_device) > MAX_STREAMS_PER_PARTICIPANT:
        whose = f"participant {participant!r}" if participant else "this device"
        raise InputError(
            f"{whose} has the limit of {MAX_STREAMS_PER_PARTICIPANT} "
            "streams: give each person their own participant id"
        )


def _are_worn_together(one: KnownDevice, other: KnownDevice) -> bool:
    """Whether two devices with a kind in common are of different sorts, and both vouched for."""
    is_twin = not one.known.keys().isdisjoint(other.known)
    return one.purpose != other.purpose and one.participant != UNNAMED and not is_twin


def _succeeds(feed: Feed, holder: Feed) -> bool:
    """Whether one is the other, returned. Two that have run side by side are two devices."""
    ran_together = holder.arrived_at > feed.opened_at + OVERLAP_S
    return feed.identity == holder.identity and feed.key > holder.key and not ran_together


def _is_stale(feed: Feed) -> bool:
    return now() - feed.arrived_at > WAVEFORM_STALE_S
