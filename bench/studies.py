"""How often a study cries wolf on real people, and whether it finds what is planted in others.

    python -m bench.studies [--cache FOLDER]

This takes several minutes. The real people need INSULA_DATA.
"""

import argparse
import os
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from joblib import cpu_count

from bench.harness import show
from insula.models.evaluation import evaluate
from insula.models.evaluation.groups import SIGNIFICANCE
from insula.models.recipe import Recipe
from insula.models.study.covariates import addition, each_pair
from insula.models.study.discriminant import Discriminant, correlated, diagonal, tell_apart
from insula.models.study.statistics import feature_differences
from insula.models.study.svm import fit_svm
from insula.models.study.table import Table
from insula.service.offline.reporting.spreadsheet import write_csv
from insula.service.offline.study import (
    decoding,
    eeg_markers,
    epochs,
    game_events,
    pulse_shape,
    wristband,
)
from insula.service.offline.study.cohort import Cohort
from insula.service.offline.study.comparison import headline
from insula.service.offline.study.contrasts import Events
from insula.service.offline.study.options import Options
from insula.service.offline.study.workers import Workers
from scripts.simulated_cohort import PEOPLE, write_cohort

STUDIES = {
    "wristband": wristband,
    "pulse-shape": pulse_shape,
    "eeg-markers": eeg_markers,
    "decoding": decoding,
    "game-events": game_events,
}
N_SPLITS = 200
N_DRAWN = 60
N_DECODING_SPLITS = 60


def arbitrary_groups(data: Path, folder: Path, workers: Workers) -> None:
    """Deal the real people into two groups at random, many times over."""
    files = sorted((data / "arousal/hongn").glob("*.zip"))
    rows = [(path.stem, path, "ab"[index % 2]) for index, path in enumerate(files)]
    write_csv(manifest := folder / "hongn.csv", ("participant", "file", "group"), rows)
    table = wristband.features(Cohort.read(manifest), Options(), workers)[0].table
    rng = np.random.default_rng(0)
    splits: list[Table] = [replace(table, y=rng.permutation(table.y)) for _ in range(N_SPLITS)]
    said = workers.run("Splitting", [partial(said_to_differ, split) for split in splits])
    show_share(f"hongn, {N_SPLITS} arbitrary splits: said to differ", said)


def said_to_differ(table: Table, discriminant: Discriminant = diagonal) -> bool:
    return headline(tell_apart(table, None, discriminant), table, feature_differences(table))[0]


def show_share(label: str, found: Sequence[bool]) -> None:
    show(label, 100 * float(np.mean(found)), "%", "5")


def hypertension(data: Path, workers: Workers) -> None:
    """Compare the true groups; then groups that are arbitrary, or that depend on age alone."""
    cohort = Cohort.read(data / "pressure/manifest.csv", covariates=("age", "bmi"))
    tabled = pulse_shape.features(cohort, Options(), workers)[0]
    table, covariates = tabled.table, tabled.cohort.covariate_values
    for each in each_pair(table, covariates, correlated):
        print(each, flush=True)
    rng, said, added = np.random.default_rng(0), [], []
    for _ in range(N_SPLITS):
        rows = rng.permutation(len(table.y)) < N_DRAWN
        drawn, known = replace(table.of_people(rows), groups=("a", "b")), covariates[rows]
        said.append(said_to_differ(replace(drawn, y=rng.permutation(N_DRAWN) % 2), correlated))
        by_age = rng.normal(known[:, 0], known[:, 0].std())
        aged = replace(drawn, y=(by_age > np.median(by_age)).astype(np.int64))
        added.append(addition(aged, cohort.covariates, known, correlated).signals_add)
    show_share(f"pressure, {N_SPLITS} arbitrary splits of {N_DRAWN}: said to differ", said)
    show_share("  groups that depend on age alone: signals said to add", added)


def arbitrary_outcomes(folder: Path, workers: Workers) -> None:
    """Call simulated people's matches wins and losses at random."""
    cohort = Cohort.read(write_cohort(folder / "game", PEOPLE["game-events"], n_people=4))
    played = workers.measure(epochs.measure, epochs.Played, cohort.each_file, Options())
    events = Events.of(cohort.by_person(played))
    assert events
    matches, rng = events.examples(events.outcomes), np.random.default_rng(0)
    recipe = Recipe(name="svm", inputs=matches.inputs, fit=fit_svm)
    dealt = (replace(matches, y=rng.permutation(matches.y)) for _ in range(N_SPLITS))
    told = [evaluate(recipe, each).scores.validated for each in dealt]
    show_share(f"game-events, simulated, {N_SPLITS} arbitrary outcomes: told apart", told)


def arbitrary_decoders(folder: Path, workers: Workers) -> None:
    """Deal simulated people, in whom nothing is planted, into two groups at random."""
    cohort = Cohort.read(write_cohort(folder / "decoding", PEOPLE["decoding"], effect=0.0))
    pooled, rng = decoding.decode(cohort, Options(), workers), np.random.default_rng(0)
    calls = []
    for _ in range(N_DECODING_SPLITS):
        groups = rng.permutation([person.group for person in cohort.people]).tolist()
        people = tuple(replace(p, group=g) for p, g in zip(cohort.people, groups, strict=True))
        split = replace(pooled, cohort=replace(cohort, people=people))
        calls.append(partial(decoding.between_groups, split))
    least = [min(test.p_corrected for test in tests) for tests in workers.run("Splitting", calls)]
    found = 100 * float(np.mean(np.less(least, SIGNIFICANCE)))
    show(f"decoding, simulated, {len(calls)} arbitrary splits: said to differ", found, "%", "5")


def planted(recipe: str, effect: float, folder: Path, workers: Workers) -> None:
    manifest = write_cohort(folder / recipe, PEOPLE[recipe], effect=effect)
    card, _ = STUDIES[recipe].study(Cohort.read(manifest), Options(), workers)
    print(f"{recipe}, simulated, effect {effect:g}: {card.verdict}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cache", type=Path, help="keep features here, for the next run")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        workers = Workers(parser.parse_args().cache or folder / "cache", cpu_count())
        if data := os.environ.get("INSULA_DATA"):
            arbitrary_groups(Path(data).resolve(), folder, workers)
            hypertension(Path(data), workers)
        arbitrary_outcomes(folder, workers)
        arbitrary_decoders(folder, workers)
        for recipe in STUDIES:
            for effect in (3.0, 0.0):
                planted(recipe, effect, folder, workers)


if __name__ == "__main__":
    main()
