import numpy as np
import pytest

from insula.dsp.heart.counter import _chances, _tally, upright
from insula.dsp.heart.evidence import Examiner
from insula.dsp.heart.motion import EMPHASIS
from insula.dsp.heart.windows import HISTORY, RATE_HZ, WINDOW, Windower
from support.hearts import pulses


def test_the_kernel_computes_what_was_trained():
    torch = pytest.importorskip("torch")
    from scripts.rate_scorer.counting import counting_examples, fit_counter
    from scripts.rate_scorer.network import Counter
    from scripts.rate_scorer.scenes import bedside_scene

    torch.manual_seed(0)
    counter, (waves, marks) = Counter(), counting_examples([bedside_scene(1)])
    losses = list(fit_counter(counter, waves, marks, n_steps=12))
    assert losses[-1] < losses[0]
    expected = counter(torch.from_numpy(waves[:1])).sigmoid()[0].detach().numpy()
    chances = np.empty(WINDOW)
    _chances(waves[0], *counter.weights(), chances)
    assert chances == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_slope_is_turned_so_that_the_quick_edge_rises(sign):
    sawtooth = -(np.arange(HISTORY) % 13.0)
    emphasised = sign * (sawtooth - EMPHASIS * np.r_[0, sawtooth[:-1]])
    slope = np.diff(sawtooth)[-WINDOW:]
    wave = np.empty(WINDOW, np.float32)
    upright(emphasised.astype(np.float32), wave)
    assert wave == pytest.approx(slope / np.sqrt(np.mean(slope**2)), abs=1e-4)


def test_a_doubtful_pulse_counts_for_its_chance_and_adds_variance():
    chances = np.zeros(WINDOW)
    chances[[20, 36, 68, 84]] = 1.0
    assert _tally(chances)[:3] == pytest.approx((3, 64 / RATE_HZ, 0))
    chances[52] = 0.425
    assert _tally(chances)[:3] == pytest.approx((3.5, 64 / RATE_HZ, 0.25))


def test_the_pulses_of_an_irregular_rhythm_are_counted():
    beats_s = np.cumsum(np.random.default_rng(0).uniform(0.5, 1.1, 60))
    examiner, windows = Examiner(), Windower(64, 1).process(pulses(beats_s, 40))
    counts = [examiner.examine(window).pulses for window in windows]
    spans_s = [beats_s[round(c.intervals) :] - beats_s[: -round(c.intervals)] for c in counts]
    misses_s = [np.abs(true - c.span_s).min() for true, c in zip(spans_s, counts, strict=True)]
    assert np.mean(np.less(misses_s, 0.03)) > 0.8
    assert np.median([count.doubt for count in counts]) < 0.2
