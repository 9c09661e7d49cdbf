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
def newest_run(times_s: Array, valid: Mask, longest_gap_s: float) -> tuple[int, int]:
    """Return the start and stop of the newest run of valid beats with no longer gap than this."""
    first = stop = 0
    for index in range(len(times_s)):
        if valid[index]:
            if not stop or times_s[index] - times_s[stop - 1] > longest_gap_s:
                first = index
            stop = index + 1
    return first, stop
