"""What a report must say about where its recordings came from."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from insula.service.offline.training.runs import Run

MOST_NOTICES = 8


@dataclass(frozen=True)
class Origin:
    simulated: bool
    notices: tuple[str, ...]
    """What the reader of each recording assumed or left out."""

    @classmethod
    def of(cls, runs: Sequence[Run]) -> "Origin":
        return cls(
            any(chunk.stream.simulated for run in runs for chunk in run.recording.chunks),
            tuple(notice for run in runs for notice in run.recording.notices),
        )

    @classmethod
    def joined(cls, origins: Iterable["Origin"]) -> "Origin":
        every = list(origins)
        notices = tuple(notice for each in every for notice in each.notices)
        return cls(any(each.simulated for each in every), notices)

    @property
    def notes(self) -> list[str]:
        common = Counter(self.notices).most_common(MOST_NOTICES)
        return [f"In {count} of the files: {text.rstrip('.')}." for text, count in common]
