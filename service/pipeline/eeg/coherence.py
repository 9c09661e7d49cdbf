"""Social-brain coherence, from the windows in which all ten electrodes were usable."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from insula.dsp.eeg.coherence import COHERENCE_BANDS_HZ, coherence_of_spectra, segment_spectra
from insula.dsp.eeg.monitor import MIN_RATE_HZ, WINDOWS_PER_S, Window
from insula.dsp.reasons import Reason
from insula.dsp.spectra import EEG_BANDS_HZ
from insula.service.events.eeg import BandCoherence, EegCoherence

# Longer is steadier and less biased upwards, but slower to follow a change.
SPAN_WINDOWS = 30 * WINDOWS_PER_S
MIN_USABLE_SHARE = 0.5


class CoherenceMeter:
    def __init__(self, rate_hz: float, columns: list[int]) -> None:
        self._rate_hz = rate_hz
        self._columns = columns
        self._spectra: deque[NDArray[np.complex128] | None] = deque(maxlen=SPAN_WINDOWS)
        self._latest_fault: str = Reason.WARMING_UP
        self._length = 0

    def add(self, window: Window) -> None:
        fault = next(filter(None, (window.faults[column] for column in self._columns)), "")
        segment = window.cleaned[:, self._columns]
        self._spectra.append(None if fault else segment_spectra(segment, self._rate_hz))
        self._latest_fault = fault or self._latest_fault
        self._length = len(segment)

    def reading(self, t: float) -> EegCoherence:
        usable = [spectra for spectra in self._spectra if spectra is not None]
        sides = np.zeros((2, len(COHERENCE_BANDS_HZ)))
        if usable:
            sides = coherence_of_spectra(np.array(usable), self._length, self._rate_hz)
        left, right = (
            dict(zip(COHERENCE_BANDS_HZ, side, strict=True)) for side in sides.round(4).tolist()
        )
        share = len(usable) / SPAN_WINDOWS
        reason = self._reason(share)
        return EegCoherence(
            t=t,
            valid=not reason,
            quality=round(share, 2),
            reason=reason,
            left=left["broad"],
            right=right["broad"],
            bands=[BandCoherence(band=b, left=left[b], right=right[b]) for b in EEG_BANDS_HZ],
        )

    def _reason(self, share: float) -> str:
        if self._rate_hz < MIN_RATE_HZ:
            return Reason.LOW_RATE
        if share >= MIN_USABLE_SHARE:
            return ""
        too_soon = len(self._spectra) < MIN_USABLE_SHARE * SPAN_WINDOWS
        return Reason.WARMING_UP if too_soon else self._latest_fault
