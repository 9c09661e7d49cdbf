import pytest

from insula.dsp.errors import InputError
from insula.service.config.protocols import as_toml, parse_protocol, revision_of, shipped_protocols
from support.protocols import block, protocol

HEAD = 'version = 1\nname = "p"\n[[block]]\nname = "a"\nseconds = 60\n[[block]]\nname = "b"\n'
TRAIN = HEAD + "seconds = 60\n"
AWKWARD = protocol(
    block('[x] "é"', 1.5, instruction="one\n[pacer]\ntwo", feedback={"measure": "my mu/theta"}),
    bands={"my mu": [9, 11]},
)


@pytest.mark.parametrize("plan", [*shipped_protocols().values(), AWKWARD], ids=lambda p: p.name)
def test_a_protocol_comes_back_from_its_export(plan):
    text = as_toml(plan)
    assert text.startswith("version = 1\n")
    for encoding in ("utf-8", "utf-8-sig", "utf-16"):
        again = parse_protocol(text.encode(encoding), "p.toml")
        assert (again, revision_of(again)) == (plan, revision_of(plan))


def test_half_a_character_is_refused():
    with pytest.raises(InputError, match="broken character"):
        protocol(block("\ud800", 60))


def test_any_edit_gives_another_revision():
    assert revision_of(protocol(block("a", 60))) != revision_of(protocol(block("a", 61)))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("version = 2\nsteps = 1", "version = 2, but this Insula reads version 1"),
        ('name = "p"', r"at least one \[\[block]]"),
        ('name = "p"\n[block]\nname = "a"', "two brackets"),
        ("name = ", "not TOML"),
        (HEAD, "block 2: it needs the key `seconds`"),
        (HEAD + "seconds = 0", "block 2, seconds: .* >= 1"),
        (HEAD + "seconds = nan", "block 2, seconds"),
        (HEAD + "seconds = 5\nbaseline = true", "block 2: a baseline needs at least 10"),
        (TRAIN + "secs = 3", "block 2: there is no key `secs`"),
        (TRAIN + 'feedback = {measure = "pulse"}', "block 2: there is no measure 'pulse'.* bpm"),
        (TRAIN + 'feedback = {measure = "alpha/bpm"}', "no measure 'alpha/bpm'"),
        (TRAIN + 'feedback = {measure = "bpm", success = 70}', "feedback.success: .* <= 0.95"),
        (TRAIN + 'feedback = {measure = "bpm", success = 0.7, threshold = 70}', "not both"),
        (TRAIN + 'feedback = {measure = "bpm", threshold = inf}', "a number above 0"),
        (TRAIN + 'feedback = {measure = "arousal", threshold = 40}', "from 0 to 1"),
        (TRAIN + 'feedback = {measure = "bpm", direction = "lower"}', "`up` or `down`"),
        (TRAIN + 'feedback = {measure = "bpm", channels = ["Cz"]}', "are for EEG"),
        (TRAIN + 'feedback = {measure = "smr", hold_down = ["jaw"]}', "no band 'jaw'"),
        (TRAIN + "pacer = {ratio = [1, 9]}", "four times"),
        (TRAIN + "[bands]\nmu = [11, 9]", r"band 'mu' must be \[low, high]"),
    ],
)
def test_a_mistake_is_named_with_its_place(text, cause):
    with pytest.raises(InputError, match=f"^p.toml: .*{cause}"):
        parse_protocol(text.encode(), "p.toml")
