"""What cleaning removes from real EEG, and what it leaves. Needs the recordings in INSULA_DATA.

Each figure compares the default cleaning with the same filter alone, after the baseline.
"""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from msgspec.structs import replace as changed
from scipy import signal

from bench.harness import real_data, show
from insula.dsp.arrays import Array, Indices, Mask
from insula.dsp.eeg.cleaner import Cleaner, CleaningOptions
from insula.dsp.eeg.montage import positions
from insula.dsp.eeg.scanner import SliceTemplate
from insula.dsp.eeg.windows import split
from insula.dsp.simulate.scanner import gradient_artefact
from insula.dsp.spectra import band_power
from insula.service.config.eeg import EegConfig
from insula.service.sources.files import read_recording

BLINK_UV = 90.0
BLINK_SPAN_S = (-0.25, 0.5)
# A stretch is clean this far from a blink, once the high-pass filter has stopped rebounding.
MARGIN_S = 0.5
SCANNER_RATE_HZ = 2_048


@dataclass(frozen=True)
class Run:
    samples: Array
    rate_hz: float
    channels: tuple[str, ...]

    @classmethod
    def read(cls, path: Path) -> "Run":
        chunk = read_recording(path).get("eeg")
        assert chunk is not None
        return cls(chunk.values, chunk.stream.rate_hz, chunk.stream.channels)

    def cleaned(self, options: CleaningOptions) -> Array:
        """Return what follows the baseline, with the delay taken out, less the last second."""
        cleaner = Cleaner(self.rate_hz, self.channels, options)
        aligned = cleaner.process(self.samples)[cleaner.delay_samples :]
        second = round(self.rate_hz)
        return aligned[round(options.baseline_s + 1) * second : len(self.samples) - second]

    def filtered(self, options: CleaningOptions) -> Array:
        return self.cleaned(changed(options, bad_channels=False, ica=False, asr=False))

    @property
    def frontal(self) -> Mask:
        return positions(self.channels)[:, 1] > 0.9

    @property
    def posterior(self) -> Mask:
        return positions(self.channels)[:, 1] < -0.55


def find_blinks(run: Run) -> Indices:
    """Return (n_blinks, n_samples) indices around each slow frontal peak."""
    low_pass = signal.butter(2, 8, fs=run.rate_hz, output="sos")
    slow = signal.sosfiltfilt(low_pass, run.filtered(EegConfig())[:, run.frontal].mean(axis=1))
    peaks = signal.find_peaks(slow, height=BLINK_UV, distance=run.rate_hz / 2)[0]
    spans = peaks[:, None] + np.arange(*(round(edge * run.rate_hz) for edge in BLINK_SPAN_S))
    return np.asarray(spans[(spans[:, 0] >= 0) & (spans[:, -1] < len(slow))])


def blink_figures(run: Run, options: CleaningOptions) -> dict[str, float]:
    blinks = find_blinks(run)
    before, after = run.filtered(options), run.cleaned(options)
    clean = np.ones(len(before), dtype=np.bool_)
    margin = round(MARGIN_S * run.rate_hz)
    for first, *_, last in blinks:
        clean[max(first - margin, 0) : last + margin] = False
    was, now = before[:, run.frontal][blinks], after[:, run.frontal][blinks]
    between = split(before[clean][:, run.frontal], blinks.shape[1])
    pairs = zip(before[clean].T[run.posterior], after[clean].T[run.posterior], strict=True)
    return {
        "blinks": len(blinks),
        "fall of the mean blink": 1 - _swing(now.mean(axis=0)) / _swing(was.mean(axis=0)),
        "fall of single blinks": 1 - _swing(now) / _swing(was),
        "the same, were they like the EEG between": 1 - _swing(between) / _swing(was),
        "lowest posterior correlation": min(np.corrcoef(*pair)[0, 1] for pair in pairs),
    }


def alpha_kept(eyes_open: Run, eyes_closed: Run) -> float:
    """Return the share of closed-eye alpha at Oz that survives a fit made with the eyes open."""
    both = replace(eyes_open, samples=np.vstack([eyes_open.samples, eyes_closed.samples]))
    column = [both.channels.index("Oz")]
    before, after = (
        band_power(samples[-len(eyes_closed.samples) :, column], both.rate_hz, [(8, 13)]).item()
        for samples in (both.filtered(EegConfig()), both.cleaned(EegConfig()))
    )
    return float(after / before)


def scanner_figures(run: Run) -> dict[str, float]:
    """Add a simulated artefact to a minute of EEG. Markers are rounded to the nearest sample."""
    minute = run.samples[: round(60 * run.rate_hz), run.posterior]
    brain = signal.resample_poly(minute, SCANNER_RATE_HZ, round(run.rate_hz))
    times_s = np.arange(len(brain)) / SCANNER_RATE_HZ
    artefact, onsets_s = gradient_artefact(times_s, brain.shape[1], np.random.default_rng(0))
    template = SliceTemplate(SCANNER_RATE_HZ, brain.shape[1])
    for onset_s in onsets_s:
        template.mark(round(onset_s * SCANNER_RATE_HZ))
    corrected = template.process(brain + artefact)[template.delay_samples :]
    band = signal.butter(4, (1, 45), "bandpass", fs=SCANNER_RATE_HZ, output="sos")
    truth, spoiled, mended = (
        signal.sosfilt(band, samples[: len(corrected)], axis=0)[5 * SCANNER_RATE_HZ :].ravel()
        for samples in (brain, brain + artefact, corrected)
    )
    return {
        "correlation with the EEG, before": np.corrcoef(truth, spoiled)[0, 1],
        "correlation with the EEG, after": np.corrcoef(truth, mended)[0, 1],
        "RMS error before, uV": np.std(spoiled - truth),
        "RMS error after, uV": np.std(mended - truth),
    }


def _swing(windows: Array) -> float:
    return float(np.ptp(windows, axis=-2).mean())


def main(folder: Path) -> None:
    eeglab = Run.read(folder / "eeglab/eeglab_data.set")
    eyes_open, eyes_closed, task = (Run.read(folder / f"eegmmidb/S001R0{n}.edf") for n in "123")
    for name, run in (("eeglab", eeglab), ("S001R03", task)):
        for options in (EegConfig(), EegConfig(reference="average")):
            for what, value in blink_figures(run, options).items():
                show(f"{name}, ref. {options.reference}: {what}", value)
    show("S001R02: share of closed-eye alpha kept at Oz", alpha_kept(eyes_open, eyes_closed))
    for what, value in scanner_figures(eeglab).items():
        show(f"eeglab, simulated scanner: {what}", value)


if __name__ == "__main__":
    main(real_data("eeg"))
