"""How often a study cries wolf on real people, and whether it finds what is planted in others.

    python -m bench.studies [--cache FOLDER]

This takes several minutes. The real people need INSULA_DATA.
"""

import argparse
import os
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from joblib import cpu_count

from bench.harness import show
from insula.models.evaluation.groups import SIGNIFICANCE
from insula.models.study.discriminant import tell_apart
from insula.models.study.table import Table
from insula.service.offline.study import decoding, eeg_markers, wristband
from insula.service.offline.study.cohort import Cohort
from insula.service.offline.study.options import Options
from insula.service.offline.study.workers import Workers
from insula.service.sources.files.tables import write_csv
from scripts.simulated_cohort import PEOPLE, write_cohort

STUDIES = {"wristband": wristband, "eeg-markers": eeg_markers, "decoding": decoding}
N_SPLITS = 200
N_DECODING_SPLITS = 60


def arbitrary_groups(data: Path, folder: Path, workers: Workers) -> None:
    """Deal the real people into two groups at random, many times over."""
    files = sorted((data / "arousal/hongn").glob("*.zip"))
    rows = [(path.stem, path, "ab"[index % 2]) for index, path in enumerate(files)]
    write_csv(manifest := folder / "hongn.csv", ("participant", "file", "group"), rows)
    table = wristband.features(Cohort.read(manifest), Options(), workers)[0].table
    rng = np.random.default_rng(0)
    splits: list[Table] = [replace(table, y=rng.permutation(table.y)) for _ in range(N_SPLITS)]
    scores = workers.run("Splitting", [partial(tell_apart, split) for split in splits])
    found = 100 * float(np.mean([each.validated for each in scores]))
    show(f"hongn, {N_SPLITS} arbitrary splits: said to differ", found, "%", "5")
    show("  mean balanced accuracy", float(np.mean([each.balanced_accuracy for each in scores])))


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
        arbitrary_decoders(folder, workers)
        for recipe in STUDIES:
            for effect in (3.0, 0.0):
                planted(recipe, effect, folder, workers)


if __name__ == "__main__":
    main()
