"""Publishes a recording's streams as LSL outlets."""

import time
import uuid
from collections.abc import Sequence
from typing import Any

from insula.service.clock import now
from insula.service.lsl import confined
from insula.service.signals import Chunk, Stream

# Samples sent before an inlet opens are lost, so playing waits this long for one.
AUDIENCE_S = 20.0
# An outlet that closes takes with it whatever its inlets have not yet read.
LINGER_S = 1.5


class LslPublisher:
    def __init__(self, participant: str) -> None:
        self._participant = participant
        self._source_id = f"insula-replay-{uuid.uuid4().hex[:8]}"
        self._outlets: dict[Stream, Any] = {}

    def open(self, streams: Sequence[Stream]) -> None:
        self._outlets |= {stream: confined().StreamOutlet(self._info(stream)) for stream in streams}
        deadline = now() + AUDIENCE_S
        for stream in streams:
            self._outlets[stream].wait_for_consumers(max(deadline - now(), 0))

    def send(self, chunk: Chunk, start_s: float) -> None:
        outlet, stamps = self._outlets[chunk.stream], (chunk.times + start_s).tolist()
        if chunk.stream.kind == "markers":
            for label, stamp in zip(chunk.labels, stamps, strict=True):
                outlet.push_sample([label], stamp)
        else:
            outlet.push_chunk(chunk.values.copy(), stamps if len(stamps) > 1 else stamps[0])

    def close(self) -> None:
        time.sleep(LINGER_S)
        self._outlets.clear()

    def _info(self, stream: Stream) -> Any:
        is_text = stream.kind == "markers"
        info = confined().StreamInfo(
            name=f"{self._participant} {stream.kind}",
            type="Markers" if is_text else stream.kind.upper(),
            channel_count=len(stream.channels) or 1,
            nominal_srate=stream.rate_hz,
            channel_format="string" if is_text else "double64",
            source_id=self._source_id,
        )
        desc = info.desc()
        desc.append_child_value("participant", self._participant)
        desc.append_child_value("insula_kind", stream.kind)
        desc.append_child_value("simulated", str(stream.simulated).lower())
        channels = desc.append_child("channels")
        for label in stream.channels:
            channel = channels.append_child("channel")
            channel.append_child_value("label", label)
            channel.append_child_value("unit", stream.unit)
        return info
