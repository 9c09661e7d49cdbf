"""The labelled recordings that a participant has, from calibrations and from practice."""

import logging
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import lru_cache
from itertools import accumulate, pairwise
from pathlib import Path

import msgspec

from insula.dsp.eeg.montage import canonical
from insula.dsp.errors import InputError
from insula.models.card import Card
from insula.service.store import Store
from insula.service.store.rows import ModelRow
from insula.service.store.sidecar import Sidecar, read_sidecar

log = logging.getLogger(__name__)

ORIGIN_FILE = "origin.json"
RECORDING_FILE = "calibration.xdf"
PRACTICE_FOLDER, PRACTICE_FILE = "practice", "practice.xdf"
# The newest join a training, up to these limits: all of them are in its memory at once.
MAX_TAKES = 40
MAX_TAKES_BYTES = 1 << 30
# What begins later than this after the thing before it belongs to another visit.
BETWEEN_VISITS = timedelta(hours=3)


class Dated(Sidecar, kw_only=True):
    started_at: str = ""

    def __post_init__(self) -> None:
        if self.started_at and not datetime.fromisoformat(self.started_at).tzinfo:
            raise ValueError("`started_at` has no time zone")


class Origin(Dated, kw_only=True):
    """What is in the recording beside it; in a model's folder, also what the model was made of."""

    counts: dict[str, int] = msgspec.field(default_factory=dict)
    channels: tuple[str, ...] = ()
    """The electrodes, by their standard names and sorted."""
    simulated: bool = False
    picture_set: str = ""
    learnt_from: tuple[str, ...] = ()
    """The picture sets of all the recordings that the model learnt from."""
    n_try: int = 0


@dataclass(frozen=True)
class Take:
    recording: Path
    origin: Origin

    def suits(self, newest: Origin, labels: Collection[str]) -> bool:
        """Whether it can be learnt together with another: a model has one set of electrodes."""
        mine = self.origin
        is_alike = (mine.channels, mine.simulated) == (newest.channels, newest.simulated)
        return is_alike and any(mine.counts.get(label) for label in labels)


@lru_cache
def electrodes(channels: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(sorted(set(map(canonical, channels))))


def visit_numbers(moments: Sequence[str]) -> list[int]:
    """Number the visits of some moments, which are in the order of time."""
    times = map(datetime.fromisoformat, moments)
    is_new = (later - earlier > BETWEEN_VISITS for earlier, later in pairwise(times))
    return list(accumulate(is_new, initial=1))[: len(moments)]


def takes_of(store: Store, participant: str) -> list[Take]:
    """Return them oldest first. One that cannot be read is left out. Blocks on disk."""
    takes = []
    for recording, row in _recordings(store, participant):
        try:
            origin = read_sidecar(recording.with_name(ORIGIN_FILE), Origin)
            if row and not origin.started_at:
                origin = _from_card(row)
        except (InputError, OSError) as error:
            log.warning("a recording's trials cannot join a training: %s", error)
            continue
        if origin.started_at and origin.channels and origin.counts:
            takes.append(Take(recording, origin))
    return sorted(takes, key=lambda take: take.origin.started_at)


def joining(takes: list[Take], newest: Origin, labels: Collection[str]) -> list[Take]:
    """Choose those that are to be learnt with `newest`, oldest first. Blocks on disk."""
    chosen: list[Take] = []
    n_bytes = 0
    for take in reversed(takes):
        if take.suits(newest, labels) and len(chosen) < MAX_TAKES:
            n_bytes += take.recording.stat().st_size
            if n_bytes <= MAX_TAKES_BYTES:
                chosen.append(take)
    return chosen[::-1]


def _recordings(store: Store, participant: str) -> Iterator[tuple[Path, ModelRow | None]]:
    for row in store.models(participant):
        if (recording := row.folder / RECORDING_FILE).is_file():
            yield recording, row
    for recording in store.folder_of(participant).glob(f"{PRACTICE_FOLDER}/*/{PRACTICE_FILE}"):
        yield recording, None


def _from_card(row: ModelRow) -> Origin:
    """A model's folder need not have an origin. Its card says nearly as much."""
    card = Card.read(row.folder)
    totals = dict(zip(card.classes, map(sum, card.confusion), strict=False))
    labels = card.labels or {name: name for name in card.classes}
    return Origin(
        started_at=row.created_at,
        counts={label: totals.get(name, 0) for label, name in labels.items()},
        channels=electrodes(card.inputs.channels) if card.inputs.kind == "trials" else (),
        simulated=card.simulated,
    )
