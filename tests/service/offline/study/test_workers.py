import os

import numpy as np

from insula.models.study.table import Feature
from insula.service.offline.study.cohort import Source
from insula.service.offline.study.options import Options
from insula.service.offline.study.windows import Windows
from insula.service.offline.study.workers import Workers


def test_a_recording_is_measured_again_only_if_it_or_the_options_change(tmp_path):
    measured = []

    def measure(paths, options):
        measured.append(paths)
        return Windows((Feature("signal", "size"),), np.array([[paths[0].stat().st_size, np.nan]]))

    def is_fresh(path, **options):
        before, batches = len(measured), [[Source.of(path)]]
        (found,) = Workers(tmp_path / "cache").measure(
            measure, Windows, batches, Options(**options)
        )
        assert found.features == (Feature("signal", "size"),)
        np.testing.assert_array_equal(found.values, [[path.stat().st_size, np.nan]])
        return len(measured) > before

    (path := tmp_path / "a.vhdr").write_text("header")
    assert is_fresh(path)
    assert not is_fresh(path := path.rename(tmp_path / "b.vhdr"))
    assert is_fresh(path, rate_hz=64)
    for name in ("b.vhdr", "b.eeg", "b.labels.csv"):
        (tmp_path / name).write_text("changed")
        assert is_fresh(path)
    for entry in (tmp_path / "cache").iterdir():
        entry.write_bytes(entry.read_bytes()[:-5])
    assert is_fresh(path)
    assert not is_fresh(path)


def test_jobs_run_in_other_processes(tmp_path):
    assert os.getpid() not in Workers(tmp_path, jobs=2).run("Counting", [os.getpid] * 4)
