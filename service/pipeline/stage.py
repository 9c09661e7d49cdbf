"""What a stage is given, and what it must do."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from inspect import getattr_static
from typing import ClassVar

from insula.dsp.arrays import Array, Mask
from insula.service.events.base import Event
from insula.service.pipeline.context import Context
from insula.service.signals import Kind, Stream


@dataclass(slots=True)
class Block:
    """Samples that are ready to use: never empty, finite, in order, and in canonical units.

    A waveform's samples are evenly spaced. Arrays are shared between stages: do not write to them.
    """

    stream: Stream
    rate_hz: float
    """The true rate of a waveform; 0 for points."""
    times: Array
    values: Array
    """(n_samples, n_channels)."""
    missing: Mask
    """(n_samples,): true where a sample was lost, and repeats the last good one."""
    restart: bool
    """The first block of an unbroken run. Rate and channels can change only here."""
    labels: Sequence[str] = ()
    """For markers, the text of each."""
    acc_g: Array | None = None
    """For PPG, the acceleration at each sample, (n_samples, 3); NaN where there is none."""

    def part(self, span: slice, restart: bool = False) -> "Block":
        """Return some samples of a waveform that has no acceleration attached."""
        times, values, missing = self.times[span], self.values[span], self.missing[span]
        return Block(self.stream, self.rate_hz, times, values, missing, restart)


class Stage:
    """Turns a participant's signals, or earlier stages' events, into events.

    A stage overrides only the hooks that it needs, and fills in neither `participant` nor `seq`.
    It is made when one of its `kinds` first connects, or at once if it has none. If a hook raises,
    the fault is reported and the stage is made anew: the next block of each kind is a `restart`.
    """

    kinds: ClassVar[frozenset[Kind]] = frozenset()
    """The signals that it depends on. They reach `feed`, and they pace `tick`."""
    reads: ClassVar[frozenset[Kind] | None] = None
    """The kinds that reach `feed`, if that is fewer."""
    hears: ClassVar[tuple[type[Event], ...]] = ()
    """The events that reach `hear`."""
    remembers_times: ClassVar[bool] = True
    """False if it only counts samples. It then goes on when a stream's clock is revised."""

    def __init__(self, context: Context) -> None:
        self.context = context

    @classmethod
    @cache
    def overrides(cls, hook: str) -> bool:
        return getattr_static(cls, hook) is not getattr_static(Stage, hook)

    @classmethod
    def warm(cls) -> None:
        """Run each kernel once, in a few milliseconds, so that none loads while serving."""

    def feed(self, block: Block) -> Iterable[Event]:
        """Take the next samples of one kind: at most 2 s of a waveform."""
        return ()

    def samples_needed(self, kind: Kind) -> int:
        """How many more samples of a kind it needs, at least, before `feed` can give an event.

        A source sleeps until that many have come: waking costs more than a short block does.
        """
        return 1

    def hear(self, event: Event) -> Iterable[Event]:
        """Take an event, as soon as it is made."""
        return ()

    def tick(self, t: float) -> Iterable[Event]:
        """Called for each whole second of signal, once every flowing waveform has reached `t`.

        One kind may have been fed up to `LONGEST_LEAD_S` past `t`. Use only what is stamped
        before `t`, so that the result does not depend on which stream arrived first.
        """
        return ()

    def watch(self, t: float) -> Iterable[Event]:
        """Called about twice a second whether or not signal arrives; `t` is the present."""
        return ()

    def finish(self) -> Iterable[Event]:
        """Give whatever is still held back: the signals have ended."""
        return ()


# How far one stream may run ahead of another before the slower is no longer waited for.
LONGEST_LEAD_S = 30.0
