from typing import get_args

import msgspec
import pytest

from insula.dsp.errors import InputError
from insula.service.config import Config, StageName, load_config
from insula.service.pipeline.heart import HeartRateStage
from insula.service.pipeline.offline import analyze
from insula.service.pipeline.stages import NAMED, installed_stages
from insula.service.pipeline.warm import warming
from insula.service.sources.simulator import WRISTBAND, simulate
from support.chunking import of_type

GIVES = {
    "heart_rate": "heart_rate",
    "beats": "beat",
    "hrv": "hrv",
    "optics": "optics",
    "sensors": "respiration",
    "arousal": "arousal",
    "surge": "surge",
}


def readings(events, type_):
    return [event | {"seq": 0} for event in of_type(events, type_)]


def test_a_named_stage_reads_the_same_with_the_others_left_out():
    worn = simulate(75, kinds=WRISTBAND).recording
    whole = list(analyze(worn))
    for name, type_ in GIVES.items():
        alone = list(analyze(worn, config=Config(stages=(name,))))
        assert readings(alone, type_) == readings(whole, type_) != []
        assert bool(of_type(alone, "arousal")) == (name == "arousal")


def test_a_config_takes_every_name_and_no_other(tmp_path):
    assert set(get_args(StageName)) == set(NAMED)
    (path := tmp_path / "config.toml").write_text(
        f"stages = {msgspec.json.encode(list(NAMED)).decode()}"
    )
    assert load_config(path).stages == tuple(NAMED)
    path.write_text('stages = ["pulse"]')
    with pytest.raises(InputError, match=r"'pulse'.*stages"):
        load_config(path)


def test_a_config_can_leave_out_every_stage_that_gives_a_reading_unasked():
    always = {stage.__name__ for stage in installed_stages(())}
    assert always == {"PacerStage", "ProgrammeStage", "AlertStage"}


def test_the_heart_rate_is_compiled_first_if_it_is_wanted_at_all():
    assert warming(Config())[1][1] == HeartRateStage.warm
    assert HeartRateStage.warm not in dict(warming(Config(stages=()))).values()
