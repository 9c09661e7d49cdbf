"""A reading of its own: how much of the last ten seconds a person kept still."""

from collections import deque
from typing import Annotated, ClassVar

from insula.service.plugin import Advice, Reading, Shown, Stage, doc

WINDOW_S = 10
STILL_G = 0.05


class Stillness(Reading, tag="example_stillness", kw_only=True):
    """How still the person has been, each second."""

    percent: Annotated[float, doc("The share of still seconds."), Shown("Stillness", "%")] = 0.0

    kinds = ("acc",)
    advice: ClassVar = {"counting": Advice("Counting still seconds", "Wait.", passes=True)}


class StillnessStage(Stage):
    hears = ("motion",)
    gives = (Stillness,)

    def __init__(self):
        self.were_still = deque(maxlen=WINDOW_S)
        self.latest_t = 0.0

    def hear(self, motion):
        if not motion.valid or abs(motion.t - self.latest_t - 1) > 0.5:
            self.were_still.clear()
        self.latest_t = motion.t
        self.were_still.append(motion.intensity_g < STILL_G)
        if len(self.were_still) < WINDOW_S:
            yield Stillness(
                t=motion.t, valid=False, quality=0.0, reason=motion.reason or "counting"
            )
        else:
            percent = 100 * sum(self.were_still) / WINDOW_S
            yield Stillness(t=motion.t, percent=percent, valid=True, quality=1.0, reason="")
