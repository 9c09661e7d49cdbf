"""`eeg-markers`: band power, entropy, Morlet maps and coherence, compared between groups."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from insula.dsp.arrays import Array
from insula.dsp.eeg.coherence import SOCIAL_BRAIN
from insula.dsp.spectra import EEG_BANDS_HZ
from insula.models.study.classifiers import DENSE, classifier_accuracy, has_torch
from insula.models.study.selection import SELECTIONS
from insula.models.study.table import Table, known_median, stretches
from insula.service.offline.study import markers
from insula.service.offline.study.card import StudyCard
from insula.service.offline.study.cohort import Cohort
from insula.service.offline.study.comparison import Selected, compare, each_signal
from insula.service.offline.study.markers import Markers
from insula.service.offline.study.options import Options
from insula.service.offline.study.origin import Origin
from insula.service.offline.study.pages.comparison import comparison_page
from insula.service.offline.study.pages.spectra import marker_figures
from insula.service.offline.study.windows import tabulate
from insula.service.offline.study.workers import Workers

CLASSIFIERS = ("Random forest", "Logistic regression", "Bagging", "AdaBoost")
# Those that the paper tries with and without a selection of features.
AFTER_SELECTION = ("Linear SVM", "Logistic regression", "Naive Bayes", DENSE)
CONVNET = "1-D ConvNet"
N_MAP_STEPS = 40


def study(cohort: Cohort, options: Options, workers: Workers) -> tuple[StudyCard, str]:
    """Return the card, and the report as HTML."""
    cohort.require_groups()
    measured = workers.measure(markers.measure, Markers, cohort.each_file, options)
    tabled = tabulate(cohort, cohort.by_person([each.windows for each in measured]))
    trials = dict(each_signal(tabled.table, CLASSIFIERS))
    power = tabled.table.of_signal(markers.BAND_POWER)
    if has_torch() and power.features:
        trials[CONVNET, markers.BAND_POWER] = partial(_convnet_accuracy, power)
    comparison = compare(
        tabled,
        trials,
        workers,
        Origin.joined(each.origin for each in measured),
        notes=list(_notes(measured)),
        recipe="eeg-markers",
        selections=_selections(tabled.table, workers),
        settings={
            "window_s": markers.INPUTS.length_s,
            "step_s": markers.INPUTS.step_s,
            "reference": ", ".join(_references(measured)),
        },
    )
    maps = _morlet_maps(cohort, measured, tabled.table.groups)
    return comparison.card, comparison_page(comparison, marker_figures(tabled.table, maps))


def _selections(table: Table, workers: Workers) -> tuple[Selected, ...]:
    pairs = [(c, s) for c in AFTER_SELECTION for s in SELECTIONS if c != DENSE or has_torch()]
    calls = [partial(classifier_accuracy, table, *pair) for pair in pairs]
    accuracies = workers.run("Selecting features", calls)
    return tuple(Selected(*pair, each) for pair, each in zip(pairs, accuracies, strict=True))


def _references(measured: Sequence[Markers]) -> list[str]:
    return sorted({each.reference for each in measured})


def _convnet_accuracy(power: Table) -> float:
    from insula.models.study.convnet import convnet_accuracy

    return convnet_accuracy(power, len(EEG_BANDS_HZ))


def _morlet_maps(cohort: Cohort, measured: Sequence[Markers], groups: Sequence[str]) -> Array:
    """Return (n_groups, n_steps, n_frequencies): the median over each group's people."""
    maps = []
    for own in cohort.by_person(measured):
        rows = np.vstack([each.morlet_db for each in own])
        maps.append(stretches(rows[np.isfinite(rows).all(axis=1)], N_MAP_STEPS))
    members = np.array([person.group for person in cohort.people])
    return np.array([known_median(np.array(maps)[members == group]) for group in groups])


def _notes(measured: Sequence[Markers]) -> Iterator[str]:
    usable = sum(each.n_usable for each in measured) / sum(each.n_windows for each in measured)
    if usable < 1:
        yield f"{1 - usable:.1%} of the EEG was left out for an artefact, a gap or a flat signal."
    if unlabelled := sum(not each.has_labelled_baseline for each in measured):
        yield (
            f"{unlabelled} of {len(measured)} recordings have no span labelled "
            f"{markers.BASELINE_LABEL}, so their opening stands for it."
        )
    if len(rates_hz := sorted({round(each.rate_hz, -1) for each in measured})) > 1:
        yield (
            f"Sampling rates differ (about {rates_hz[0]:g} to {rates_hz[-1]:g} Hz). "
            "If devices differ by group, so will the features."
        )
    if len(references := _references(measured)) > 1:
        yield f"References differ ({', '.join(references)}), and so will the features."
    if not any(f.signal == markers.COHERENCE for each in measured for f in each.windows.features):
        yield f"Coherence was not measured: it needs {', '.join(SOCIAL_BRAIN)}."
    if not has_torch():
        yield (
            f"The {CONVNET} was not run, nor the dense network, as PyTorch is absent: "
            "`pip install 'insula[deep]'`."
        )
