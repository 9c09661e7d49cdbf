"""Fits a plug-in's stage into the pipeline, and keeps its mistakes to itself."""

from collections.abc import Iterable
from copy import deepcopy
from typing import Any

import msgspec
from numpy.typing import NDArray

from insula.service.events import event_types
from insula.service.events.base import Event, encode
from insula.service.pipeline.context import Context
from insula.service.pipeline.plugins import interface
from insula.service.pipeline.stage import Block, Stage


def adapted(plugin: type[interface.Stage]) -> type[Stage]:
    class Adapter(Stage):
        kinds = frozenset(plugin.kinds)
        hears = tuple(event_types()[type_] for type_ in plugin.hears)

        def __init__(self, context: Context) -> None:
            super().__init__(context)
            self._plugin = plugin()

        def feed(self, block: Block) -> Iterable[Event]:
            return self._checked(self._plugin.feed(_samples(block)))

        def hear(self, event: Event) -> Iterable[Event]:
            return self._checked(self._plugin.hear(deepcopy(event)))

        def tick(self, t: float) -> Iterable[Event]:
            return self._checked(self._plugin.tick(t))

        def _checked(self, events: Iterable[Event]) -> Iterable[Event]:
            """Raise here, where the fault is the stage's, and not later in a socket or a file."""
            for event in events:
                if type(event) not in plugin.gives:
                    raise TypeError(f"{type(event).__name__} is not among its `gives`")
                yield msgspec.json.decode(encode(event), type=type(event))

    # The pipeline calls only the hooks that a stage has, and wakes for every sample if it is fed.
    for hook in ("feed", "hear", "tick"):
        if getattr(plugin, hook) is getattr(interface.Stage, hook):
            delattr(Adapter, hook)
    # A fault is reported under the class's name.
    Adapter.__name__ = f"{plugin.__module__}.{plugin.__name__}"
    return Adapter


def _samples(block: Block) -> interface.Samples:
    return interface.Samples(
        kind=block.stream.kind,
        channels=block.stream.channels,
        rate_hz=block.rate_hz,
        times=_read_only(block.times),
        values=_read_only(block.values),
        missing=_read_only(block.missing),
        restart=block.restart,
    )


def _read_only(array: NDArray[Any]) -> NDArray[Any]:
    view = array.view()
    view.flags.writeable = False
    return view
