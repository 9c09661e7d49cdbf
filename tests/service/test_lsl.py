"""Machines whose LSL is missing, or set up in their own way."""

import os

import pytest

from support.service import insula, running_service


@pytest.fixture
def without_liblsl(tmp_path):
    (tmp_path / "liblsl.so").write_text("built for another processor")
    return {**os.environ, "PYLSL_LIB": str(tmp_path / "liblsl.so")}


def test_the_demo_runs_without_liblsl_and_says_once_how_to_get_it(tmp_path, without_liblsl):
    with (
        (tmp_path / "log").open("w") as log,
        running_service(tmp_path / "data", command="demo", env=without_liblsl, stderr=log) as demo,
        demo.events() as events,
    ):
        assert events.until(type="eda", participant="demo-calm")
        assert {each["source"] for each in demo.http.get("/v1/streams").json()} == {"ingest"}
    (line,) = (tmp_path / "log").read_text().splitlines()
    assert "Running without LSL" in line and "PYLSL_LIB" in line


def test_what_needs_liblsl_names_the_remedy(tmp_path, without_liblsl):
    for line in (["streams"], ["serve", "--port", 0, "--data", tmp_path / "data", "--lsl-out"]):
        ran = insula(*line, env=without_liblsl)
        assert ran.returncode == 2 and ran.stderr.startswith("This needs LSL. liblsl cannot be")


def test_a_config_that_liblsl_would_have_read_is_said_to_be_unused(tmp_path):
    (tmp_path / "lsl_api.cfg").write_text("[lab]\nSessionID = ours\n")
    assert "lsl_api.cfg is not used" in insula("streams", cwd=tmp_path).stderr
