"""What the dashboard learns from the running service: its events, measures and advice."""

from collections.abc import Mapping
from functools import cache

import msgspec

from insula.dsp.reasons import Advice, Reason
from insula.service.pipeline.plugins import installed_event_types, installed_measures


@cache
def declarations_json() -> bytes:
    events = {
        type_: {"kinds": event.kinds, "fresh_s": event.fresh_s, "advice": _plain(event.advice)}
        for type_, event in installed_event_types().items()
    }
    advice = _plain({reason: reason.advice for reason in Reason})
    return msgspec.json.encode(
        {"events": events, "measures": installed_measures(), "advice": advice}
    )


def _plain(advice: Mapping[str, Advice]) -> dict[str, dict[str, object]]:
    return {str(code): each._asdict() for code, each in advice.items()}
