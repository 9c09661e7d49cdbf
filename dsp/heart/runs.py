"""Runs of beats, some of whose intervals cannot be trusted."""

from insula.dsp.arrays import Array, Mask, kernel


@kernel
def clean_s(ibi_ms: Array, valid: Mask) -> float:
    """Return the summed length of the valid intervals."""
    total_ms = 0.0
    for index in range(len(ibi_ms)):
        total_ms += ibi_ms[index] * valid[index]
    return total_ms / 1000


@kernel
def newest_run(
    times_s: Array, ibi_ms: Array, valid: Mask, after_s: float, longest_gap_s: float
) -> tuple[int, int, float, float, int]:
    """Find the newest run of valid beats after a time, with no longer gap than this.

    Return its start and stop, its clean seconds, its span from the start of its first interval, and
    how many of its neighbours are both valid.
    """
    first = stop = n_pairs = 0
    clean_ms = 0.0
    for index in range(len(times_s)):
        if valid[index] and times_s[index] > after_s:
            if not stop or times_s[index] - times_s[stop - 1] > longest_gap_s:
                first, clean_ms, n_pairs = index, 0.0, 0
            n_pairs += first < index == stop
            clean_ms += ibi_ms[index]
            stop = index + 1
    span_s = times_s[stop - 1] - times_s[first] + ibi_ms[first] / 1000 if stop else 0.0
    return first, stop, clean_ms / 1000, span_s, n_pairs
