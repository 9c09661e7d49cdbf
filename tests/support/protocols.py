"""Protocols written as plain tables, and run over recordings."""

from insula.service.config.protocols import protocol_from
from insula.service.pipeline.feedback.run import Run
from insula.service.pipeline.offline import analyze


def protocol(*blocks, **keys):
    return protocol_from({"name": "test", "block": list(blocks), **keys}, "test")


def block(name, seconds, **keys):
    return {"name": name, "seconds": seconds, **keys}


def starting(plan, sham=None):
    return lambda context: context.programme.start(Run(plan, 0.0, sham))


def run(recording, *blocks, sham=None, **keys):
    return list(analyze(recording, setup=starting(protocol(*blocks, **keys), sham)))


def only(events, type_, start_s=-1e9, end_s=1e9):
    return [event for event in events if event.type == type_ and start_s < event.t <= end_s]


def ends(events):
    return [event for event in only(events, "block") if event.status == "ended"]
