"""`pulse-shape`: the contour of each person's mean pulse, from a few seconds of PPG or more."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from insula.dsp.arrays import Array
from insula.dsp.errors import InputError
from insula.dsp.heart import shape
from insula.dsp.heart.shape import Pulse
from insula.models.study.discriminant import correlated
from insula.models.study.table import Feature, known_median
from insula.service.offline.study.card import StudyCard
from insula.service.offline.study.cohort import Cohort
from insula.service.offline.study.comparison import compare, each_signal
from insula.service.offline.study.options import Options
from insula.service.offline.study.origin import Origin
from insula.service.offline.study.pages.comparison import comparison_page
from insula.service.offline.study.pages.pulses import pulse_figure
from insula.service.offline.study.windows import Tabled, Windows, tabulate
from insula.service.offline.study.workers import Workers
from insula.service.offline.study.wristband import CLASSIFIERS

FEATURES = tuple(Feature("pulse shape", name) for name in shape.FEATURE_NAMES)
# A window is the mean of up to this many pulses. More is smoother, and hides more change.
PULSES_A_WINDOW = 20
# Pulses are sought in pieces this long at most, so that an artefact spoils little around it.
PIECE_S = 10.0
# A long recording gives this many pieces, evenly spread. More costs time and adds little.
MOST_PIECES = 180
# Samples further apart than this belong to separate stretches. Less takes jitter for a gap.
GAP_S = 0.1


@dataclass(frozen=True)
class Measured:
    pulses: list[Pulse]
    rate_hz: float
    origin: Origin


def study(cohort: Cohort, options: Options, workers: Workers) -> tuple[StudyCard, str]:
    """Return the card, and the report as HTML."""
    tabled, means, measured = features(cohort, options, workers)
    comparison = compare(
        tabled,
        each_signal(tabled.table, CLASSIFIERS),
        workers,
        Origin.joined(each.origin for each in measured),
        notes=list(_notes(measured)),
        discriminant=correlated,
        recipe="pulse-shape",
        settings={"pulses_a_window": PULSES_A_WINDOW},
    )
    waves = np.array([known_median(np.array([p.wave for p in each])) for each in means if each])
    figure = pulse_figure(waves, tabled.table.y, tabled.table.groups)
    return comparison.card, comparison_page(comparison, [figure])


def features(
    cohort: Cohort, options: Options, workers: Workers
) -> tuple[Tabled, list[list[Pulse]], list[Measured]]:
    """Return everyone's features, each person's mean pulses, and what each file gave."""
    cohort.require_groups()
    measured = workers.measure(measure, Measured, cohort.each_file, options)
    means = [_mean_pulses(files) for files in cohort.by_person(measured)]
    return tabulate(cohort, [[_windows(each)] for each in means]), means, measured


def measure(paths: Sequence[Path], options: Options) -> Measured:
    """Of several channels, take the one that shows most pulses."""
    run = options.read(paths[0])
    if (ppg := run.recording.get("ppg")) is None:
        kinds = ", ".join(chunk.stream.kind for chunk in run.recording.chunks)
        raise InputError(
            f"{paths[0]}: it holds no pulse wave (found: {kinds}). "
            "Check --column, or choose another recipe."
        )
    if (rate_hz := ppg.stream.rate_hz) < shape.LEAST_RATE_HZ:
        raise InputError(
            f"{paths[0]}: its pulse wave is sampled at {rate_hz:.3g} Hz, which cannot show a "
            f"shape. Record at {shape.LEAST_RATE_HZ:g} Hz or more, or check --rate."
        )
    by_channel = (
        shape.whole_pulses(_pieces(ppg.times, values, rate_hz), rate_hz)
        for values in np.asarray(ppg.values, np.float64).T
    )
    return Measured(max(by_channel, key=len), rate_hz, Origin.of([run]))


def _pieces(times_s: Array, values: Array, rate_hz: float) -> list[Array]:
    known = np.isfinite(values)
    stretches = np.split(values[known], np.flatnonzero(np.diff(times_s[known]) > GAP_S) + 1)
    pieces = [
        piece
        for stretch in stretches
        for piece in np.array_split(stretch, int(len(stretch) / (PIECE_S * rate_hz)) + 1)
    ]
    return pieces[:: -(-len(pieces) // MOST_PIECES)]


def _mean_pulses(files: Sequence[Measured]) -> list[Pulse]:
    """A person's files are pooled, since a short one may hold a single whole pulse."""
    pulses = [pulse for each in files for pulse in each.pulses]
    windows = np.array_split(np.arange(len(pulses)), max(-(-len(pulses) // PULSES_A_WINDOW), 1))
    return list(filter(None, (shape.mean_pulse([pulses[i] for i in rows]) for rows in windows)))


def _windows(means: Sequence[Pulse]) -> Windows:
    return Windows(FEATURES, np.reshape(list(map(shape.features, means)), (-1, len(FEATURES))))


def _notes(measured: Sequence[Measured]) -> Iterator[str]:
    counts = [len(each.pulses) for each in measured]
    yield f"The typical recording gave {np.median(counts):.0f} whole pulses."
    yield "A pulse's shape also depends on the sensor, its filters, its place and its pressure."
    if len(rates_hz := sorted({round(each.rate_hz, -1) for each in measured})) > 1:
        yield (
            f"Sampling rates differ (about {rates_hz[0]:g} to {rates_hz[-1]:g} Hz). "
            "If devices differ by group, so will the features."
        )
