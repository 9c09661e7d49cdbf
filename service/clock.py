"""The service's clock, which every `t` is on."""

from insula.service.lsl import confined

_shift_s = 0.0


def now() -> float:
    """The service's clock, in seconds: LSL's, shifted if several nodes share one clock."""
    return float(confined().local_clock()) + _shift_s


def shift_s() -> float:
    """What to add to this machine's LSL clock to get the service's."""
    return _shift_s


def shift_by(seconds: float) -> None:
    global _shift_s
    _shift_s += seconds
