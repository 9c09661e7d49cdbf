import edfio
import pytest

from insula.dsp.errors import InputError
from insula.service.offline.reporting.spreadsheet import write_csv
from insula.service.offline.training.order import Order, fulfil
from support import decoders

# Four takes of a patient with strong alpha, and four of a control without.
TAKES = [("ann", "positive"), ("bob", "negative")] * 4


def train(folder, recipe="state", **fields):
    order = Order(recipe=recipe, out=str(folder / "model"), **{"files": [], **fields})
    return fulfil(order, lambda done, total: None)


def write_takes(folder, is_named):
    for seed, (name, label) in enumerate(TAKES):
        eeg = decoders.spans([label], seed, span_s=4).recording.get("eeg")
        signals = [
            edfio.EdfSignal(values, 128, label=channel, physical_dimension="uV")
            for channel, values in zip(eeg.stream.channels, eeg.values.T, strict=True)
        ]
        patient = edfio.Patient(code=name if is_named else "X")
        edfio.Edf(signals, patient=patient, annotations=()).write(folder / f"{seed}.edf")
        write_csv(folder / f"{seed}.labels.csv", ["start_s", "end_s", "label"], [(0, 4, label)])
    return sorted(map(str, folder.glob("*.edf")))


def test_one_patient_against_one_control_is_not_validated_once_they_are_named(tmp_path):
    assumed = train(tmp_path, files=write_takes(tmp_path, is_named=False))
    assert assumed.validated and "taken to be one person's" in assumed.notes[-1]
    assert "if all of the recordings are one person's" in assumed.verdict
    rows = [(name, f"{seed}.edf") for seed, (name, _) in enumerate(TAKES)]
    write_csv(tmp_path / "manifest.csv", ["participant", "file"], rows)
    listed = train(tmp_path, manifest=str(tmp_path / "manifest.csv"))
    named = train(tmp_path, files=write_takes(tmp_path, is_named=True))
    for card in (listed, named):
        assert not card.validated and "four people of each class" in card.verdict


def test_recordings_or_a_manifest_are_needed(tmp_path):
    with pytest.raises(InputError, match="--manifest"):
        train(tmp_path)


def test_tries_are_counted_until_one_passes(tmp_path):
    cards = []
    for seed, peak_uv in enumerate([0, 0, 60, 60]):
        run = decoders.trials(60, seed, peak_uv=peak_uv)
        cards.append(
            train(tmp_path, "erp", files=[str(decoders.write_csv(run, tmp_path / "a.csv"))])
        )
    assert [card.tries for card in cards] == [1, 2, 3, 1]
    assert [card.validated for card in cards] == [False, False, True, True]
    assert cards[1].threshold == pytest.approx(0.005) and "try 2" in cards[1].notes[-1]
