import math

import pytest

from insula.dsp.errors import InputError
from insula.service.sources.files.tables import (
    Span,
    labels_beside,
    read_labels,
    read_manifest,
    read_reference,
)


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.mark.parametrize(
    "content",
    [
        "start_s,end_s,label\n0,30.5,détente\n90,120,task\n",
        "Session 1\n\nLabel;Start (s);END\ndétente;0;30,5\n\n task ;90;120\n".encode("cp1252"),
        "onset_ms\toffset_ms\tcondition\n0\t30500\tde\u0301tente\n9e4\t12e4\ttask".encode("utf-16"),
        "start,end,label\n0:00,0:30.5,détente\n1.5 min,120 s,task\n",
    ],
)
def test_labels_as_people_type_them(saved, content):
    assert read_labels(saved(content)) == [Span(0, 30.5, "détente"), Span(90, 120, "task")]


def test_a_slip_of_case_is_not_a_new_class(saved):
    spans = read_labels(saved("start_s,end_s,label\n0,1,Rest.\n1,2,rest\n2,3,REST\n"))
    assert {span.label for span in spans} == {"rest"}


def test_ratings_may_stand_in_for_labels(saved):
    spans = read_labels(saved("start_s,end_s,Valence,comment\n0,30,7,fine\n"))
    assert spans == [Span(0, 30, "", {"valence": 7})]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("start_s,label\n0,rest\n", r"no column end_s \(found: start_s, label\)"),
        ("start_s,end_s,label\n", "no rows"),
        ("start_s,end_s,label\n60,30,rest\n", "starts at 60 s and ends at 30 s"),
        ("start_s,end_s,label\n0,30,\n", "line 2, column label: '' is empty"),
        ("start_s,end_s,label\n0,,rest\n", "line 2, column end_s"),
        ("start_s,end_s,label\n0,30,покой\n".encode("cp1251"), "CSV UTF-8"),
    ],
)
def test_bad_labels_are_refused_with_their_cause(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_labels(saved(content))


def test_references_come_in_time_order_without_their_blanks(saved):
    rates = read_reference(saved("Start;End;HR (bpm)\n2;10;71,5\n4;12;\n0;8;70\n"))
    assert (rates.start_s.tolist(), rates.bpm.tolist()) == ([0, 2], [70, 71.5])
    assert read_reference(saved("beat_s\n1,034\n0,4\n")).beat_s.tolist() == [0.4, 1.034]
    assert read_reference(saved("R peak (ms)\n400\n")).beat_s.tolist() == [0.4]


def test_a_spoilt_first_row_is_not_taken_for_units(saved):
    assert read_reference(saved("beat\nms\n400\n")).beat_s.tolist() == [0.4]
    with pytest.raises(InputError, match="line 2, column beat_s"):
        read_reference(saved("beat_s\nabout 0.4\n1.0\n1.7\n"))


def test_a_manifest_finds_files_from_its_own_folder(saved, tmp_path):
    first, second = read_manifest(
        saved("Subject,File,Group,ADOS\n007,eeg\\a.edf,x,3\n8,b.edf,y,\n")
    )
    assert (first.participant, first.file) == ("007", tmp_path / "eeg" / "a.edf")
    assert first.scores == {"ados": 3}
    assert math.isnan(second.scores["ados"])


@pytest.mark.parametrize(
    ("cells", "scores", "warns"),
    [
        (["9 years", "1 Year", "12"], [9, 1, 12], False),
        (["24,5 kg", "30kg", "n/a"], [24.5, 30, math.nan], False),
        (["12%", "", "7.5 %"], [12, math.nan, 7.5], False),
        (["9 years", "18 months", "4 years"], [], True),
        (["9 years", "8 years", "unsure"], [], True),
        (["3b", "4b", "2nd"], [], False),
        (["2 sensors fell off", "fine", "1.2.2024 am"], [], False),
    ],
)
def test_a_score_may_carry_one_unit(saved, caplog, cells, scores, warns):
    rows = "".join(f"p{n};{n}.edf;x;{cell}\n" for n, cell in enumerate(cells))
    entries = read_manifest(saved(f"participant;file;group;more\n{rows}"))
    read = [score for entry in entries for score in entry.scores.values()]
    assert read == pytest.approx(scores, nan_ok=True)
    assert ("column more is left out" in caplog.text) == warns


def test_labels_are_found_beside_a_recording_in_any_case(tmp_path):
    labels = tmp_path / "Run.1.Labels.CSV"
    labels.touch()
    assert labels_beside(tmp_path / "run.1.csv.gz") == labels
    assert labels_beside(tmp_path / "run.1") == labels
    assert labels_beside(tmp_path / "run.2.csv") is None


def test_a_date_with_dots_is_no_score_and_a_number_with_spaces_is_one(saved):
    rows = "p1;a.csv;x;15.01.2024;21 500\np2;b.csv;y;03.02.2024;1 250,5\n"
    entries = read_manifest(saved("participant;file;group;seen;weight\n" + rows))
    assert [entry.scores for entry in entries] == [{"weight": 21500}, {"weight": 1250.5}]
