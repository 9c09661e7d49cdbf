"""What a game developer asks of a simulated player."""

import math
import random
from itertools import pairwise
from typing import Annotated, Literal, Self

import msgspec
from msgspec import Meta

from insula.service.limits import MAX_ID_CHARS, MAX_SCRIPT_STEPS

_Level = Annotated[float, Meta(ge=0, le=1)]
# With a seed, each value wanders this far either way, in waves of these lengths.
_WANDER = {"bpm": 3.0, "arousal": 0.04, "valence": 0.1, "alpha": 0.15}
_WAVES_S = (11.0, 47.0)


class Steering(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """None leaves a field to the player's own signals, or `overload` to its alert rule."""

    arousal: _Level | None = None
    bpm: Annotated[float, Meta(ge=25, le=250)] | None = None
    valence: _Level | None = None
    emotion: Annotated[str, Meta(max_length=MAX_ID_CHARS)] | None = None
    surge: _Level | None = None
    alpha: _Level | None = None
    overload: bool | None = None
    sensor: Literal["on", "off"] | None = None

    def after(self, change: "Steering") -> "Steering":
        given = {name: getattr(change, name) for name in Steering.__struct_fields__}
        return msgspec.structs.replace(self, **{k: v for k, v in given.items() if v is not None})

    def wandered(self, seed: int | None, second: int) -> Self:
        """Return the values as a body would give them: the same for the same seed and second."""
        changes = {}
        for name, reach in _WANDER.items():
            if seed is not None and (value := getattr(self, name)) is not None:
                phases = random.Random(f"{seed} {name}")
                waves = [math.sin(math.tau * (second / s + phases.random())) for s in _WAVES_S]
                value += reach * sum(waves) / len(waves)
                changes[name] = round(value if name == "bpm" else min(max(value, 0), 1), 3)
        return msgspec.structs.replace(self, **changes)


BLANK = Steering(arousal=0.3, bpm=72, valence=0.5, surge=0, alpha=0.5, sensor="on")


class Step(Steering, frozen=True, kw_only=True):
    at: Annotated[float, Meta(ge=0, le=86_400)]
    """Seconds from the script's start."""


class Order(Steering, frozen=True, kw_only=True):
    script: Annotated[list[Step], Meta(max_length=MAX_SCRIPT_STEPS)] = []
    speed: Annotated[float, Meta(ge=0.1, le=1000)] = 1.0
    seed: int | None = None

    def __post_init__(self) -> None:
        if any(later.at < step.at for step, later in pairwise(self.script)):
            raise ValueError("a script's steps must be in order of `at`")
