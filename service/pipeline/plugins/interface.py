"""The stage that another package writes. It is public, so it shows nothing of the pipeline."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar

from insula.dsp.arrays import Array, Mask
from insula.service.events.base import Event
from insula.service.signals import Kind


@dataclass(frozen=True, kw_only=True)
class Samples:
    """The next samples of one signal: finite, in order, and in Insula's units. Read-only."""

    kind: Kind
    channels: tuple[str, ...]
    rate_hz: float
    """A waveform's true rate; 0 for a signal that comes as single values."""
    times: Array
    """(n_samples,), in seconds."""
    values: Array
    """(n_samples, n_channels)."""
    missing: Mask
    """(n_samples,): true where a sample was lost, and repeats the last good one."""
    restart: bool
    """Whether these begin an unbroken run. Rate and channels can change only here."""


class Stage:
    """Turns one participant's signals, or Insula's events about them, into events of its own.

    One is made for each participant, with no arguments, and made anew if a method raises.
    """

    gives: ClassVar[tuple[type[Event], ...]] = ()
    """The classes of the events that it returns."""
    kinds: ClassVar[tuple[Kind, ...]] = ()
    """The signals that reach `feed` and pace `tick`. It runs once one of them has connected."""
    hears: ClassVar[tuple[str, ...]] = ()
    """The types of Insula's own events that reach `hear`."""

    def feed(self, samples: Samples) -> Iterable[Event]:
        """Take the next samples of one of its `kinds`."""
        return ()

    def hear(self, event: Any) -> Iterable[Event]:
        """Take an event. Its fields are attributes, named as on the socket."""
        return ()

    def tick(self, t: float) -> Iterable[Event]:
        """Called for each whole second of signal. Samples later than `t` may have been fed."""
        return ()
