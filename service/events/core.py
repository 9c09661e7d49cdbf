"""Events about the participant as a whole, and about the streams that feed them."""

from typing import Annotated

from insula.service.events.base import Event, doc

# The marker `span:relaxed` opens a labelled span, and `span:` alone closes it.
SPAN_PREFIX = "span:"
# A marker that names what the stimulus at the same time showed.
PICTURE_PREFIX = "picture:"


def is_stimulus(label: str) -> bool:
    """A label with a colon, such as `answer:sad`, is an annotation. Any other starts a trial."""
    return ":" not in label


class State(Event, tag="state", kw_only=True):
    """All that a game needs. Sent on change, between 1 and 10 times a second."""

    bpm: Annotated[float, doc("Heart rate, in beats a minute.")] = 0.0
    bpm_valid: Annotated[bool, doc("Whether `bpm` can be trusted now.")] = False
    arousal: Annotated[float, doc("0 to 1; 0.5 divides calm from aroused.")] = 0.0
    arousal_valid: Annotated[bool, doc("Whether `arousal` can be trusted now.")] = False
    valence: Annotated[float, doc("0, unpleasant, to 1, pleasant; from a personal model.")] = 0.0
    valence_valid: Annotated[bool, doc("Whether `valence` can be trusted now.")] = False
    emotion: Annotated[str, doc("The latest label of an emotion model: see `emotion_kind`.")] = ""
    emotion_valid: Annotated[bool, doc("Whether `emotion` can be trusted now.")] = False
    coherence: Annotated[float, doc("0 to 1: how far heart rate swings as one slow wave.")] = 0.0
    coherence_valid: Annotated[bool, doc("Whether `coherence` can be trusted now.")] = False
    baseline_progress: Annotated[float, doc("0 to 1; `arousal` starts at 1.")] = 0.0
    pacer_per_min: Annotated[float, doc("The pacer's breaths a minute; 0 when it is off.")] = 0.0
    pacer_phase: Annotated[
        float, doc("The pacer's place in its breath at `t`: in from 0 to 0.5, out from 0.5 to 1.")
    ] = 0.0
    alert: Annotated[str, doc("The name of the newest alert that is raised, or empty.")] = ""
    simulated: Annotated[bool, doc("Whether any of the signals is simulated.")] = False
    pacer_in_share: Annotated[float, doc("The share of its breath's time that is in.")] = 0.5
    feedback: Annotated[float, doc("The level of `feedback`: 0 to 1, 0.5 at the threshold.")] = 0.0
    feedback_valid: Annotated[bool, doc("Whether `feedback` can be trusted now.")] = False
    in_zone: Annotated[bool, doc("Whether the person is earning points now.")] = False
    points: Annotated[int, doc("One for each second in the zone since the protocol began.")] = 0
    block: Annotated[str, doc("The name of the block that is under way, or empty.")] = ""
    overload: Annotated[bool, doc("Whether the alert `overload` stands.")] = False
    surge: Annotated[float, doc("0 to 1: a jump in heart rate or skin, just now.")] = 0.0
    surge_valid: Annotated[bool, doc("Whether `surge` can be trusted now.")] = False
    alpha: Annotated[float, doc("0 to 1: EEG alpha, within the person's recent range.")] = 0.0
    alpha_valid: Annotated[bool, doc("Whether `alpha` can be trusted now.")] = False
    emotion_kind: Annotated[
        str, doc("`seen` if `emotion` is the expression just viewed, `felt` if the person's own.")
    ] = ""
    valence_kind: Annotated[str, doc("The same for `valence`. Each is empty with no model.")] = ""


class Marker(Event, tag="marker", kw_only=True):
    """Something that happened at `t`: a stimulus, a move in a game, a rating."""

    label: Annotated[str, doc("The marker's text. A number is written out, as in `2`.")]


class StreamStatus(Event, tag="stream", kw_only=True):
    """A change in one of the participant's streams."""

    kind: Annotated[str, doc("The kind of signal, such as `ppg`.")]
    status: Annotated[
        str,
        doc(
            "`connected`, `waiting`, `stale`, `resumed`, `closed`, `gap`, `discontinuity`, "
            "`notice`, `overloaded`, `refused` or `error`."
        ),
    ]
    name: Annotated[str, doc("The stream's own name.")] = ""
    rate_hz: Annotated[float, doc("The rate in use; 0 when irregular or not yet known.")] = 0.0
    message: Annotated[str, doc("What happened and what to do, for a person to read.")] = ""


class Missed(Event, tag="missed", kw_only=True):
    """Sent only to a subscriber that read too slowly, in place of the events that it lost."""

    count: Annotated[int, doc("How many of this participant's events were dropped.")]
    first_seq: Annotated[int, doc("The `seq` of the first of them; `seq` is that of the last.")]


class Alert(Event, tag="alert", kw_only=True):
    """A rule's threshold was crossed, a signal was lost, or the service needs attention."""

    name: Annotated[str, doc("The rule's name, or one of Insula's own, such as `signal_lost`.")]
    status: Annotated[str, doc("`raised`, `acknowledged` or `cleared`.")]
    field: Annotated[str, doc("The rule's field of `state`, or the kind of signal lost.")] = ""
    value: Annotated[float, doc("The field's value at the time; 0 when there is none.")] = 0.0
    message: Annotated[str, doc("What happened, for a person to read.")] = ""
