"""Takes the levels for a sham arm from another recording's events."""

from collections.abc import Iterable

import msgspec

from insula.dsp.eeg.monitor import WINDOWS_PER_S
from insula.dsp.errors import InputError
from insula.service.config.protocols.format import BODY_MEASURES
from insula.service.events.feedback import Feedback
from insula.service.pipeline.feedback.reward import Sham

# With less than this, the person would notice it repeating.
SHORTEST_S = 10.0


def sham_from(events: Iterable[bytes], where: str) -> Sham:
    """Take each event as JSON. All but valid `feedback` are passed over."""
    levels: list[float] = []
    for text in events:
        if b'"feedback"' not in text:
            continue
        try:
            event = msgspec.json.decode(text, type=Feedback)
        except msgspec.DecodeError:
            continue
        if event.valid:
            repeats = WINDOWS_PER_S if event.measure in BODY_MEASURES else 1
            levels += [min(max(event.level, 0.0), 1.0)] * repeats
    if len(levels) < SHORTEST_S * WINDOWS_PER_S:
        raise InputError(
            f"{where}: it has under {SHORTEST_S:g} s of valid feedback to replay. "
            "Choose a visit that ran a protocol with feedback."
        )
    return Sham(levels)
