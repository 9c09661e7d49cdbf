"""A recording to learn from, its labels, and the examples that are cut from it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from insula.dsp.arrays import Array
from insula.service.events.core import PICTURE_PREFIX, SPAN_PREFIX, is_stimulus
from insula.service.signals import Recording
from insula.service.sources.files import read_recording
from insula.service.sources.files.tables import Span, labels_beside, read_labels

# A picture's marker may be stamped this far from its stimulus, when the two are sent in turn.
PICTURE_SLACK_S = 0.25
# The `reason` of an example that only stands for a span in which no window fits.
TOO_SHORT = "too short"


class Example(NamedTuple):
    x: Array | None
    label: str
    trial: int
    """Which of its recording's trials or spans it was cut from, counting in the order of time."""
    reason: str = ""
    """Why it is unfit to learn from, as a live prediction would say; empty if it is fit."""
    picture: str = ""
    """What its trial showed, if a marker says."""


@dataclass(frozen=True)
class Run:
    path: Path
    recording: Recording
    labels: tuple[Span, ...] = ()
    """The rows of `NAME.labels.csv`, if there is one."""
    visit: str = ""
    """Shared by the runs of one sitting, if that is known."""

    @classmethod
    def read(
        cls, path: Path, *, rate_hz: float | None = None, columns: Iterable[str] | None = ()
    ) -> "Run":
        recording = read_recording(path, rate_hz=rate_hz, columns=columns)
        table = labels_beside(path)
        return cls(path, recording, tuple(read_labels(table)) if table else ())

    def markers(self) -> list[tuple[float, str]]:
        """Return the time and text of every marker, in the order of time."""
        chunks = [chunk for chunk in self.recording.chunks if chunk.stream.kind == "markers"]
        return sorted(
            (pair for c in chunks for pair in zip(c.times.tolist(), c.labels, strict=True)),
            key=lambda pair: pair[0],
        )

    def pictures(self, onsets_s: Sequence[float]) -> list[str]:
        """Return what each stimulus showed: a `picture:ID` marker names the nearest one."""
        shown, times_s = [""] * len(onsets_s), np.array(onsets_s)
        for t, text in self.markers() if shown else ():
            if text.startswith(PICTURE_PREFIX):
                nearest = int(np.abs(times_s - t).argmin())
                if abs(times_s[nearest] - t) <= PICTURE_SLACK_S:
                    shown[nearest] = text.removeprefix(PICTURE_PREFIX).strip()
        return shown

    def spans(self) -> list[Span]:
        """Return the labelled stretches in the order of time.

        They come from the table; failing that from `span:LABEL` markers, and failing those from
        stimuli. A marker's span lasts until the next such marker, and `span:` starts none.
        """
        if self.labels:
            return sorted(self.labels, key=lambda span: span.start_s)
        markers = self.markers()
        edges = [
            (t, text.removeprefix(SPAN_PREFIX))
            for t, text in markers
            if text.startswith(SPAN_PREFIX)
        ] or [(t, text) for t, text in markers if is_stimulus(text)]
        edges.append((self.recording.duration_s, ""))
        return [Span(t, end_s, label) for (t, label), (end_s, _) in pairwise(edges) if label]
