"""The service's clock, which every `t` is on."""

import time
from collections.abc import Callable
from functools import cache

from insula.service.lsl import confined, is_available

# A stamp between these is taken for Unix time: about the years 2000 to 2100.
UNIX_TIME_S = (1e9, 4e9)

_shift_s = 0.0


def now() -> float:
    """The service's clock, in seconds: LSL's, shifted if several nodes share one clock."""
    return _local_clock()() + _shift_s


def shift_s() -> float:
    """What to add to this machine's LSL clock to get the service's."""
    return _shift_s


def shift_by(seconds: float) -> None:
    global _shift_s
    _shift_s += seconds


@cache
def _local_clock() -> Callable[[], float]:
    """Without liblsl there are no LSL stamps to agree with, so any steady clock will do."""
    clock: Callable[[], float] = confined().local_clock if is_available() else time.perf_counter
    return clock
