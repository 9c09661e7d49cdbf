import numpy as np

from insula.service.cli._plot import WIDTH, plot
from support.logs import PULSE, TIMES, lines
from support.service import insula


def test_it_shows_each_signal_with_its_notes_and_the_options(tmp_path):
    path = tmp_path / "walk.csv"
    events = ["go\x1b[2J" if t == 1 else "" for t in TIMES]
    path.write_text("timer,hr,event,spare\n" + lines("{},{},{},0", TIMES * 1e3, PULSE, events))
    shown = insula("inspect", path).stdout
    assert "times are in column timer" in shown and "ppg: hr\n  500 samples at 50 Hz" in shown
    assert f" {max(PULSE)}\n" in shown and "1.00 s  go?[2J" in shown
    assert "holds a waveform" in shown and "not used: spare" in shown and "--rate HZ" in shown


def test_a_plot_keeps_a_single_spike():
    top, _, bottom = plot(np.where(np.arange(100_000) == 50_100, 5.0, 0.0))
    assert top.endswith(" 5") and bottom.endswith(" 0")
    assert [at for at, dots in enumerate(top[:WIDTH]) if dots != "\u2800"] == [WIDTH // 2]
