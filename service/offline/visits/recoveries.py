"""Counts the surges that a game marked in a visit, and those that the player calmed down from."""

import statistics

import msgspec

from insula.service.offline.visits.readings import Readings

SURGE, RECOVERY = "game:surge", "game:recovery"


class Recoveries(msgspec.Struct):
    n_surges: int = 0
    n_recovered: int = 0
    median_s: float | None = None
    """From a surge to its recovery."""


def count_recoveries(readings: Readings) -> Recoveries:
    """A surge is left out if an excluded span meets it, at any time up to its recovery."""
    spans = [edit for edit in readings.exclusions if edit.kind == "span"]

    def is_excluded(start_s: float, end_s: float) -> bool:
        return any(span.start_s <= end_s and start_s <= span.end_s for span in spans)

    surges: list[tuple[float, float | None]] = []
    for marker in (each for each in readings.happenings if each.kind == "marker"):
        if marker.text == SURGE:
            surges.append((marker.t, None))
        elif marker.text == RECOVERY and surges and surges[-1][1] is None:
            surges[-1] = surges[-1][0], marker.t
    kept = [(start, end) for start, end in surges if not is_excluded(start, end or start)]
    times_s = [end - start for start, end in kept if end is not None]
    median_s = round(statistics.median(times_s), 1) if times_s else None
    return Recoveries(len(kept), len(times_s), median_s)
