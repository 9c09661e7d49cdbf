"""The schema, the reference page and the clients' types all come from the event classes."""

import json
from typing import Annotated

import jsonschema
import msgspec
import pytest

from insula.service.events.base import doc, encode
from insula.service.events.shapes import NotFlatError, shape_of
from insula.service.pipeline.offline import analyze
from insula.service.signals import KINDS
from insula.service.sources.simulator import simulate
from scripts.protocol.files import generated_files
from support.clients import ROOT

SCHEMA = json.loads((ROOT / "docs/events.schema.json").read_text(encoding="utf-8"))


class Nesting(msgspec.Struct):
    items: Annotated[list[int], doc("An array within an array's item.")]


def test_nothing_has_drifted_from_the_event_classes():
    stale = [
        str(path.relative_to(ROOT))
        for path, text in generated_files().items()
        if path.read_text(encoding="utf-8") != text
    ]
    assert not stale, "run `python -m scripts.protocol`"


@pytest.mark.parametrize(
    "type_", [float | None, dict[str, float], list[list[float]], list[Nesting], Nesting, bytes]
)
def test_a_field_that_is_not_flat_is_refused(type_):
    event = msgspec.defstruct("Odd", [("value", Annotated[type_, doc("Odd.")])])
    with pytest.raises(NotFlatError, match="must be a bool"):
        shape_of(event)


def test_keys_that_come_and_go_are_refused():
    with pytest.raises(NotFlatError, match="all of its keys"):
        shape_of(msgspec.defstruct("Odd", [], omit_defaults=True))


def test_the_pipeline_obeys_the_schema():
    jsonschema.Draft202012Validator.check_schema(SCHEMA)
    events = analyze(simulate(40, kinds=KINDS).recording)
    latest = {event.type: json.loads(encode(event)) for event in events}
    assert {"state", "heart_rate", "beat", "eeg_channels", "marker"} <= latest.keys()
    validator = jsonschema.Draft202012Validator(SCHEMA)
    for event in latest.values():
        validator.validate(event)
    assert not validator.is_valid(latest["state"] | {"bpm": None})
