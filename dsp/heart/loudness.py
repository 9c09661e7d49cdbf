"""How large a wearer's pulse wave is, against its usual size.

A stride has a line and harmonics, as a pulse has. With no accelerometer, what gives it away is
that it came at once and is many times larger than this wearer's pulse was.
"""

from insula.dsp.arrays import Array, kernel

# The usual size follows a fall sooner than a rise, since artefacts only add. Longer remembers the
# pulse through more exercise, and takes longer to accept a new gain.
RISE_S, FALL_S = 400.0, 60.0
RECENT_S = 20.0
# The usual size is the plain mean of the first few windows.
FIRST_S = 8


@kernel
def loudness(memory: Array, log_size: float, has_pulse: bool) -> tuple[float, float]:
    """Return the logarithm of a window's size over the usual one, and over the recent one.

    `memory` holds those two and the seconds so far, and starts as zeros. A sensor that is off the
    skin says nothing of the pulse's size.
    """
    usual, recent, seconds = memory[0], memory[1], memory[2]
    if not has_pulse:
        return (log_size - usual, log_size - recent) if seconds else (0.0, 0.0)
    seconds += 1
    if seconds <= FIRST_S:
        usual = recent = usual + (log_size - usual) / seconds
    rise, jump = log_size - usual, log_size - recent
    # Limited, so that a run or a knock moves it no more than a small change does.
    usual += min(rise, 1.0) / RISE_S if rise > 0 else max(rise, -2.0) / FALL_S
    recent += min(max(jump, -3.0), 3.0) / RECENT_S
    memory[0], memory[1], memory[2] = usual, recent, seconds
    return rise, jump
