import re
import sys

import numpy as np
import pytest

from insula.dsp.errors import InputError
from insula.models import recipes
from insula.service import plugin
from insula.service.pipeline.offline import analyze
from insula.service.pipeline.plugins import installed_measures, plugin_stages
from insula.service.pipeline.plugins.adapter import adapted
from insula.service.pipeline.stages import STAGES
from insula.service.signals import Chunk, Recording, Stream
from support.chunking import of_type
from support.plugins import ROOT, install_module

MANUAL = (ROOT / "docs/plugins.md").read_text(encoding="utf-8")
SOUND = re.search(r"```python\n(.*?)```", MANUAL, re.DOTALL)[1] + "plugin = FahrenheitStage\n"
TIMES = np.arange(125) / 25
RECORDING = Recording(
    "",
    [
        Chunk(Stream("temp", ("temp",), 1.0, "degC"), np.arange(5.0), np.full((5, 1), 35.0)),
        Chunk(Stream("acc", (*"xyz",), 25.0, "g"), TIMES, np.tile([0.0, 0.0, 1.0], (125, 1))),
    ],
)


@pytest.fixture
def install(tmp_path, monkeypatch):
    names = []

    def forget():
        plugin_stages.cache_clear()
        recipes._plugins.cache_clear()

    def install(name, source, group="insula.stages"):
        names.append(name)
        install_module(tmp_path, name, source, group)
        monkeypatch.syspath_prepend(tmp_path)
        forget()

    yield install
    forget()
    for name in names:
        sys.modules.pop(name, None)


def run(*stages):
    return list(analyze(RECORDING, stages=[*STAGES, *map(adapted, stages)]))


def test_the_manual_names_all_that_the_module_offers():
    for name in plugin.__all__:
        assert getattr(plugin, name) and re.search(rf"`{name}\b", MANUAL)


def test_the_manuals_example_works(install):
    install("sound", SOUND)
    events = of_type(run(*plugin_stages()), "mylab_fahrenheit")
    assert [(event["degrees"], event["valid"]) for event in events] == [(95.0, True)] * 5
    assert installed_measures()[-1].column == "mylab_fahrenheit.degrees"


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("from typing", "import absent\nfrom typing", "No module named 'absent'"),
        ("from typing", "raise SystemExit(3)\nfrom typing", "SystemExit"),
        ("= FahrenheitStage", "= Fahrenheit", "subclass of insula.service.plugin.Stage"),
        ("gives = (Fahrenheit,)", "", "must list the classes"),
        ("(Fahrenheit,)", "(dict,)", "only subclasses of Event"),
        ('("temperature",)', '"temperature"', "`hears` is 'temperature', and must be a tuple"),
        ('hears = ("temperature",)', 'kinds = ("emg",)', "`kinds` is"),
        ('tag="other", ', "", "needs a `tag=`"),
        ('"other"', '"heart_rate"', "'heart_rate' is taken"),
        ('"other"', '"clock"', "'clock' is taken"),
        ('"other"', '"mylab_fahrenheit"', "'mylab_fahrenheit' is taken"),
        ("[float,", "[dict,", "must be a bool, int, float"),
        ("digits=1", 'flag="sure"', "needs a bool `sure`"),
        ("digits=1", "digits=-1", "from 0 to 9 digits"),
        ("    degrees:", "    state_fields = dict\n    degrees:", "may not set the fields"),
        ("    degrees:", "    advice = {'cold': 'Warm it.'}\n    degrees:", "an Advice for each"),
    ],
)
def test_a_stage_that_cannot_be_used_is_named_and_skipped(install, caplog, old, new, cause):
    install("sound", SOUND)
    install("unsound", SOUND.replace("mylab_fahrenheit", "other").replace(old, new))
    assert [stage.__module__ for stage in plugin_stages()] == ["sound"]
    (message,) = caplog.messages
    assert "'unsound' of the package unsound is skipped" in message and cause in message


class Count(plugin.Event, tag="count", kw_only=True):
    n: int


class Counter(plugin.Stage):
    kinds, gives = ("acc",), (Count,)

    def __init__(self):
        self.times = []

    def feed(self, samples):
        self.times += samples.times.tolist()
        return ()

    def tick(self, t):
        yield Count(t=t, n=np.searchsorted(self.times, t - 1e-6))


def test_a_stage_is_fed_and_ticked():
    assert [event["n"] for event in of_type(run(Counter), "count")] == [25, 50, 75, 100, 125]


@pytest.mark.parametrize(
    ("feed", "cause"),
    [
        (lambda _, samples: samples.values.fill(0), "read-only"),
        (lambda _, samples: [Count(t=0.0, n="many")], "Expected `int`"),
        (lambda _, samples: [{"type": "count"}], "dict is not among its `gives`"),
    ],
)
def test_a_stages_mistake_is_reported_and_spoils_nothing_else(feed, cause):
    events = run(type("Clumsy", (Counter,), {"feed": feed}))
    error = next(event for event in of_type(events, "stream") if event["status"] == "error")
    assert "Clumsy" in error["message"] and cause in error["message"]
    assert [event["intensity_g"] for event in of_type(events, "motion")] == [0.0] * 5


def test_what_a_stage_hears_is_a_copy():
    class Meddler(Counter):
        kinds, hears = (), ("temperature",)

        def hear(self, event):
            event.celsius = 0.0
            return ()

    assert {event["celsius"] for event in of_type(run(Meddler), "temperature")} == {35.0}


def test_a_recipe_cannot_take_a_name_of_insulas(install, caplog):
    install("erp", "raise ValueError", "insula.recipes")
    assert recipes.load_recipe("erp").name == "erp" and recipes.recipe_names().count("erp") == 1
    assert "'erp' of the package erp is skipped" in caplog.text


def test_a_recipe_that_could_never_predict_live_is_refused(install):
    source = """
from insula.service.plugin import Inputs, Recipe
plugin = lambda: Recipe(name="odd", inputs=Inputs(kind="features"), fit=print)
"""
    install("odd", source, "insula.recipes")
    with pytest.raises(InputError, match="must be `trials` or `windows`"):
        recipes.load_recipe("odd")
