"""What the dashboard learns from the running service: its events, measures and advice."""

from collections.abc import Mapping
from functools import cache
from typing import get_args, get_type_hints

import msgspec

from insula.dsp.reasons import Advice, Reason
from insula.service.config.alerts import AlertRule
from insula.service.pipeline.plugins import installed_event_types, installed_measures

# The thresholds that the alert form takes, and how far back a reading must be to clear its alert.
_ON_A_SCALE = {"min": 0, "max": 1, "hysteresis": 0.05}
_RANGES = {"bpm": {"min": 20, "max": 250, "hysteresis": 3}}


@cache
def declarations_json() -> bytes:
    events = {
        type_: {"kinds": event.kinds, "fresh_s": event.fresh_s, "advice": _plain(event.advice)}
        for type_, event in installed_event_types().items()
    }
    advice = _plain({reason: reason.advice for reason in Reason})
    return msgspec.json.encode(
        {
            "events": events,
            "measures": installed_measures(),
            "advice": advice,
            "alert_fields": _alert_fields(),
        }
    )


def _alert_fields() -> dict[str, dict[str, object]]:
    """What a rule can watch. Each field has the label and unit of the measure of that name."""
    shown = {measure.column: measure.tile or measure for measure in installed_measures()}
    return {
        field: {
            "label": shown[field].label if field in shown else field.capitalize(),
            "unit": shown[field].unit if field in _RANGES else "0 to 1",
            **_RANGES.get(field, _ON_A_SCALE),
        }
        for field in get_args(get_type_hints(AlertRule)["field"])
    }


def _plain(advice: Mapping[str, Advice]) -> dict[str, dict[str, object]]:
    return {str(code): each._asdict() for code, each in advice.items()}
