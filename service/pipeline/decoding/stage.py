"""Runs each of a participant's EEG models."""

import sys
from collections.abc import Iterable, Iterator

from insula.models.runtime import Model
from insula.service.events.base import Event
from insula.service.events.core import StreamStatus
from insula.service.pipeline.context import Context
from insula.service.pipeline.decoding.cleaning import Cleaners
from insula.service.pipeline.decoding.cutter import Cutter
from insula.service.pipeline.decoding.predictions import predict
from insula.service.pipeline.eeg.bands import EegStage
from insula.service.pipeline.stage import Block, Stage
from insula.service.signals import Kind


class DecodingStage(Stage):
    kinds = frozenset({"eeg", "markers"})

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._models: list[Model] | None = None
        self._decoders: dict[Model, _Decoder] = {}
        self._cleaners = Cleaners()
        self._n_answered = context.n_eeg_baselines

    @classmethod
    def warm(cls) -> None:
        EegStage.warm()

    def samples_needed(self, kind: Kind) -> int:
        needs = (decoder.cutter.samples_needed for decoder in self._decoders.values())
        return min(needs, default=sys.maxsize) if kind == "eeg" else 1

    def feed(self, block: Block) -> Iterable[Event]:
        if self._models is not self.context.models:
            self._models = self.context.models
            self._decoders = {
                model: self._decoders.get(model) or _Decoder(model, self.context, self._cleaners)
                for model in self._models
                if model.card.inputs.kind != "features"
            }
        if self._n_answered != self.context.n_eeg_baselines:
            self._n_answered = self.context.n_eeg_baselines
            for decoder in self._decoders.values():
                decoder.cutter.refit()
        return [event for decoder in self._decoders.values() for event in decoder.feed(block)]


class _Decoder:
    def __init__(self, model: Model, context: Context, cleaners: Cleaners) -> None:
        self._model = model
        self._context = context
        self.cutter = Cutter(model.card.inputs, context.config.eeg.slice_marker, cleaners)
        self._barred = False
        self._told = ""

    def feed(self, block: Block) -> Iterator[Event]:
        is_eeg = block.stream.kind == "eeg"
        if is_eeg:
            self._barred = self._model.card.simulated and not block.stream.simulated
        cuts = [] if self._barred else self.cutter.feed(block)
        if is_eeg:
            yield from self._notice(block)
        for cut in cuts:
            yield predict(
                self._context,
                self._model,
                cut.x,
                t=cut.t,
                quality=cut.quality,
                reason=cut.reason,
                marker_t=cut.onset_s if self._model.card.inputs.kind == "trials" else 0.0,
            )

    def _notice(self, block: Block) -> Iterator[StreamStatus]:
        barred = "was trained on simulated people, so it is not applied to this one"
        problem = barred if self._barred else self.cutter.problem
        if problem and problem != self._told:
            yield StreamStatus(
                t=float(block.times[0]),
                kind="eeg",
                status="notice",
                name=block.stream.name,
                rate_hz=block.rate_hz,
                message=f"the model {self._model.name} {problem}",
            )
        self._told = problem
