import numpy as np
import pytest

from insula.dsp.errors import InputError
from insula.service.cli.study import command
from insula.service.offline.study.cohort import Cohort

HEADER = "participant,file,group,ADOS 2\n"


@pytest.fixture
def manifest(tmp_path):
    for name, text in {"a": "1", "b": "2", "c": "3", "d": "4", "copy": "1"}.items():
        (tmp_path / f"{name}.csv").write_text(text)

    def write(rows):
        (path := tmp_path / "manifest.csv").write_text(HEADER + rows.replace(" ", "\n"))
        return path

    return write


def test_rows_are_gathered_by_person_whatever_their_order(manifest):
    cohort = Cohort.read(manifest("q,a.csv,y,4 p,b.csv,x, q,c.csv,y, q,d.csv,y,6"))
    assert [(each.name, len(each.sources)) for each in cohort.people] == [("p", 1), ("q", 3)]
    assert cohort.y.tolist() == [0, 1]
    np.testing.assert_array_equal(cohort.scores["ados_2"], [np.nan, 5])


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("p,a.csv,x,1 p,b.csv,y,1", "p is in the groups x and y"),
        ("p,a.csv,x,1 q,copy.csv,y,1", "copy.csv is the same recording as a.csv"),
        ("p,a.csv,x,1 q,absent.csv,y,1", "absent.csv: no such file"),
        ("p,a.csv,x,1 q,b.csv,x,1", r"too few people to compare groups \(x: 2\)"),
        ("p,a.csv,x,1 q,b.csv,x,1 r,c.csv,y,1", r"too few people .* y: 1"),
    ],
)
def test_a_manifest_that_would_leak_or_cannot_be_tested_is_refused(manifest, tmp_path, rows, cause):
    with pytest.raises(InputError, match=cause):
        command("wristband", manifest(rows), tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("recipe", "options", "cause"),
    [
        ("wrist", {}, "no study 'wrist'. Choose from wristband, "),
        ("wristband", {"classes": "1,2"}, "has no option --classes"),
        ("wristband", {"window": float("nan")}, "--window nan"),
        ("decoding", {"decoder": "state"}, "decodes no trials"),
    ],
)
def test_a_wrong_option_is_refused(manifest, tmp_path, recipe, options, cause):
    with pytest.raises(InputError, match=cause):
        command(recipe, manifest("p,a.csv,x,1"), tmp_path / "out", **options)


def test_a_model_keeps_its_card(manifest, tmp_path):
    (tmp_path / "model.onnx").touch()
    with pytest.raises(InputError, match="it holds a model"):
        command("decoding", manifest("p,a.csv,x,1"), tmp_path)
