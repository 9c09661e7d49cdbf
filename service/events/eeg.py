"""Events measured from EEG."""

from collections.abc import Mapping
from typing import Annotated, ClassVar

import msgspec

from insula.dsp.reasons import KEEP_STILL, REFIT_ELECTRODE, Advice, Reason
from insula.service.events.base import Event, Reading, doc
from insula.service.events.measures import Shown

ELECTRODE_ADVICE: Mapping[str, Advice] = {
    Reason.FLAT: Advice("Electrode loose", REFIT_ELECTRODE),
    Reason.ARTEFACT: Advice("Blink or movement", KEEP_STILL),
}


class EegBands(Reading, tag="eeg_bands", kw_only=True):
    """How the last second's power divides among the bands, over the usable channels."""

    delta: Annotated[float, doc("The share in 1-4 Hz. The five shares sum to 1.")]
    theta: Annotated[float, doc("The share in 4-8 Hz.")]
    alpha: Annotated[
        float, doc("The share in 8-13 Hz."), Shown("EEG alpha share", digits=2, tile=False)
    ]
    beta: Annotated[float, doc("The share in 13-30 Hz.")]
    gamma: Annotated[float, doc("The share in 30-45 Hz.")]
    power_uv2: Annotated[float, doc("The power that is shared out, in square microvolts.")]
    channels_used: Annotated[int, doc("How many channels were good enough to count.")]

    kinds = ("eeg",)
    advice: ClassVar[Mapping[str, Advice]] = {
        **ELECTRODE_ADVICE,
        Reason.SATURATED: Advice("Electrode overloaded", "Check it, and the reference electrode."),
    }


class Alpha(Reading, tag="alpha", kw_only=True):
    """Where alpha's share of the EEG lies in the person's own last three minutes; 4 a second."""

    level: Annotated[float, doc("0 at the low end of that range, and 1 at the high end.")]

    kinds = ("eeg",)
    advice = ELECTRODE_ADVICE

    def state_fields(self) -> Mapping[str, object]:
        return {"alpha": self.level, "alpha_valid": self.valid}


class EegChannel(msgspec.Struct, kw_only=True, gc=False):
    """One electrode's place, contact and band power."""

    name: Annotated[str, doc("Its 10-20 name, else its label, else its number from 1.")]
    placed: Annotated[bool, doc("Whether its place is known; `x` and `y` are 0 if not.")]
    x: Annotated[float, doc("Seen from above: -1 at T7 (left), 0 at Cz, 1 at T8.")]
    y: Annotated[float, doc("-1 at Oz, 1 at Fpz. The lowest electrodes reach a radius of 1.4.")]
    valid: Annotated[bool, doc("Whether its power can be trusted.")]
    quality: Annotated[float, doc("From 0, unusable, to 1.")]
    reason: Annotated[str, doc("A short code for why it is invalid; empty when valid.")]
    delta_uv2: Annotated[float, doc("Power in 1-4 Hz, in square microvolts.")]
    theta_uv2: Annotated[float, doc("Power in 4-8 Hz.")]
    alpha_uv2: Annotated[float, doc("Power in 8-13 Hz.")]
    beta_uv2: Annotated[float, doc("Power in 13-30 Hz.")]
    gamma_uv2: Annotated[float, doc("Power in 30-45 Hz.")]


class EegChannels(Event, tag="eeg_channels", kw_only=True):
    """Every electrode, once a second: all that a scalp map needs."""

    channels: Annotated[list[EegChannel], doc("In the stream's order.")]


class BandCoherence(msgspec.Struct, kw_only=True, gc=False):
    """Coherence within one band."""

    band: Annotated[str, doc("`delta`, `theta`, `alpha`, `beta` or `gamma`.")]
    left: Annotated[float, doc("0 to 1, in the left hemisphere.")]
    right: Annotated[float, doc("0 to 1, in the right hemisphere.")]


class EegCoherence(Reading, tag="eeg_coherence", kw_only=True):
    """How far the social-brain electrodes of each hemisphere moved together in the last 30 s."""

    left: Annotated[float, doc("0 to 1: the mean over 1-45 Hz among F7, T7, TP9, P7 and C3.")]
    right: Annotated[float, doc("The same among F8, T8, TP10, P8 and C4.")]
    bands: Annotated[list[BandCoherence], doc("The same for each band.")]

    fresh_s = 9.0
