"""The rest that a person's body signals are measured from."""

import math
from collections import deque
from dataclasses import dataclass, field

import msgspec
import numpy as np

from insula.dsp.arrays import Array
from insula.dsp.body.arousal import Rest
from insula.dsp.body.features import FEATURE_NAMES, resting_features
from insula.dsp.body.history import HISTORY_S, LATE_S, History
from insula.dsp.errors import InputError
from insula.dsp.reasons import Reason
from insula.service.events.body import Baseline

# Longer gives steadier resting values, and keeps a player waiting.
DEFAULT_S = 60
SHORTEST_S = 10
# A given span with less usable signal than this does not stand for rest.
LEAST_USABLE_S = 5
# The lengths of window that a personal model may have.
WINDOWS_S = (30.0, 15.0, 10.0)
MARKER_PREFIX = "baseline:"


@dataclass
class TakenBaseline:
    start_s: float
    end_s: float
    history: History
    rest: Rest
    _features: dict[float, Array] = field(default_factory=dict)

    @classmethod
    def of(cls, history: History, start_s: float, end_s: float) -> "TakenBaseline":
        """Of a span longer than a live history, only the end is used."""
        start_s = max(start_s, end_s - HISTORY_S)
        return cls(start_s, end_s, history.clip(start_s, end_s), Rest.of(history, start_s, end_s))

    def features(self, window_s: float) -> Array:
        """Return Correia's features at rest, for windows of this length."""
        if window_s not in self._features:
            span = self.start_s, self.end_s
            self._features[window_s] = resting_features(self.history, *span, window_s)
        return self._features[window_s]


class BaselineKeeper:
    """Collects a baseline, and holds it for as long as the participant lasts."""

    def __init__(self) -> None:
        self.taken: TakenBaseline | None = None
        self.span: tuple[float, float] | None = None
        """What was asked for. None stands for the next `DEFAULT_S` usable seconds."""
        self._usable_s: deque[float] = deque(maxlen=int(HISTORY_S))
        self._since_s = -math.inf

    def retake(self, span: tuple[float, float] | None = None) -> None:
        self.taken, self.span = None, span
        self._since_s = self._usable_s[-1] if self._usable_s else -math.inf

    def take_from(self, start_s: float, end_s: float) -> None:
        """Measure from this span, which may lie ahead, or within the last `HISTORY_S`."""
        if not SHORTEST_S <= end_s - start_s < math.inf:
            raise InputError(
                f"a baseline from {start_s:g} to {end_s:g} s cannot be used. "
                f"Give a span of at least {SHORTEST_S} s; {DEFAULT_S} s or more is better."
            )
        self.retake((start_s, end_s))

    def marker(self) -> str:
        """Return the baseline as a marker, so that a calibration's file holds it; "" if none."""
        if self.taken is None:
            return ""
        resting: dict[float, list[float | None]] = {
            window_s: [float(f"{value:.6g}") for value in self.taken.features(window_s)]
            for window_s in WINDOWS_S
        }
        return MARKER_PREFIX + msgspec.json.encode(_Marked(resting=resting)).decode()

    def update(self, history: History, t: float, obstacle: str) -> Baseline | None:
        """Take the second that ends at `t`, and return the progress unless it was done before."""
        if self._usable_s and t <= self._usable_s[-1]:
            self._usable_s.clear()
            self._since_s = -math.inf
        if obstacle == Reason.MOTION:
            self._since_s = t
        elif not obstacle:
            self._usable_s.append(t)
        if self.taken:
            return None
        if self.span:
            return self._await_span(history, t, obstacle, *self.span)
        usable_s = self._usable_between(max(self._since_s, t - HISTORY_S), t)
        if len(usable_s) >= DEFAULT_S:
            self.span = usable_s[0] - 1, t
        return _under_way(t, len(usable_s) / DEFAULT_S, obstacle)

    def _await_span(
        self, history: History, t: float, obstacle: str, start_s: float, end_s: float
    ) -> Baseline:
        if t < end_s + LATE_S - 1e-6:
            return _under_way(t, (t - start_s) / (end_s - start_s), obstacle)
        if len(self._usable_between(start_s, end_s)) < LEAST_USABLE_S:
            self.retake()
            return _under_way(t, 0.0, Reason.UNUSABLE_SPAN)
        self.taken = TakenBaseline.of(history, start_s, end_s)
        return Baseline(t=t, progress=1.0, start_t=self.taken.start_s, end_t=end_s)

    def _usable_between(self, start_s: float, end_s: float) -> list[float]:
        return [t for t in self._usable_s if start_s < t <= end_s]


def _under_way(t: float, progress: float, reason: str) -> Baseline:
    return Baseline(t=t, progress=min(max(round(progress, 3), 0.0), 0.99), reason=reason)


class _Marked(msgspec.Struct, kw_only=True):
    version: int = 1
    resting: dict[float, list[float | None]]
    """For each length of window, the features at rest."""


def resting_in_marker(text: str, window_s: float) -> Array | None:
    """Return the resting features in a baseline's marker; None for any other marker."""
    try:
        marked = msgspec.json.decode(text.removeprefix(MARKER_PREFIX), type=_Marked)
    except msgspec.DecodeError:
        return None
    values = marked.resting.get(window_s, [])
    is_sound = marked.version == 1 and len(values) == len(FEATURE_NAMES)
    return np.array(values, dtype=np.float64) if is_sound else None
