from typing import Annotated

import msgspec
import pytest

from insula.service.events import event_types
from insula.service.events.base import Event, Reading
from insula.service.events.measures import Shown, Tile, measures_of

MEASURES = measures_of(event_types().values())
RELEASED_COLUMNS = [
    ("bpm", "Heart rate", "bpm", 0, "heart_rate", "bpm", "valid"),
    ("rmssd_ms", "RMSSD", "ms", 0, "hrv", "rmssd_ms", "valid"),
    ("sdnn_ms", "SDNN", "ms", 0, "hrv", "sdnn_ms", "sdnn_valid"),
    ("coherence", "Coherence", "", 2, "hrv", "coherence", "coherence_valid"),
    ("arousal", "Arousal", "", 2, "arousal", "level", "valid"),
    ("eda_us", "Skin conductance", "µS", 2, "eda", "level_us", "valid"),
    ("breaths_per_min", "Breathing", "/min", 1, "respiration", "breaths_per_min", "valid"),
    ("celsius", "Skin temperature", "°C", 1, "temperature", "celsius", "valid"),
    ("spo2_pct", "Oxygen saturation", "%", 0, "spo2", "percent", "valid"),
    ("pupil_size", "Pupil size", "", 1, "pupil", "size", "valid"),
    ("alpha", "EEG alpha share", "", 2, "eeg_bands", "alpha", "valid"),
]


def declared(hint, base=Reading):
    event = msgspec.defstruct("Odd", [("value", hint)], bases=(base,), tag="odd", kw_only=True)
    return measures_of([event])


def test_the_released_columns_keep_their_meaning_and_their_order():
    columns = [(m.column, m.label, m.unit, m.digits, m.event, m.field, m.flag) for m in MEASURES]
    assert [column for column in columns if column in RELEASED_COLUMNS] == RELEASED_COLUMNS


def test_no_two_measures_share_a_column():
    columns = [measure.column for measure in MEASURES if measure.column]
    assert len(set(columns)) == len(columns)


def test_a_label_and_a_unit_are_enough_for_a_tile_and_a_column():
    (measure,) = declared(Annotated[float, Shown("Odd", "ms", digits=1)])
    assert (measure.column, measure.tile) == ("value", Tile(label="Odd", unit="ms", digits=1))


@pytest.mark.parametrize(
    ("hint", "base", "cause"),
    [
        (Annotated[str, Shown("Odd")], Reading, "must be an int or a float"),
        (Annotated[float, Shown("Odd", flag="sound")], Reading, "needs a bool `sound`"),
        (Annotated[float, Shown("Odd")], Event, "needs a bool `valid`"),
    ],
)
def test_only_a_number_with_a_flag_can_be_shown(hint, base, cause):
    with pytest.raises(TypeError, match=cause):
        declared(hint, base)
