"""A new reading reaches the socket, the screen and the spreadsheet: a plug-in's, and one's own."""

import csv
import io
import shutil

import numpy as np
import pytest
from playwright.sync_api import expect

from insula.models.runtime import Model
from support import decoders
from support.plugins import ROOT, environment_with, install_example, install_module
from support.service import insula, running_service

# All that is written by hand for a reading in Insula's own source, as CONTRIBUTING.md lists it.
FOUR_FILES = {
    "dsp/tilt.py": """
import numpy as np

def tilt_deg(acc_g):
    x, y, z = acc_g.mean(axis=0)
    return float(np.degrees(np.arctan2(np.hypot(x, y), z)))
""",
    "service/events/tilt.py": """
from typing import Annotated
from insula.service.events.base import Reading, doc
from insula.service.events.measures import Shown

class Tilt(Reading, tag="tilt", kw_only=True):
    tilt_deg: Annotated[float, doc("From upright."), Shown("Tilt", "°", digits=1)]
""",
    "service/pipeline/tilt.py": """
from insula.dsp.tilt import tilt_deg
from insula.service.events.tilt import Tilt
from insula.service.pipeline.stage import Stage

class TiltStage(Stage):
    kinds = frozenset({"acc"})

    def feed(self, block):
        degrees = tilt_deg(block.values)
        yield Tilt(t=block.times[-1], tilt_deg=degrees, valid=True, quality=1.0, reason="")
""",
    "service/pipeline/stages.py": """
from insula.service.pipeline.tilt import TiltStage
STAGES = (*STAGES, TiltStage)
""",
}


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    """The example plug-in, two that are broken, and a copy of Insula with the four files."""
    target = tmp_path_factory.mktemp("site")
    install_example(target, tmp_path_factory.mktemp("build"))
    install_module(target, "lame", "print('hello')\nimport absent", "insula.stages")
    install_module(target, "stale", "import absent", "insula.recipes")
    for package in ("dsp", "service"):
        shutil.copytree(ROOT / package, target / "insula" / package)
    for name, source in FOUR_FILES.items():
        with (target / "insula" / name).open("a", encoding="utf-8") as file:
            file.write(source)
    return environment_with(target)


def lie_still(device, seconds):
    for second in seconds:
        device.send(type="samples", stream=0, t=second, values=[[0.6, 0.0, 0.8]] * 25)


def test_new_readings_reach_the_socket_the_dashboard_and_the_spreadsheet(
    environment, page, tmp_path
):
    stillness, tilt = (page.get_by_role("group", name=name) for name in ("Stillness", "Tilt"))
    with (
        (tmp_path / "log").open("w") as log,
        running_service(tmp_path, "--record", env=environment, stderr=log) as service,
        service.events(types="example_stillness,tilt") as events,
        service.ingest("p") as device,
    ):
        device.send(type="stream", stream=0, kind="acc", rate=25, channels=[*"xyz"], unit="g")
        page.goto(f"{service.url}/#/participant/p")
        expect(stillness).to_contain_text("Warming up")
        lie_still(device, range(6))
        expect(stillness).to_contain_text("Counting still seconds")
        lie_still(device, range(6, 14))
        expect(stillness).to_have_text("Stillness100%")
        expect(tilt).to_have_text("Tilt36.9°")
        assert events.until(type="example_stillness", valid=True)["percent"] == 100
        assert events.until(type="tilt")["tilt_deg"] == pytest.approx(36.87, abs=0.01)

        recording = service.http.delete("/v1/participants/p/recording").json()["id"]
        table = service.http.get(f"/v1/participants/p/recordings/{recording}/csv")
    rows = list(csv.DictReader(io.StringIO(table.content.decode("utf-8-sig"))))
    assert {row["example_stillness.percent"] for row in rows} == {"", "100.0"}
    assert {row["tilt_deg"] for row in rows} - {""} == {"36.8699"}
    logged = (tmp_path / "log").read_text()
    assert "the stage 'lame' of the package lame is skipped: ModuleNotFoundError" in logged


def test_a_plugins_recipe_trains_a_model_that_runs_without_it(environment, tmp_path):
    files = []
    for seed in range(2):
        run = decoders.spans(["positive", "negative"] * 3, seed)
        eeg = run.recording.get("eeg")
        files.append(tmp_path / f"{seed}.csv")
        header = ",".join(["timestamps", *eeg.stream.channels])
        np.savetxt(files[-1], np.c_[eeg.times, eeg.values], "%.8g", ",", header=header, comments="")
        spans = [f"{6 * n},{6 * n + 6},{('positive', 'negative')[n % 2]}" for n in range(6)]
        (tmp_path / f"{seed}.labels.csv").write_text("\n".join(["start_s,end_s,label", *spans]))
    done = insula("train", "log-variance", *files, "--out", tmp_path / "model", env=environment)
    assert done.returncode == 0, done.stderr
    model = Model.load(tmp_path / "model")
    assert model.card.recipe == "log-variance" and model.card.balanced_accuracy > 0.8
    positive = eeg.values[None, 256:512].astype(np.float32)
    assert model.card.classes[model.predict(positive).argmax()] == "positive"

    done = insula("train", "stale", *files, "--out", tmp_path / "other", env=environment)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2 and "'stale' of the package stale cannot be loaded" in line
