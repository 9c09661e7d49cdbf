"""Band power soon enough to reward: from filters, with none of a spectrum's or cleaning's delay."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from insula.dsp.arrays import Array, Mask
from insula.dsp.design import HIGHEST_CORNER, butterworth
from insula.dsp.eeg.layout import Layout
from insula.dsp.eeg.montage import canonical
from insula.dsp.eeg.options import CleaningOptions
from insula.dsp.feedback.artefacts import ArtefactWatch
from insula.dsp.filters import SosFilter
from insula.dsp.reasons import Reason
from insula.dsp.ring import RingBuffer
from insula.dsp.spectra import Band

# Power is the mean square over this long. Longer is steadier, and answers later.
WINDOW_S = 0.25
# Higher keeps neighbouring bands out better, and answers later.
ORDER = 3
# An artefact spoils its own hop and the next ones, while the filters ring.
SPOILT_HOPS = 3
# An electrode that a blink did not swing gets too little of it to ring for as long.
BLINK_HOPS = 2
# Electrodes this far forward, in head radii, see the eyes.
FRONTAL = 0.75
# Each electrode's usual power is a mean over about this many hops.
USUAL_HOPS = 240


class BandReading(NamedTuple):
    power_uv2: Array
    """(n_bands,): the mean over the chosen electrodes."""
    quality: float
    """The share of them that could be used."""
    reason: str


class BandMeter:
    """Measures bands at chosen electrodes, or at all of the scalp's. Half must be usable."""

    def __init__(
        self,
        rate_hz: float,
        layout: Layout,
        options: CleaningOptions,
        bands_hz: Sequence[Band],
        electrodes: Sequence[str] = (),
    ) -> None:
        names, wanted = (
            [canonical(name).casefold() for name in each] for each in (layout.names, electrodes)
        )
        self._chosen = np.isin(names, wanted) if wanted else layout.scalp
        self._n_wanted = len(set(wanted)) or int(self._chosen.sum())
        self._pooled = layout.reference_channels(options.reference)
        is_eog = np.array(["eog" in name for name in names])
        self._sees_eyes = is_eog | (layout.placed & (layout.points[:, 1] > FRONTAL))
        self._is_too_slow = max(high for _, high in bands_hz) > HIGHEST_CORNER * rate_hz
        self._designs = [
            butterworth(rate_hz, *band, ORDER) for band in bands_hz if not self._is_too_slow
        ]
        self._length = round(WINDOW_S * rate_hz)
        self._watch = ArtefactWatch(rate_hz, self._sees_eyes, options.notch_hz)
        self._usual_uv2 = np.zeros((len(bands_hz), len(names)))
        self._n_used = np.zeros(len(names))
        self._was_warming = False
        self._restart()

    def _restart(self) -> None:
        """Begin again after a gap, keeping what is usual for each electrode."""
        n_channels = len(self._chosen)
        self._watch.restart()
        self._filters = [SosFilter(design, n_channels) for design in self._designs]
        self._bands = [RingBuffer(self._length, n_channels) for _ in self._designs]
        self._hops_since = np.full((3, n_channels), SPOILT_HOPS)
        self._n_hops = 0

    def process(self, hop: Array, faults: Sequence[str]) -> BandReading:
        """Take the next raw samples, and what else is known to be wrong with each electrode."""
        nothing = np.zeros(len(self._usual_uv2))
        if self._is_too_slow:
            return BandReading(nothing, 0.0, Reason.LOW_RATE)
        if 2 * self._chosen.sum() < self._n_wanted:
            return BandReading(nothing, 0.0, Reason.MISSING_CHANNELS)
        is_warming = faults[0] == Reason.WARMING_UP
        if is_warming and not self._was_warming:
            self._restart()
        self._was_warming = is_warming
        for band, band_filter in zip(self._bands, self._filters, strict=True):
            band.write(band_filter.process(hop))
        reasons = self._reasons(hop, faults)
        sound = reasons == ""
        usable = sound & self._chosen
        power_uv2 = np.array(
            [self._power(band.latest(self._length), sound) for band in self._bands]
        )
        if 2 * usable.sum() < self._n_wanted:
            reason = Counter(reasons[self._chosen & ~sound].tolist()).most_common(1)[0][0]
            return BandReading(power_uv2[:, self._chosen].mean(axis=1), 0.0, reason)
        return BandReading(self._mean(power_uv2, usable), usable.sum() / self._n_wanted, "")

    def _reasons(self, hop: Array, faults: Sequence[str]) -> np.ndarray:
        """Return why each electrode cannot be used now, or ""."""
        self._n_hops += 1
        self._hops_since = np.where(self._watch.process(hop), 0, self._hops_since + 1)
        flat, swung, muscle = self._hops_since < SPOILT_HOPS
        reasons = np.array(faults, dtype=object)
        # An electrode with poor contact swings all the time, and says nothing of the eyes.
        watching = self._sees_eyes & np.isin(reasons, ("", Reason.ARTEFACT))
        is_blink = (self._hops_since[1, watching] < BLINK_HOPS).any()
        found = {
            Reason.WARMING_UP: self._n_hops <= SPOILT_HOPS,
            Reason.FLAT: flat,
            Reason.ARTEFACT: swung | is_blink,
            Reason.NOISY: muscle,
        }
        for reason, shown in found.items():
            reasons[(reasons == "") & shown] = reason
        return reasons

    def _power(self, band: Array, sound: Mask) -> Array:
        """Return each electrode's power, against a reference that leaves the spoilt ones out."""
        if (pooled := self._pooled & sound).any():
            band = band - band[:, pooled].mean(axis=1, keepdims=True)
        return np.asarray(np.mean(band**2, axis=0))

    def _mean(self, power_uv2: Array, usable: Mask) -> Array:
        """Pool the usable electrodes, scaled so that losing a weak or strong one earns nothing."""
        self._n_used += usable
        step = usable / np.clip(self._n_used, 1, USUAL_HOPS)
        self._usual_uv2 += step * (power_uv2 - self._usual_uv2)
        of_all, of_usable = (self._usual_uv2[:, k].mean(axis=1) for k in (self._n_used > 0, usable))
        return np.asarray(power_uv2[:, usable].mean(axis=1) * of_all / np.maximum(of_usable, 1e-12))
