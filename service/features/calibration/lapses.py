"""Follows each model's predictions on labelled trials, and notices when they fall to chance.

The test is Page's cumulative sum (1954) of the log-likelihood ratio between guessing and working.
It runs beside the pipeline, where a marker's text never touches its own trial's prediction.
"""

import asyncio
import logging
import math
from collections import deque
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from dataclasses import dataclass, field

import msgspec

from insula.dsp.errors import InputError
from insula.dsp.reasons import Reason
from insula.models.card import Card
from insula.models.runtime import Model
from insula.service.events.base import Event
from insula.service.events.core import Marker, is_stimulus
from insula.service.events.decoding import Prediction
from insula.service.features.unsaved import Unsaved
from insula.service.live.feature import Feature
from insula.service.pipeline.context import Context
from insula.service.pipeline.decoding.predictions import key_of
from insula.service.pipeline.participant import Participant
from insula.service.store import Store
from insula.service.store.sidecar import Sidecar, read_sidecar, write_sidecar

log = logging.getLogger(__name__)

RECORDS_FILE = "track-records.json"
# The odds at which a model lapses, and at which it is trusted again. Higher odds condemn fewer
# good models, and leave a useless one valid for longer.
DECISIVE = math.log(200)
# A working model keeps this share of its card's lead over chance, since a later visit is harder.
KEPT_LEAD = 0.7
# The bounds of that lead. The least keeps a weak model's test from taking hundreds of trials, and
# the most forgives a strong one a bad run.
MARGINS = (0.15, 0.25)
N_RECENT = 50
# A rare class counts for more, as in balanced accuracy, but one trial never decides.
HEAVIEST = 3.0
MAX_RECORDS = 200
MARKERS_KEPT = 64
SAME_MOMENT_S = 1e-3
SAVE_EVERY_S = 2.0


class TrackRecord(msgspec.Struct, frozen=True, kw_only=True):
    doubt: float = 0.0
    has_lapsed: bool = False
    recent: tuple[tuple[str, bool], ...] = ()
    """The latest trials: the class of each, and whether the model was right."""

    def after(self, card: Card, truth: str, is_right: bool) -> "TrackRecord":
        n_classes, chance = len(card.classes), 1 / len(card.classes)
        lead = KEPT_LEAD * (card.balanced_accuracy - chance)
        working = chance + min(max(lead, MARGINS[0]), MARGINS[1])
        ratio = chance / working if is_right else (1 - chance) / (1 - working)
        n_alike = sum(each == truth for each, _ in self.recent)
        weight = min((len(self.recent) / n_classes + 5) / (n_alike + 5), HEAVIEST)
        doubt = min(max(self.doubt + weight * math.log(ratio), 0.0), DECISIVE)
        return TrackRecord(
            doubt=doubt,
            has_lapsed=doubt > 0 if self.has_lapsed else doubt == DECISIVE,
            recent=(*self.recent, (truth, is_right))[-N_RECENT:],
        )


class _Records(Sidecar, kw_only=True):
    by_model: dict[str, TrackRecord] = msgspec.field(default_factory=dict)


@dataclass
class _Watched:
    context: Context
    records: dict[str, TrackRecord] = field(default_factory=dict)
    stimuli: deque[Marker] = field(default_factory=lambda: deque(maxlen=MARKERS_KEPT))


class Lapses(Feature):
    def __init__(self, store: Store) -> None:
        self._store = store
        self._watched: dict[str, _Watched] = {}
        self._unsaved = Unsaved(self._write, SAVE_EVERY_S)

    def record_of(self, participant: str, name: str, card: Card) -> TrackRecord:
        watched = self._watched.get(participant)
        return (watched and watched.records.get(key_of(name, card))) or TrackRecord()

    def on_join(self, person: Participant) -> None:
        self._watched[person.context.participant] = _Watched(person.context)

    def on_leave(self, participant: str) -> None:
        self._watched.pop(participant, None)

    def restore(self, person: Participant) -> Iterable[Event]:
        participant = person.context.participant
        path = self._store.folder_of(participant) / RECORDS_FILE
        try:
            records = self._unsaved.get(participant) or read_sidecar(path, _Records).by_model
        except InputError as error:
            log.warning("the models' track records begin afresh: %s", error)
            return ()
        if watched := self._watched.get(participant):
            _keep(watched, records)
        return ()

    def on_events(self, participant: str, events: list[Event]) -> None:
        if not (watched := self._watched.get(participant)):
            return
        for event in events:
            if type(event) is Prediction:
                self._judge(watched, event)
            elif type(event) is Marker and is_stimulus(event.label):
                watched.stimuli.append(event)

    async def erase(self, participant: str) -> None:
        await self._unsaved.erase(participant)

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        async with self._unsaved.running():
            yield

    def _judge(self, watched: _Watched, prediction: Prediction) -> None:
        """A lapsed model is still judged, so that it can come back once the cap sits better."""
        if prediction.kind != "seen" or prediction.reason not in ("", Reason.LAPSED):
            return
        model = next((m for m in watched.context.models if m.name == prediction.model), None)
        if model and (truth := _truth(model, prediction, watched.stimuli)):
            records = dict(watched.records)
            before = records.pop(key_of(model.name, model.card), TrackRecord())
            records[key_of(model.name, model.card)] = before.after(
                model.card, truth, prediction.label == truth
            )
            _keep(watched, dict(list(records.items())[-MAX_RECORDS:]))
            self._unsaved.put(watched.context.participant, watched.records)

    async def _write(self, participant: str, records: dict[str, TrackRecord]) -> None:
        path = self._store.folder_of(participant) / RECORDS_FILE
        if await asyncio.to_thread(self._store.participant, participant):
            await asyncio.to_thread(write_sidecar, path, _Records(by_model=records))


def _keep(watched: _Watched, records: dict[str, TrackRecord]) -> None:
    watched.records = records
    watched.context.lapsed = frozenset(key for key, each in records.items() if each.has_lapsed)


def _truth(model: Model, prediction: Prediction, stimuli: Iterable[Marker]) -> str:
    """Return the class that the trial's marker names, or "" if it names none of the model's."""
    for marker in stimuli:
        if abs(marker.t - prediction.marker_t) < SAME_MOMENT_S:
            name = model.card.labels.get(marker.label, marker.label)
            return name if name in model.card.classes else ""
    return ""
