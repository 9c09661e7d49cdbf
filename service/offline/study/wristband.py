"""`wristband`: pulse, intervals, skin and temperature in long windows (Mayor Torres 2020, 4.4)."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from insula.dsp.body.features import FEATURE_NAMES
from insula.dsp.errors import InputError
from insula.dsp.heart import hrv
from insula.models.study.table import Feature
from insula.service.offline.study.card import StudyCard
from insula.service.offline.study.cohort import Cohort
from insula.service.offline.study.comparison import compare, each_signal
from insula.service.offline.study.options import Options
from insula.service.offline.study.origin import Origin
from insula.service.offline.study.pages.comparison import comparison_page
from insula.service.offline.study.windows import Tabled, Windows, tabulate
from insula.service.offline.study.workers import Workers
from insula.service.pipeline.body.recorded import RecordedBody
from insula.service.signals import Kind

CLASSIFIERS = (
    "AdaBoost",
    "Random forest",
    "Linear SVM",
    "Nearest neighbours",
    "Naive Bayes",
    "Decision tree",
)
# The first is the shortest of Mayor Torres (2020). The others serve shorter recordings.
WINDOWS_S = (900.0, 300.0, 60.0, 30.0)
FEWEST_WINDOWS = 3
KINDS: tuple[Kind, ...] = ("ppg", "ecg", "ibi", "hr", "eda", "temp")

# Which of the body features belong to each signal.
_PATTERNS = {"pulse": "PPG|PeakAmp", "interval": "NN|SSD|SDSD|^V?LF|^HF|^Ra|HR$", "skin": "EDA|SCR"}
FEATURES = (
    *(
        Feature(s, name)
        for s, p in _PATTERNS.items()
        for name in FEATURE_NAMES
        if re.search(p, name)
    ),
    Feature("interval", "pNN30"),
    Feature("skin", "stdEDA"),
    *(Feature("temperature", f"{name}Temp") for name in ("mean", "std", "min", "max", "slope")),
)


@dataclass(frozen=True)
class Measured:
    by_length: dict[float, Windows]
    origin: Origin


def study(cohort: Cohort, options: Options, workers: Workers) -> tuple[StudyCard, str]:
    """Return the card, and the report as HTML."""
    tabled, origin, window_s = features(cohort, options, workers)
    trials, settings = each_signal(tabled.table, CLASSIFIERS), {"window_s": window_s}
    comparison = compare(tabled, trials, workers, origin, recipe="wristband", settings=settings)
    return comparison.card, comparison_page(comparison)


def features(cohort: Cohort, options: Options, workers: Workers) -> tuple[Tabled, Origin, float]:
    """Return everyone's features, where they came from, and the length of their windows."""
    cohort.require_groups()
    measured = workers.measure(measure, Measured, cohort.each_file, options)
    window_s = options.window_s or _longest_window_s(cohort, measured)
    people = cohort.by_person([each.by_length[window_s] for each in measured])
    remedy = "check their length and signals, or use pulse-shape for a few seconds of pulse"
    tabled = tabulate(cohort, people, remedy)
    return tabled, Origin.joined(each.origin for each in measured), window_s


def measure(paths: Sequence[Path], options: Options) -> Measured:
    """Measure every length of window, since the one to use depends on the other recordings."""
    take = options.read(paths[0])
    recording = take.recording
    if not any(map(recording.get, KINDS)):
        kinds = ", ".join(chunk.stream.kind for chunk in recording.chunks)
        raise InputError(
            f"{paths[0]}: it holds no heart, skin or temperature signal (found: {kinds}). "
            "Check --column, or choose another recipe."
        )
    body = RecordedBody.of(recording, options.config)
    lengths_s = [options.window_s] if options.window_s else WINDOWS_S
    by_length = {each: _windows(body, recording.duration_s, each) for each in lengths_s}
    return Measured(by_length, Origin.of([take]))


def _windows(body: RecordedBody, duration_s: float, length_s: float) -> Windows:
    # The last sample stands for the moment after it too.
    starts_s = np.arange((duration_s + 0.5) // length_s) * length_s
    rows = [_features(body, start_s, start_s + length_s) for start_s in starts_s.tolist()]
    return Windows(FEATURES, np.reshape(rows, (-1, len(FEATURES))))


def _features(body: RecordedBody, start_s: float, end_s: float) -> list[float]:
    """Return the body features, and the few that Mayor Torres (2020) adds to them."""
    found = dict(zip(FEATURE_NAMES, body.features(start_s, end_s).tolist(), strict=True))
    history = body.history
    if np.isfinite(found["pNN50"]):
        ibi_ms = history.beats.between(start_s, end_s)[:, 1]
        found["pNN30"] = hrv.time_domain(ibi_ms, np.isfinite(ibi_ms)).pnn30_pct
    if np.isfinite(found["meanEDA"]):
        found["stdEDA"] = history.eda.between(start_s, end_s)[:, 1].std()
    times_s, celsius = history.temp.between(start_s, end_s).T
    if len(celsius) > 1 and np.ptp(times_s) > (end_s - start_s) / 2:
        found.update(meanTemp=celsius.mean(), stdTemp=celsius.std())
        found.update(minTemp=celsius.min(), maxTemp=celsius.max())
        found["slopeTemp"] = np.polyfit((times_s - start_s) / 60, celsius - celsius[0], 1)[0]
    return [found.get(feature.name, np.nan) for feature in FEATURES]


def _longest_window_s(cohort: Cohort, measured: Sequence[Measured]) -> float:
    """Return the longest that loses nobody, and of which most people have a few."""
    owner = np.repeat(np.arange(len(cohort.people)), [len(p.sources) for p in cohort.people])
    counts = {
        length_s: np.bincount(
            owner, [len(m.by_length[length_s].columns(FEATURES)) for m in measured]
        )
        for length_s in WINDOWS_S
    }
    most_people = np.count_nonzero(counts[WINDOWS_S[-1]])
    fitting = (
        length_s
        for length_s, each in counts.items()
        if np.count_nonzero(each) >= most_people and np.median(each) >= FEWEST_WINDOWS
    )
    return next(fitting, WINDOWS_S[-1])
