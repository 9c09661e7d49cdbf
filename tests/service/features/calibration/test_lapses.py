import asyncio

import numpy as np
import pytest
from msgspec.structs import replace

from insula.models.shipped import demo_model
from insula.service.events.core import Marker
from insula.service.features.calibration.lapses import Lapses, TrackRecord
from insula.service.pipeline.decoding.predictions import predict
from insula.service.store import Store
from support.live import bare_service


def card_of(n_classes, accuracy):
    return replace(demo_model().card, classes=tuple("abcd"[:n_classes]), balanced_accuracy=accuracy)


def trials_until_lapse(card, accuracy, seed, most=300):
    rng, record = np.random.default_rng(seed), TrackRecord()
    for n in range(most):
        truth = card.classes[rng.integers(len(card.classes))]
        if (record := record.after(card, truth, rng.random() < accuracy)).has_lapsed:
            return n
    return most


@pytest.mark.parametrize(("n_classes", "accuracy"), [(2, 0.8), (4, 0.6)])
def test_guessing_is_soon_noticed_and_a_working_model_is_left_alone(n_classes, accuracy):
    card = card_of(n_classes, accuracy)
    assert np.median([trials_until_lapse(card, 1 / n_classes, seed) for seed in range(30)]) < 50
    assert sum(trials_until_lapse(card, accuracy, seed) < 300 for seed in range(30)) <= 1


def test_always_naming_the_common_class_is_guessing():
    card, record = card_of(2, 0.8), TrackRecord()
    for truth in "aaaab" * 40:
        record = record.after(card, truth, truth == "a")
    assert record.has_lapsed


def test_a_lapse_makes_predictions_invalid_outlives_a_restart_and_can_end(tmp_path):
    store, model = Store(tmp_path), demo_model()
    store.add_participant("ada")
    example = np.zeros(model.card.inputs.shape)

    async def sit(n_trials, is_right):
        """Return the reasons of the predictions of some trials."""
        service, reasons = bare_service(store, [model]), []
        service.attach(Lapses(store))
        async with service.running():
            lane = await service.restored("ada")
            context = await lane.call(lambda person: person.context)
            context.simulated = True
            for t in range(1, 1 + n_trials):
                guess = predict(context, model, example, t=t + 1, marker_t=t)
                others = [name for name in model.card.classes if name != guess.label]
                lane.emit([Marker(t=t, label=guess.label if is_right else others[t % 3]), guess])
                reasons.append(guess.reason)
        return reasons

    failing = asyncio.run(sit(30, is_right=False))
    assert (failing[:8], failing[-1]) == ([""] * 8, "lapsed")
    mending = asyncio.run(sit(30, is_right=True))
    assert (mending[:3], mending[-1]) == (["lapsed"] * 3, "")
