"""Joins the channels of a device that sends each as a stream of its own, as EmotiBit does."""

import threading
from collections.abc import Callable

import numpy as np

from insula.dsp.arrays import Array
from insula.service.signals import Revision

# A part that keeps the others waiting this long is filled with NaN, before they would go stale.
# This is by the clock on the wall, since a backlog may run one part far ahead in an instant...
PATIENCE_S = 1.5
# ...but by no more signal than this.
LONGEST_LEAD_S = 60.0
# Parts whose next stamps are further apart than this have slipped, and are aligned again.
SLIPPED_S = 1.0


class Bundle:
    """Pairs the parts' samples in order, once their stamps have shown where each begins."""

    def __init__(self, n_parts: int, rate_hz: float, push: Callable[[Array, Array], None]) -> None:
        self._parts = [np.empty((0, 2)) for _ in range(n_parts)]
        self._slack_s = 0.5 / rate_hz if rate_hz else 0.005
        self._push = push
        self._is_aligned = False
        self._waiting_since = 0.0
        self._pushed_s = -np.inf
        self._lock = threading.Lock()
        self.revision: Revision | None = None
        """The latest, which all that is pushed allows for."""
        self._revisions: list[Revision | None] = [None] * n_parts
        self._behind_s = [0.0] * n_parts

    def revise(self, part: int, revision: Revision | None) -> None:
        """Note the revision of a part's next samples. The first part to have one moves them all."""
        if revision is None or revision is self._revisions[part]:
            return
        with self._lock:
            self._revisions[part] = revision
            if not self._behind_s[part]:
                self.revision = revision
                self._behind_s = [revision.by_s] * len(self._parts)
                self._pushed_s += revision.by_s
                for rows in self._parts:
                    rows[:, 0] += revision.by_s
            self._behind_s[part] = 0.0

    def add(self, part: int, times: Array, values: Array, at: float) -> None:
        """Take one part's samples, which arrived at `at`, from any thread."""
        with self._lock:
            if not len(self._parts[part]):
                self._waiting_since = at
            added = np.column_stack([times + self._behind_s[part], values])
            self._parts[part] = np.vstack([self._parts[part], added])
            if all(len(rows) for rows in self._parts):
                self._align()
                self._release_paired()
            if len(rows := self._parts[part]) and self._is_overdue(rows[:, 0], at):
                reached_s = min(rows[-1, 0] for rows in self._parts if len(rows))
                self._release_before(reached_s + self._slack_s)
                self._is_aligned = False

    def _is_overdue(self, times: Array, at: float) -> bool:
        return at - self._waiting_since > PATIENCE_S or not times[-1] - times[0] < LONGEST_LEAD_S

    def _align(self) -> None:
        heads = [rows[0, 0] for rows in self._parts]
        if not self._is_aligned or max(heads) - min(heads) > SLIPPED_S:
            self._release_before(max(heads) - self._slack_s)
            self._is_aligned = all(len(rows) for rows in self._parts)

    def _release_paired(self) -> None:
        if count := min(len(rows) for rows in self._parts):
            paired = np.stack([rows[:count] for rows in self._parts], axis=1)
            self._parts = [rows[count:] for rows in self._parts]
            self._pushed_s = paired[-1, 0, 0]
            self._push(paired[:, 0, 0].copy(), paired[:, :, 1].copy())

    def _release_before(self, end_s: float) -> None:
        """Match the samples before a time by their stamps, with NaN where a part has none."""
        since_s = self._pushed_s + self._slack_s
        early = [rows[(rows[:, 0] > since_s) & (rows[:, 0] < end_s)] for rows in self._parts]
        self._parts = [rows[rows[:, 0] >= end_s] for rows in self._parts]
        if len(times := max(early, key=len)[:, 0].copy()):
            values = np.full((len(times), len(early)), np.nan)
            for column, rows in enumerate(early):
                if len(rows) == len(times):
                    values[:, column] = rows[:, 1]
                else:
                    places = times.searchsorted(rows[:, 0] - self._slack_s)
                    values[places.clip(max=len(times) - 1), column] = rows[:, 1]
            self._pushed_s = times[-1]
            self._push(times, values)
