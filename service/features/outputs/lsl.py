"""Events as LSL streams: for each participant, `state` as numbers and every event as JSON."""

import logging
import queue
import threading
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import msgspec

from insula.service.clock import shift_s
from insula.service.events.base import Event, encode
from insula.service.events.core import State
from insula.service.limits import MAX_PARTICIPANTS_OUT, MAX_QUEUED_EVENTS
from insula.service.lsl import confined
from insula.service.sources.lsl.description import OWN_SOURCE_PREFIX

log = logging.getLogger(__name__)

# An outlet sends from its own thread, and needs a moment for its last samples.
LINGER_S = 0.1
STATE_CHANNELS = tuple(
    field.name
    for field in msgspec.structs.fields(State)
    if field.name not in Event.__struct_fields__ and not isinstance(field.default, str)
)


class LslOutput:
    """Works on its own thread, because making an outlet takes many milliseconds.

    liblsl 1.18 can crash the process if an outlet is destroyed while an inlet is connecting to it:
    `lsl_destroy_outlet` steps through a tree that the connection's end seems to change under it.
    So a participant's outlets stay when they leave, until their place is needed.
    """

    def __init__(self) -> None:
        confined()  # With no LSL, this refuses at the start.
        self._jobs: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._present: dict[str, _Outlets] = {}
        self._departed: dict[str, _Outlets] = {}
        self._last_failure = ""
        self._thread = threading.Thread(target=self._work, name="lsl-out", daemon=True)
        self._thread.start()

    def send(self, participant: str, events: Sequence[Event]) -> None:
        if self._jobs.qsize() < MAX_QUEUED_EVENTS:
            self._jobs.put(partial(self._push, participant, events))

    def forget(self, participant: str) -> None:
        self._jobs.put(partial(self._set_aside, participant))

    def close(self) -> None:
        self._jobs.put(None)
        self._thread.join(2 * LINGER_S)

    def _work(self) -> None:
        while job := self._jobs.get():
            try:
                job()
            except RuntimeError as error:
                if str(error) != self._last_failure:
                    self._last_failure = str(error)
                    log.warning("some results are not being sent over LSL: %s", error)
        time.sleep(LINGER_S)

    def _push(self, participant: str, events: Sequence[Event]) -> None:
        if participant not in self._present:
            former = self._departed.pop(participant, None)
            self._present[participant] = former or self._new(participant)
        for event in events:
            self._present[participant].push(event)

    def _new(self, participant: str) -> "_Outlets":
        if len(self._present) >= MAX_PARTICIPANTS_OUT:
            raise RuntimeError(f"only {MAX_PARTICIPANTS_OUT} participants can have outlets")
        if len(self._present) + len(self._departed) >= MAX_PARTICIPANTS_OUT:
            del self._departed[next(iter(self._departed))]
        return _Outlets(participant)

    def _set_aside(self, participant: str) -> None:
        if participant in self._present:
            self._departed[participant] = self._present.pop(participant)


class _Outlets:
    def __init__(self, participant: str) -> None:
        self._state = _outlet(participant, "state", "Biofeedback", STATE_CHANNELS, "float32")
        self._events = _outlet(participant, "events", "Markers", ("json",), "string")

    def push(self, event: Event) -> None:
        stamp = event.t - shift_s()
        self._events.push_sample([encode(event).decode()], stamp)
        if isinstance(event, State):
            self._state.push_sample([getattr(event, name) for name in STATE_CHANNELS], stamp)


def _outlet(participant: str, what: str, type_: str, labels: Sequence[str], format_: str) -> Any:
    lsl = confined()
    name, source_id = f"Insula {participant} {what}", f"{OWN_SOURCE_PREFIX}{participant}:{what}"
    info = lsl.StreamInfo(name, type_, len(labels), lsl.IRREGULAR_RATE, format_, source_id)
    info.desc().append_child_value("participant", participant)
    info.set_channel_labels(list(labels))
    return lsl.StreamOutlet(info)
