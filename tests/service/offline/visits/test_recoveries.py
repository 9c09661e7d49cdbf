import csv
from dataclasses import replace

import pytest

from insula.service.events.core import State
from insula.service.offline.visits.clinic import Member, clinic_csv
from insula.service.offline.visits.readings import read_readings
from insula.service.offline.visits.recoveries import Recoveries, count_recoveries
from insula.service.offline.visits.report import visit_report, visits_report
from insula.service.offline.visits.summary import summarise
from insula.service.store.edits import add_edit
from insula.service.store.rows import ParticipantRow, RecordingRow
from support.visits import beats_of, record, worn

SURGES_S, RECOVERIES_S = (10, 30, 40), (2, 18, 20, 54)
PERSON = ParticipantRow("p", "", "")
ROW = RecordingRow("r", "p", "2024-02-01T10:00:00+00:00", "2024-02-01T10:01:00+00:00")


@pytest.fixture(scope="module")
def readings(tmp_path_factory):
    markers = dict.fromkeys(SURGES_S, "game:surge") | dict.fromkeys(RECOVERIES_S, "game:recovery")
    signals = worn(beats_of((60, 800, 40)), dict(sorted(markers.items())))
    return read_readings(record(tmp_path_factory.mktemp("visit") / "r.xdf", signals))


def test_a_surge_is_recovered_from_once_and_not_in_an_excluded_span(readings, tmp_path):
    assert count_recoveries(readings) == Recoveries(3, 2, 11.0)
    span = add_edit(tmp_path / "r.xdf", "span", 45, 50, "")
    assert count_recoveries(replace(readings, exclusions=[span])) == Recoveries(2, 1, 8.0)


def test_a_steered_players_visit_is_called_simulated(readings, tmp_path):
    signals = worn(beats_of((5, 800, 40)))
    steered = record(tmp_path / "s.xdf", signals, events=[State(t=1.0, simulated=True)])
    assert (readings.simulated, read_readings(steered).simulated) == (False, True)


def test_the_reports_and_the_export_hold_the_counts(readings):
    summary = summarise(readings)
    assert "<dt>Recoveries</dt><dd>2</dd>" in visit_report(PERSON, ROW, readings)
    assert "Median time to recover" in visits_report(PERSON, [(ROW, summary)])
    table = clinic_csv([Member(PERSON, {}, [ROW])], {"r": summary}, names=False)
    [row] = csv.DictReader(table.decode("utf-8-sig").splitlines())
    assert (row["visit_surges"], row["visit_recoveries"]) == ("3", "2")
