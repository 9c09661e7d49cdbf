"""The quality of a pulse sensor's light."""

from typing import Annotated

import msgspec

from insula.service.events.base import Reading, doc


class OpticalChannel(msgspec.Struct, gc=False):
    name: Annotated[str, doc("The PPG channel's name.")]
    perfusion_pct: Annotated[float, doc("The pulse's height, as a percentage of the steady level.")]
    perfusion_valid: Annotated[bool, doc("False too if the device removes the steady level.")]
    snr_db: Annotated[float, doc("The pulse's power over all else from 0.5 to 8 Hz.")]
    clipped_share: Annotated[float, doc("The share of samples at a limit. It needs no pulse.")]


class Optics(Reading, tag="optics", kw_only=True):
    """Each PPG channel over the 10 s that end at `t`. It is valid when the heart rate is."""

    channels: Annotated[list[OpticalChannel], doc("Every PPG channel, in the stream's order.")]
    ratio: Annotated[float, doc("Red perfusion over infrared perfusion.")] = 0.0
    ratio_valid: Annotated[bool, doc("It needs a clear, unclipped pulse in both colours.")] = False
    spo2_pct: Annotated[float, doc("The ratio, through the config's `spo2_curve`.")] = 0.0
    spo2_valid: Annotated[bool, doc("Always false without that curve.")] = False
