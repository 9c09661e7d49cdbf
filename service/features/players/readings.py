"""Gives a steered player the events that a body would, in place of any from their signals."""

from collections.abc import Iterator
from typing import TypedDict

import msgspec

from insula.dsp.reasons import Reason
from insula.service.config.alerts import OVERLOAD
from insula.service.events.base import Event
from insula.service.events.body import Arousal, Baseline, Surge
from insula.service.events.core import Alert
from insula.service.events.decoding import Prediction, Probability
from insula.service.events.eeg import Alpha
from insula.service.events.heart import HeartRate
from insula.service.features.players.steering import BLANK, Steering
from insula.service.pipeline.alerts import SIGNAL_LOST
from insula.service.pipeline.participant import Participant

MODEL = "steered"
_EMOTIONS = ("happy", "sad", "angry", "fear")
_REPLACED: dict[str, tuple[type[Event], ...]] = {
    "bpm": (HeartRate,),
    "arousal": (Arousal, Baseline),
    "surge": (Surge,),
    "alpha": (Alpha,),
    "emotion": (Prediction,),
}


class _Trust(TypedDict):
    t: float
    valid: bool
    quality: float
    reason: str


def steered_events(person: Participant, steering: Steering) -> list[Event]:
    """Return the events of this moment, and silence the stages that would contradict them."""
    is_off = steering.sensor == "off"
    if is_off:
        steering = msgspec.structs.replace(BLANK, emotion=_EMOTIONS[0]).after(steering)
    steered = (types for name, types in _REPLACED.items() if getattr(steering, name) is not None)
    person.steer(frozenset(type_ for types in steered for type_ in types))
    alerts = person.context.alerts
    alerts.suspended = frozenset() if steering.overload is None else frozenset({OVERLOAD.name})
    t, reason = person.present_s, Reason.NO_CONTACT if is_off else ""
    return [
        *_readings(steering, _Trust(t=t, valid=not is_off, quality=1.0 - is_off, reason=reason)),
        *_alert(person, OVERLOAD.name, OVERLOAD.field, steering.overload),
        *_alert(person, SIGNAL_LOST, MODEL, is_off),
    ]


def let_go(person: Participant) -> list[Event]:
    """Return the events after which nothing that was steered is valid, or stands."""
    off = steered_events(person, Steering(sensor="off", overload=False))
    person.steer(None)
    person.context.alerts.suspended = frozenset()
    events = [event for event in off if getattr(event, "name", "") != SIGNAL_LOST]
    return [*events, *_alert(person, SIGNAL_LOST, MODEL, False)]


def _readings(steering: Steering, trust: _Trust) -> Iterator[Event]:
    if steering.bpm is not None:
        yield HeartRate(bpm=steering.bpm, **trust)
    if steering.arousal is not None:
        yield Baseline(t=trust["t"], progress=1.0)
        yield Arousal(level=steering.arousal, model=MODEL, **trust)
    if steering.surge is not None:
        yield Surge(level=steering.surge, **trust)
    if steering.alpha is not None:
        yield Alpha(level=steering.alpha, **trust)
    if steering.valence is not None:
        yield _prediction({"negative": 1 - steering.valence, "positive": steering.valence}, trust)
    if steering.emotion:
        yield _prediction(dict.fromkeys(_EMOTIONS, 0.0) | {steering.emotion: 1.0}, trust)


def _prediction(shares: dict[str, float], trust: _Trust) -> Prediction:
    label = max(shares, key=shares.__getitem__)
    listed = [Probability(name, round(p, 5)) for name, p in shares.items()]
    return Prediction(
        model=MODEL,
        kind="felt",
        label=label,
        confidence=shares[label],
        probabilities=listed,
        **trust,
    )


def _alert(person: Participant, name: str, field: str, stands: bool | None) -> Iterator[Alert]:
    if stands is not None and stands != ((name, field) in person.context.alerts.standing):
        status = "raised" if stands else "cleared"
        message = "the simulated player was steered so"
        yield Alert(t=person.present_s, name=name, status=status, field=field, message=message)
