"""How soon a model that guesses is found out, and how seldom a working one is condemned.

The trials are simulated: each is right or wrong by chance, independently of the others.
"""

import numpy as np
from msgspec.structs import replace

from insula.models.card import Card
from insula.models.shipped import DEMO_FOLDER
from insula.service.features.calibration.lapses import TrackRecord

N_RUNS, N_TRIALS = 200, 300
CARDS = ((2, 0.65), (2, 0.8), (4, 0.45), (4, 0.7))


def trials_until_lapse(card: Card, accuracy: float, rng: np.random.Generator) -> float:
    record = TrackRecord()
    for n, index in enumerate(rng.integers(len(card.classes), size=N_TRIALS), 1):
        record = record.after(card, card.classes[index], rng.random() < accuracy)
        if record.has_lapsed:
            return n
    return np.inf


def main() -> None:
    rng, shipped = np.random.default_rng(0), Card.read(DEMO_FOLDER)
    print(f"classes, accuracy, median trials to notice guessing, good runs lapsed of {N_RUNS}")
    for n_classes, accuracy in CARDS:
        card = replace(shipped, classes=tuple("abcd"[:n_classes]), balanced_accuracy=accuracy)
        guessing = [trials_until_lapse(card, 1 / n_classes, rng) for _ in range(N_RUNS)]
        working = [trials_until_lapse(card, accuracy, rng) for _ in range(N_RUNS)]
        print(n_classes, accuracy, np.median(guessing), np.isfinite(working).sum())


if __name__ == "__main__":
    main()
