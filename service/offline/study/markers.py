"""What `eeg-markers` measures in one recording (Jayawardana et al., 3.1 to 3.4)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import msgspec
import numpy as np

from insula.dsp.arrays import Array, Mask
from insula.dsp.eeg import coherence
from insula.dsp.eeg.entropy import amplitude_entropy, spectral_entropy
from insula.dsp.eeg.layout import Layout
from insula.dsp.eeg.montage import canonical
from insula.dsp.eeg.morlet import morlet_power
from insula.dsp.eeg.options import CleaningOptions
from insula.dsp.errors import InputError
from insula.dsp.reasons import Reason
from insula.dsp.spectra import EEG_BANDS_HZ, band_power
from insula.models.card import Inputs
from insula.models.scalp import regions
from insula.models.study.table import Feature, known_median
from insula.service.config import Config
from insula.service.offline.study.options import Options
from insula.service.offline.study.origin import Origin
from insula.service.offline.study.windows import Windows
from insula.service.offline.training import eeg
from insula.service.offline.training.runs import Example, Run
from insula.service.pipeline.decoding.cutter import FLAT_UV
from insula.service.signals import Chunk, concatenated
from insula.service.sources.files.tables import Span

BAND_POWER, ENTROPY, MORLET, COHERENCE = "band power", "entropy", "Morlet", "coherence"
# The paper's window and step.
INPUTS = Inputs(kind="windows", rate_hz=128, length_s=5, step_s=2, cleaning=CleaningOptions())
# An electrode is unknown in a window where it swings further than this. Lower also drops blinks.
LIMIT_UV = 300.0
BASELINE_LABEL = "baseline"
# Where none is labelled, the baseline is the opening: this long, but at most a quarter of it all.
OPENING_S = 30.0
FREQUENCIES_HZ = np.geomspace(2.0, 40.0, 14)
# Coherence falls with the time that it is measured over, so everyone's spans this many windows.
COHERENCE_WINDOWS = 10
# Long enough that the pipeline takes it for a break, and does not bridge it.
_PAUSE_S = 10.0
# Windows transformed at a time: more holds more memory.
_BATCH = 32
_FLOOR_UV2 = 1e-6


@dataclass(frozen=True)
class Markers:
    windows: Windows
    morlet_db: Array
    """(n_windows, n_frequencies): the median over electrodes, against the baseline."""
    n_usable: float
    """Each window counts for the share of its electrodes that were usable."""
    n_windows: int
    has_labelled_baseline: bool
    rate_hz: float
    reference: str
    """The one that was applied: `average`, `linked`, or `none` for the device's own."""
    origin: Origin


def measure(paths: Sequence[Path], options: Options) -> Markers:
    run = options.read(paths[0])
    labelled = [span for span in run.spans() if span.label.casefold() == BASELINE_LABEL]
    opening = Span(0.0, min(OPENING_S, run.recording.duration_s / 4), BASELINE_LABEL)
    played = _with_rehearsal(run, labelled or [opening], options.config.eeg.baseline_s)
    inputs, cuts = _cleaned(played, options)
    sites = _chosen(paths[0], inputs.channels, options.channels if options.reference else ())
    whole = [cut for cut in cuts if cut.reason in ("", Reason.FLAT)]
    rate_hz = next(c.stream.rate_hz for c in run.recording.chunks if c.stream.kind == "eeg")
    facts = len(cuts), bool(labelled), rate_hz, _reference(inputs), Origin.of([run])
    if not whole:
        return Markers(Windows((), np.empty((0, 0))), np.empty((0, len(FREQUENCIES_HZ))), 0, *facts)
    x = np.array([cut.x for cut in whole])[..., [inputs.channels.index(s) for s in sites]]
    sound = (np.abs(x).max(axis=1) <= LIMIT_UV) & (x.std(axis=1) >= FLAT_UV)
    morlet_db = _morlet_db(x, sound, np.array([cut.label == BASELINE_LABEL for cut in whole]))
    columns = {
        feature: np.where(sound[:, index], values, np.nan)
        for index, site in enumerate(sites)
        for feature, values in _of_electrode(site, x[:, :, [index]], morlet_db[:, :, index])
    } | dict(_of_hemispheres(x, sound, sites))
    windows = Windows(tuple(columns), np.column_stack(list(columns.values())))
    overall_db = known_median(np.moveaxis(morlet_db, 2, 0))
    return Markers(windows, overall_db, float(sound.mean(axis=1).sum()), *facts)


def _cleaned(run: Run, options: Options) -> tuple[Inputs, list[Example]]:
    """A reference that was asked for is taken over every electrode, whichever are studied."""
    wanted, config = msgspec.structs.replace(INPUTS, channels=options.channels), options.config
    if options.reference:
        wanted = msgspec.structs.replace(
            INPUTS, cleaning=CleaningOptions(reference=options.reference)
        )
        unset = msgspec.structs.replace(config.eeg, reference=Config().eeg.reference)
        config = msgspec.structs.replace(config, eeg=unset)
    inputs, (cuts,) = eeg.collect([run], wanted, config)
    return inputs, cuts


def _chosen(path: Path, channels: Sequence[str], wanted: Sequence[str]) -> list[str]:
    """Return the channels that are named, or lie in a region that is; all if none is named."""
    where = dict(zip(channels, regions(channels), strict=True))
    found = {
        name: [c for c in channels if c == canonical(name) or where[c] == name] for name in wanted
    }
    if absent := [name for name, sites in found.items() if not sites]:
        raise InputError(
            f"{path}: it has no signal at {', '.join(absent)}. Choose from {', '.join(channels)}."
        )
    return list(dict.fromkeys(site for sites in found.values() for site in sites) or channels)


def _reference(inputs: Inputs) -> str:
    asked = (inputs.cleaning or CleaningOptions()).reference
    if not Layout(inputs.channels).reference_channels(asked).any():
        return "none"
    return "average" if asked == "auto" else asked


def _with_rehearsal(run: Run, baselines: Sequence[Span], cleaning_s: float) -> Run:
    """Play the opening twice, and label only the second playing.

    Cleaning fits itself to the first, so the baseline is cleaned just as what is compared with it.
    """
    rehearsal_s = np.ceil(cleaning_s) + 2
    shift_s = rehearsal_s + _PAUSE_S

    def twice(chunk: Chunk) -> Chunk:
        opening = chunk[: np.count_nonzero(chunk.times < rehearsal_s)]
        return concatenated([opening, replace(chunk, times=chunk.times + shift_s)])

    def label(t: float) -> str:
        return BASELINE_LABEL if any(b.start_s <= t < b.end_s for b in baselines) else "task"

    edges = {0.0, run.recording.duration_s + 1}
    edges |= {max(t, 0.0) for span in baselines for t in (span.start_s, span.end_s)}
    spans = tuple(Span(a + shift_s, b + shift_s, label(a)) for a, b in pairwise(sorted(edges)))
    chunks = [twice(chunk) for chunk in run.recording.chunks]
    return Run(run.path, replace(run.recording, chunks=chunks), spans)


def _morlet_db(x: Array, sound: Mask, at_baseline: Mask) -> Array:
    """Return (n_windows, n_frequencies, n_channels) against the baseline; NaN within it."""
    batches = np.split(x, range(_BATCH, len(x), _BATCH))
    powers = [morlet_power(each, INPUTS.rate_hz, FREQUENCIES_HZ, INPUTS.step_s) for each in batches]
    levels_db = np.where(sound[:, None], _decibels(np.concatenate(powers)), np.nan)
    change_db = levels_db - known_median(levels_db[at_baseline])
    return np.where(at_baseline[:, None, None], np.nan, change_db)


def _of_electrode(site: str, x: Array, morlet_db: Array) -> Iterator[tuple[Feature, Array]]:
    """Take (n_windows, n_samples, 1), and give each feature's value in every window."""
    power_db = _decibels(band_power(x, INPUTS.rate_hz))
    for row, (band, (low_hz, high_hz)) in enumerate(EEG_BANDS_HZ.items()):
        change_db = morlet_db[:, slice(*FREQUENCIES_HZ.searchsorted([low_hz, high_hz]))]
        yield Feature(BAND_POWER, f"{site} {band} (dB)"), power_db[:, row, 0]
        yield Feature(MORLET, f"{site} {band} change (dB)"), change_db.mean(axis=1)
    spectral_bits = spectral_entropy(x, INPUTS.rate_hz, coherence.COHERENCE_BANDS_HZ["broad"])
    yield Feature(ENTROPY, f"{site} amplitude entropy"), amplitude_entropy(x)[:, 0]
    yield Feature(ENTROPY, f"{site} spectral entropy"), spectral_bits[:, 0]


def _of_hemispheres(
    x: Array, sound: Mask, channels: Sequence[str]
) -> Iterator[tuple[Feature, Array]]:
    if not (social := coherence.social_brain_columns(channels)):
        return
    length = round(coherence.SEGMENT_S * INPUTS.rate_hz)
    starts = np.arange(0, round(INPUTS.step_s * INPUTS.rate_hz), length // 2)
    segments = x[:, :, social][:, starts[:, None] + np.arange(length)]
    spectra = coherence.segment_spectra(segments, INPUTS.rate_hz)
    sides = np.full((len(x), 2, len(coherence.COHERENCE_BANDS_HZ)), np.nan)
    usable = np.flatnonzero(sound[:, social].all(axis=1))
    for end in range(COHERENCE_WINDOWS, len(usable) + 1):
        pooled = np.concatenate(spectra[usable[end - COHERENCE_WINDOWS : end]])
        sides[usable[end - 1]] = coherence.coherence_of_spectra(pooled, length, INPUTS.rate_hz)
    for index, side in enumerate(("left", "right")):
        for row, band in enumerate(coherence.COHERENCE_BANDS_HZ):
            yield Feature(COHERENCE, f"{side} {band} coherence"), sides[:, index, row]


def _decibels(power_uv2: Array) -> Array:
    return 10 * np.log10(power_uv2 + _FLOOR_UV2)
