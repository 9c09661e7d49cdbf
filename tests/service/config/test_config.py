import pytest

from insula.dsp.errors import InputError
from insula.service.config import load_config


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ('hr_method = "tracker"\n[eeg\n', "line 2"),
        ('hr_methd = "healt"', "`hr_methd`"),
        ('[[streams]]\n[[streams]]\nkind = "pgg"', r"'pgg' - at `streams\[1\].kind`"),
        ('[[streams]]\nparticipant = "a/b"', r"'a/b'.*streams\[0\]"),
        ('[[alerts]]\nname = "x"\nfield = "bpm"', r"`above` or `below`.*alerts\[0\]"),
        ("version = 2", "version = 2.*Upgrade"),
        ("a = " + "[" * 5000, "recursion"),
    ],
)
def test_a_mistake_names_its_line_or_key(tmp_path, text, named):
    (path := tmp_path / "insula.toml").write_text(text)
    with pytest.raises(InputError, match=f"insula.toml: .*{named}"):
        load_config(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_config_opens_as_any_editor_saves_it(tmp_path, encoding):
    text = 'version = 1\r\n[[streams]]\r\nname = "Muse [1]*"\r\nparticipant = "Zoë"\r\n'
    (path := tmp_path / "insula.toml").write_bytes(text.encode(encoding))
    (rule,) = load_config(path).streams
    assert rule.participant == "Zoë"
    assert rule.matches("muse [1] left", "EEG", "", "") and not rule.matches(
        "Muse 1", "EEG", "", ""
    )
