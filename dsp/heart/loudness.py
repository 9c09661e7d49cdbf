"""How large a wearer's pulse wave is, against its usual size.

A stride has a line and harmonics, as a pulse has. With no accelerometer, what gives it away is
that it came at once and is many times larger than this wearer's pulse was.
"""

# The usual size follows a fall sooner than a rise, since artefacts only add. Longer remembers the
# pulse through more exercise, and takes longer to accept a new gain.
RISE_S, FALL_S = 400.0, 60.0
RECENT_S = 20.0
# The usual size is the plain mean of the first few windows.
FIRST_S = 8


class Loudness:
    """Takes the logarithm of each window's size, once a second."""

    def __init__(self) -> None:
        self._usual = self._recent = 0.0
        self._seconds = 0

    def update(self, log_size: float, has_pulse: bool) -> tuple[float, float]:
        """Return the logarithm of its size over the usual one, and over the recent one.

        A sensor that is off the skin says nothing of the pulse's size.
        """
        if not has_pulse:
            return (log_size - self._usual, log_size - self._recent) if self._seconds else (0, 0)
        self._seconds += 1
        if self._seconds <= FIRST_S:
            self._usual = self._recent = self._usual + (log_size - self._usual) / self._seconds
        rise, jump = log_size - self._usual, log_size - self._recent
        # Limited, so that a run or a knock moves it no more than a small change does.
        self._usual += min(rise, 1.0) / RISE_S if rise > 0 else max(rise, -2.0) / FALL_S
        self._recent += min(max(jump, -3.0), 3.0) / RECENT_S
        return rise, jump
