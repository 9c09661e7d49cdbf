"""What a protocol holds, and the checks on it."""

import math
from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from insula.dsp.spectra import EEG_BANDS_HZ, Band
from insula.service.limits import MAX_CHANNELS, MAX_ID_CHARS, MAX_NAME_CHARS, MAX_TEXT_CHARS

PROTOCOL_VERSION = 1
MAX_BLOCKS = 100
MAX_BANDS = 16
LONGEST_BLOCK_S = 4 * 3600
SHORTEST_BASELINE_S = 10
DEFAULT_SUCCESS = 0.7

BODY_MEASURES = ("bpm", "arousal", "coherence", "rmssd_ms", "eda")
BANDS_HZ: dict[str, Band] = {**EEG_BANDS_HZ, "smr": (12.0, 15.0)}
# A band lies within these, and is at least this wide: a narrower filter rings for seconds.
BAND_LIMITS_HZ, NARROWEST_HZ = (0.5, 100.0), 1.0

Direction = Literal["up", "down"]
Success = Annotated[float, Meta(ge=0.05, le=0.95)]
_Name = Annotated[str, Meta(min_length=1, max_length=MAX_NAME_CHARS)]
_Word = Annotated[str, Meta(min_length=1, max_length=MAX_ID_CHARS)]
_Text = Annotated[str, Meta(max_length=MAX_TEXT_CHARS)]


class _Table(
    msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True
):
    pass


class FeedbackPlan(_Table, frozen=True, kw_only=True):
    measure: _Word
    direction: Direction = "up"
    success: Success | None = None
    threshold: float | None = None
    channels: Annotated[tuple[_Word, ...], Meta(max_length=MAX_CHANNELS)] = ()
    hold_down: Annotated[tuple[_Word, ...], Meta(max_length=4)] = ()

    def __post_init__(self) -> None:
        if self.success is not None and self.threshold is not None:
            raise ValueError("give `success` or `threshold`, not both")
        if self.threshold is not None and not 0 < self.threshold < math.inf:
            raise ValueError(f"`threshold` must be a number above 0, not {self.threshold:g}")
        if self.measure in ("arousal", "coherence") and (self.threshold or 0) > 1:
            raise ValueError(f"{self.measure} runs from 0 to 1, and so must its `threshold`")
        if not self.is_eeg and (self.channels or self.hold_down):
            raise ValueError(f"`channels` and `hold_down` are for EEG, not for {self.measure}")
        if self.direction == "up" and self.measure in self.hold_down:
            raise ValueError(f"{self.measure} cannot be both raised and held down")

    @property
    def is_eeg(self) -> bool:
        return self.measure not in BODY_MEASURES

    @property
    def bands(self) -> tuple[str, ...]:
        """The measure's band, or the two of its ratio."""
        return tuple(band.strip() for band in self.measure.split("/", 1)) if self.is_eeg else ()


class PacerPlan(_Table, frozen=True, kw_only=True):
    per_min: Annotated[float, Meta(ge=3, le=20)] = 6.0
    resonance: bool = False
    """Use the person's stored resonance rate, if they have one, in place of `per_min`."""
    ratio: tuple[Annotated[float, Meta(ge=0.1, le=100)], Annotated[float, Meta(ge=0.1, le=100)]] = (
        1.0,
        1.0,
    )
    """The breath in, to the breath out."""

    def __post_init__(self) -> None:
        if not 0.2 <= self.in_share <= 0.8:
            raise ValueError("in a `ratio`, neither part may be over four times the other")

    @property
    def in_share(self) -> float:
        return self.ratio[0] / sum(self.ratio)


class BlockPlan(_Table, frozen=True, kw_only=True):
    name: _Name
    seconds: Annotated[float, Meta(ge=1, le=LONGEST_BLOCK_S)]
    instruction: _Text = ""
    baseline: bool = False
    pacer: PacerPlan | None = None
    feedback: FeedbackPlan | None = None
    game: bool = False
    practice: bool = False
    """The person names faces on their screen."""

    def __post_init__(self) -> None:
        if not self.name.strip():
            raise ValueError("a block needs a name")
        if self.practice and (self.game or self.pacer or self.baseline):
            raise ValueError("`practice` cannot share a block with the game, a pacer or a baseline")
        if self.baseline and self.seconds < SHORTEST_BASELINE_S:
            raise ValueError(f"a baseline needs at least {SHORTEST_BASELINE_S} seconds")


class Protocol(_Table, frozen=True, kw_only=True):
    version: int = PROTOCOL_VERSION
    name: _Name
    description: _Text = ""
    bands: Annotated[dict[_Word, Band], Meta(max_length=MAX_BANDS)] = {}
    blocks: Annotated[tuple[BlockPlan, ...], Meta(max_length=MAX_BLOCKS)] = msgspec.field(
        name="block", default=()
    )

    def __post_init__(self) -> None:
        if not self.name.strip():
            raise ValueError("a protocol needs a name")
        if not self.blocks:
            raise ValueError("a protocol needs at least one [[block]]")
        for name, band in self.bands.items():
            _check_band(name, *band)
        for number, block in enumerate(self.blocks, 1):
            if block.feedback:
                self._check_measure(number, block.feedback)

    @property
    def seconds(self) -> float:
        return sum(block.seconds for block in self.blocks)

    @property
    def bands_hz(self) -> dict[str, Band]:
        return BANDS_HZ | self.bands

    def _check_measure(self, number: int, plan: FeedbackPlan) -> None:
        bands = ", ".join(self.bands_hz)
        if any(band not in self.bands_hz for band in plan.bands):
            raise ValueError(
                f"block {number}: there is no measure {plan.measure!r}. Choose from "
                f"{', '.join(BODY_MEASURES)}, a band ({bands}), or a ratio such as theta/beta"
            )
        if len(set(plan.bands)) < len(plan.bands):
            raise ValueError(f"block {number}: {plan.measure} is always 1. Give two bands")
        for band in plan.hold_down:
            if band not in self.bands_hz:
                raise ValueError(f"block {number}: there is no band {band!r}. Choose from {bands}")


def _check_band(name: str, low_hz: float, high_hz: float) -> None:
    if name in BODY_MEASURES or "/" in name or name != name.strip():
        raise ValueError(f"a band cannot be called {name!r}")
    if (
        not BAND_LIMITS_HZ[0]
        <= low_hz
        <= high_hz - NARROWEST_HZ
        <= BAND_LIMITS_HZ[1] - NARROWEST_HZ
    ):
        raise ValueError(
            f"band {name!r} must be [low, high] within {BAND_LIMITS_HZ[0]:g} to "
            f"{BAND_LIMITS_HZ[1]:g} Hz, and at least {NARROWEST_HZ:g} Hz wide"
        )
