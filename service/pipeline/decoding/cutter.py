"""From EEG and markers to a model's examples. Training and live decoding both use this alone."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from insula.dsp.arrays import Array
from insula.dsp.design import HIGHEST_CORNER
from insula.dsp.eeg.cleaner import CleaningOptions
from insula.dsp.eeg.epochs import MAX_WAITING, Epoch, EpochCutter, baseline_corrected
from insula.dsp.eeg.montage import canonical
from insula.dsp.eeg.whitening import zca_per_trial
from insula.dsp.reasons import Reason
from insula.dsp.regrid import regrid
from insula.dsp.spectra import band_power
from insula.models.card import Inputs
from insula.service.events.core import is_stimulus
from insula.service.pipeline.decoding.cleaning import Cleaners
from insula.service.pipeline.eeg.scanner import ScannerCorrection
from insula.service.pipeline.stage import Block

# No electrode on skin varies this little.
FLAT_UV = 0.05
# Power density in the upper band over the lower: near 1 for white noise, and about 0.1 for EEG.
SLOPE_BANDS_HZ = ((2.0, 11.0), (14.0, 25.0))
MAX_FLATNESS = 0.6
# A measured rate may fall this far short of the one that a model's highest frequency needs.
RATE_TOLERANCE = 0.95


@dataclass(frozen=True, slots=True)
class Cut:
    onset_s: float
    """The time of a trial's marker, or of a window's start."""
    label: str
    """The marker's text, which is only carried along."""
    t: float
    x: Array | None
    """Shaped as the model takes it; None if there is nothing to judge."""
    quality: float = 0.0
    reason: str = ""


def columns_of(channels: Sequence[str]) -> dict[str, int]:
    """Map each standard name to its column; the first, if it is repeated."""
    return {canonical(name): column for column, name in reversed(list(enumerate(channels)))}


class Cutter:
    """Takes blocks of EEG and of markers in any order of arrival."""

    def __init__(
        self, inputs: Inputs, slice_marker: str = "", cleaners: Cleaners | None = None
    ) -> None:
        self._inputs = inputs
        # In a scanner each cutter corrects the signal for itself, so theirs are not the same.
        self._cleaners = cleaners if cleaners and not slice_marker else Cleaners()
        self._scanner = ScannerCorrection(slice_marker)
        self._run: _Run | None = None
        self._early: deque[tuple[float, str]] = deque(maxlen=MAX_WAITING)
        self._reason = ""
        self.problem = ""
        """Why the present EEG stream cannot serve at all, for a person to read."""

    @property
    def samples_needed(self) -> int:
        """How many more samples of EEG complete the next example."""
        return self._run.epochs.samples_needed if self._run else 1

    def refit(self) -> None:
        """Fit the cleaning again, to the signal that comes next."""
        if self._run:
            self._run.cleaner.refit()

    def feed(self, block: Block) -> list[Cut]:
        if block.stream.kind == "markers":
            return self._mark(list(zip(block.times.tolist(), block.labels, strict=True)))
        block = self._scanner.process(block)
        if block.restart or not (self._run or self.problem):
            self._restart(block)
        cuts = self._run.feed(block) if self._run else []
        if self._early:
            early, self._early = list(self._early), deque(maxlen=MAX_WAITING)
            cuts += self._mark(early)
        return cuts

    def _mark(self, markers: list[tuple[float, str]]) -> list[Cut]:
        cuts = []
        for t, label in markers:
            if self._scanner.mark(t, label) or self._inputs.kind != "trials":
                continue
            if not is_stimulus(label):
                continue
            if self._run:
                cuts += self._run.mark(t, label)
            elif self.problem:
                cuts.append(Cut(t, label, t, None, reason=self._reason))
            else:
                self._early.append((t, label))
        return cuts

    def _restart(self, block: Block) -> None:
        self._reason, self.problem = _mismatch(self._inputs, block)
        if self.problem:
            self._run = None
        elif self._run and self._run.format == (block.rate_hz, block.stream.channels):
            self._run.restart(float(block.times[0]))
        else:
            self._run = _Run(self._inputs, block, self._scanner.delay_s, self._cleaners)


def _mismatch(inputs: Inputs, block: Block) -> tuple[str, str]:
    """Return a reason's code and a message; both are empty if the stream will do."""
    offered = columns_of(block.stream.channels)
    if missing := [name for name in inputs.channels if name not in offered]:
        found = ", ".join(block.stream.channels)
        return Reason.MISSING_CHANNELS, f"needs EEG channels {', '.join(missing)} (found: {found})"
    needed_hz = _cleaning(inputs).high_hz / HIGHEST_CORNER
    if block.rate_hz < RATE_TOLERANCE * needed_hz:
        return Reason.LOW_RATE, f"needs EEG at {needed_hz:.0f} Hz or more, not {block.rate_hz:g} Hz"
    return "", ""


def _cleaning(inputs: Inputs) -> CleaningOptions:
    return inputs.cleaning or CleaningOptions()


def _is_white(x: Array, inputs: Inputs) -> bool:
    low, high = band_power(x, inputs.rate_hz, SLOPE_BANDS_HZ) / np.diff(SLOPE_BANDS_HZ)
    return bool(np.log((high + 1e-12) / (low + 1e-12)).mean() > np.log(MAX_FLATNESS))


class _Run:
    """Cleans and cuts at the stream's own rate, so that an example starts right at its marker."""

    def __init__(
        self, inputs: Inputs, block: Block, earlier_delay_s: float, cleaners: Cleaners
    ) -> None:
        self._inputs = inputs
        self._rate_hz = rate_hz = block.rate_hz
        self.format = (rate_hz, block.stream.channels)
        offered = columns_of(block.stream.channels)
        columns = [offered[name] for name in inputs.channels]
        self.cleaner = cleaners.get(block, columns, inputs.channels, _cleaning(inputs))
        self._n_baseline = round(inputs.baseline_s * rate_hz)
        self._n_delay = self.cleaner.delay_samples
        n_samples = self._n_delay + self._n_baseline + round(inputs.length_s * rate_hz)
        start_s = earlier_delay_s - self._n_baseline / rate_hz
        # One more column marks the samples that were lost.
        self.epochs = EpochCutter(rate_hz, len(columns) + 1, start_s, n_samples)
        self._origin_s, self._n_windows = float(block.times[0]), 0
        self._after_gap = False

    def restart(self, t: float) -> None:
        self._origin_s, self._n_windows = t, 0
        self._after_gap = True

    def mark(self, t: float, label: str) -> list[Cut]:
        return [self._judge(epoch) for epoch in self.epochs.mark(t, label)]

    def feed(self, block: Block) -> list[Cut]:
        rows = np.column_stack([self.cleaner.process(block), block.missing])
        if self._after_gap:
            rows[0, -1], self._after_gap = 1.0, False
        cuts = [self._judge(epoch) for epoch in self.epochs.process(block.times, rows)]
        if self._inputs.kind == "windows":
            step_s = self._inputs.step_s
            while (start_s := self._origin_s + self._n_windows * step_s) <= block.times[-1]:
                cuts += self.mark(start_s, "")
                self._n_windows += 1
        return cuts

    def _judge(self, epoch: Epoch) -> Cut:
        inputs, where = self._inputs, (epoch.marker_t, epoch.label, epoch.t)
        if not len(epoch.samples):
            return Cut(*where, None, reason=Reason.GAP)
        cleaned = baseline_corrected(epoch.samples[self._n_delay :, :-1], self._n_baseline)
        x = regrid(cleaned[self._n_baseline :], self._rate_hz, inputs.rate_hz, inputs.shape[0])
        if inputs.each != "plain":
            x -= x.mean(axis=0)
        swing = float(np.abs(x).max()) / inputs.limit_uv if inputs.limit_uv else 0.0
        if epoch.samples[:, -1].any():
            reason: str = Reason.GAP
        elif x.std(axis=0).min() < FLAT_UV:
            reason = Reason.FLAT
        elif swing > 1:
            reason = Reason.ARTEFACT
        else:
            reason = Reason.NOISY if inputs.refuses_noise and _is_white(x, inputs) else ""
        quality = 0.0 if reason else 1 - swing**2
        return Cut(*where, zca_per_trial(x) if inputs.each == "whitened" else x, quality, reason)
