"""A protocol as it runs, its blocks, and the reward within them."""

from collections.abc import Mapping
from typing import Annotated, ClassVar

from insula.dsp.reasons import KEEP_STILL, Advice, Reason
from insula.service.events.base import Event, Reading, doc


class Feedback(Reading, tag="feedback", kw_only=True):
    """The reward in a block with feedback: each second, or 4 times a second from EEG."""

    measure: Annotated[str, doc("What is trained, as the protocol names it, such as `bpm`.")]
    value: Annotated[float, doc("The measure now. A band's is its power, in square microvolts.")]
    threshold: Annotated[float, doc("What `value` must reach; 0 until it is known.")]
    level: Annotated[float, doc("0 to 1, and 0.5 at the threshold. Higher is always better.")]
    in_zone: Annotated[bool, doc("Whether it earns now. An invalid reading never does.")]
    points: Annotated[int, doc("One for each second in the zone since the protocol began.")]
    direction: Annotated[str, doc("`up` or `down`: which way `value` is to go.")] = "up"
    success: Annotated[float, doc("The share of time that is aimed at; 0 when fixed.")] = 0.0
    held: Annotated[str, doc("A band that is to be held down and is too high now, or empty.")] = ""

    advice: ClassVar[Mapping[str, Advice]] = {
        Reason.ARTEFACT: Advice("Blink or movement", KEEP_STILL),
        Reason.NOISY: Advice("Muscle tension", "Ask the person to relax the jaw and forehead."),
        Reason.NO_SIGNAL: Advice("No signal for this measure", "Connect a sensor that gives it."),
        Reason.NO_BASELINE: Advice("No baseline yet", "Arousal needs a minute of rest first."),
        Reason.MISSING_CHANNELS: Advice("Electrodes missing", "Choose others in the protocol."),
    }

    def state_fields(self) -> Mapping[str, object]:
        return {
            "feedback": self.level,
            "feedback_valid": self.valid,
            "in_zone": self.in_zone,
            "points": self.points,
        }


class BlockStatus(Event, tag="block", kw_only=True):
    """A block began or ended at `t`. The end sums it up, from its own samples and beats alone.

    An end is sent a second or two after `t`, once its last beats are in, and the next start follows
    it. Paused time is left out. Each measure needs valid signal for half of the block.
    """

    name: Annotated[str, doc("The block's name, or the label of a `span:` marker.")]
    status: Annotated[str, doc("`started` or `ended`.")]
    start_t: Annotated[float, doc("When it began.")]
    number: Annotated[int, doc("Its place in the protocol, from 1; 0 if a marker made it.")] = 0
    measure: Annotated[str, doc("What its feedback trains, or empty.")] = ""
    outcome: Annotated[str, doc("At the end: `finished`, `skipped` or `stopped`.")] = ""
    seconds: Annotated[float, doc("How long it ran.")] = 0.0
    valid_share: Annotated[
        float,
        doc("0 to 1: how much of it had valid feedback; with none, its best-covered signal."),
    ] = 0.0
    bpm: Annotated[float, doc("Mean heart rate: `meanHR` in `insula features --spans`.")] = 0.0
    bpm_valid: Annotated[bool, doc("For `bpm`.")] = False
    rmssd_ms: Annotated[float, doc("`RMSSD` there.")] = 0.0
    rmssd_ms_valid: Annotated[bool, doc("For `rmssd_ms`, which needs 20 s of beats.")] = False
    sdnn_ms: Annotated[float, doc("`SDNN` there.")] = 0.0
    sdnn_ms_valid: Annotated[bool, doc("For `sdnn_ms`, which needs 50 s.")] = False
    coherence: Annotated[float, doc("The mean coherence of its minutes.")] = 0.0
    coherence_valid: Annotated[bool, doc("For `coherence`, which needs 40 s.")] = False
    eda_us: Annotated[float, doc("Mean skin conductance: `meanEDA` there.")] = 0.0
    eda_us_valid: Annotated[bool, doc("For `eda_us`.")] = False
    alpha: Annotated[float, doc("The mean share of EEG power in alpha: `alpha` there.")] = 0.0
    alpha_valid: Annotated[bool, doc("For `alpha`.")] = False
    arousal: Annotated[float, doc("The mean level of `arousal`.")] = 0.0
    arousal_valid: Annotated[bool, doc("For `arousal`.")] = False
    value: Annotated[float, doc("The median of its feedback's valid values.")] = 0.0
    value_valid: Annotated[bool, doc("For `value`.")] = False
    in_zone_share: Annotated[float, doc("The share of its valid feedback in the zone.")] = 0.0
    in_zone_share_valid: Annotated[bool, doc("For `in_zone_share`.")] = False
    points: Annotated[int, doc("The points that were earned in it.")] = 0

    def state_fields(self) -> Mapping[str, object]:
        if self.number:  # `protocol` has said so already, and sooner.
            return {}
        return {"block": self.name if self.status == "started" else ""}


class ProtocolStatus(Event, tag="protocol", kw_only=True):
    """Where a protocol has got to: each second, on every change, and once when it is over.

    The last `block` event can follow that, by a second or two.
    """

    name: Annotated[str, doc("The protocol's name.")]
    revision: Annotated[str, doc("Eight characters that differ after any edit to it.")]
    status: Annotated[str, doc("`running`, `paused`, `finished` or `stopped`.")]
    start_t: Annotated[float, doc("When it began.")]
    blocks: Annotated[int, doc("How many blocks it has.")]
    points: Annotated[int, doc("As in `feedback`.")] = 0
    feedback_s: Annotated[float, doc("The length of its blocks with feedback, together.")] = 0.0
    number: Annotated[int, doc("The present block's place, from 1; 0 when it is over.")] = 0
    block: Annotated[str, doc("That block's name.")] = ""
    instruction: Annotated[str, doc("What the person is asked to do in it.")] = ""
    measure: Annotated[str, doc("What its feedback trains, or empty.")] = ""
    game: Annotated[bool, doc("Whether the person plays the game in it.")] = False
    seconds: Annotated[float, doc("Its length.")] = 0.0
    remaining_s: Annotated[float, doc("The time left in it.")] = 0.0
    next: Annotated[str, doc("The name of the block after it, or empty.")] = ""
    stopped_by: Annotated[str, doc("`clinician` or `person`, if one of them stopped it.")] = ""
    practice: Annotated[bool, doc("Whether the person names faces in the present block.")] = False
    for_game: Annotated[bool, doc("Whether it is only feedback that a game asked for.")] = False

    def state_fields(self) -> Mapping[str, object]:
        fields: dict[str, object] = {"block": self.block, "points": self.points}
        if self.status != "running" or not self.measure:
            fields |= {"feedback": 0.0, "feedback_valid": False, "in_zone": False}
        return fields
