"""Devices that reach a running service over real LSL or over its ingest socket."""

import uuid

import numpy as np

from insula.service.clock import now
from insula.service.lsl import confined
from support.service import PATIENCE_S, wait_for


def unique(prefix="p"):
    return f"{prefix}-{uuid.uuid4().hex[:8]}"


def outlet(name, type_, rate_hz, channels, *, participant=None, source_id="", format_="float32"):
    """`channels` is a count, or a list of each channel's fields, such as {"label": "Cz"}."""
    count = channels if isinstance(channels, int) else len(channels)
    info = confined().StreamInfo(name, type_, count, rate_hz, format_, source_id)
    if participant:
        info.desc().append_child_value("participant", participant)
    if not isinstance(channels, int):
        parent = info.desc().append_child("channels")
        for fields in channels:
            channel = parent.append_child("channel")
            for key, value in fields.items():
                channel.append_child_value(key, value)
    return confined().StreamOutlet(info)


def streams_of(service, participant):
    streams = service.http.get("/v1/streams").json()
    return [stream for stream in streams if stream["participant"] == participant]


def send_heart_rate(device, bpm):
    """Send enough of a watch's own rate, on an ingest socket, for a valid reading."""
    device.send(type="stream", stream=0, kind="hr")
    for second in range(12):
        device.send(type="samples", stream=0, t=second, values=[[bpm]])


class LslDevice:
    def __init__(self, service, participant):
        self._service, self._participant = service, participant
        self._outlets = {}
        self.clock_s = now()

    def declare(self, kind, rate_hz, labels, unit=""):
        channels = [{"label": label, "unit": unit} for label in labels]
        who = self._participant
        self._outlets[kind] = outlet(
            "band", kind, rate_hz, channels, participant=who, source_id=who
        )

    def start(self):
        assert all(each.wait_for_consumers(PATIENCE_S) for each in self._outlets.values())
        self.clock_s = now()

    def send(self, kind, times, values):
        for time, row in zip(times, np.asarray(values).tolist(), strict=True):
            self._outlets[kind].push_sample(row, time + self.clock_s)

    def close(self):
        self._outlets.clear()


class IngestDevice:
    def __init__(self, service, participant):
        self._service, self._participant = service, participant
        self.socket = service.ingest(participant)
        self._numbers = {}
        self.clock_s = 12.5

    def declare(self, kind, rate_hz, labels, unit=""):
        number = self._numbers[kind] = len(self._numbers)
        fields = {"kind": kind, "rate": rate_hz, "channels": list(labels), "unit": unit}
        self.socket.send(type="stream", stream=number, **fields)

    def start(self):
        wait_for(lambda: len(streams_of(self._service, self._participant)) >= len(self._numbers))

    def send(self, kind, times, values):
        values = np.asarray(values).tolist()
        t = times[0] + self.clock_s
        self.socket.send(type="samples", stream=self._numbers[kind], t=t, values=values)

    def close(self):
        self.socket.raw.close()
