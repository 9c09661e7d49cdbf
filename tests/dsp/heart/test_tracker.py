import numpy as np
import pytest

from insula.dsp.heart.evidence import GRID_BPM, STEP_BPM, Examiner
from insula.dsp.heart.tracker import RateTracker
from insula.dsp.heart.windows import Windower
from scripts.rate_scorer.chance import RATE_HZ
from scripts.rate_scorer.examples import Examples
from scripts.rate_scorer.scenes import scene

torch = pytest.importorskip("torch")


def test_the_kernels_compute_what_was_trained():
    from scripts.rate_scorer.fit import fit
    from scripts.rate_scorer.network import Scorer, State

    torch.manual_seed(0)
    scorer, state, examples, example = Scorer(), State.fresh(1), Examples.empty(1), scene(1)
    examples.fill(0, example)
    assert np.isfinite(list(fit(scorer, examples, n_steps=3))).all()

    examiner, tracker = Examiner(), RateTracker(scorer.weights())
    for window in Windower(RATE_HZ, example.ppg.shape[1]).process(example.ppg, example.acc_g):
        evidence = examiner.examine(window)
        with torch.no_grad():
            inputs = (torch.from_numpy(part)[None] for part in evidence[:2])
            log_belief, verdicts, state = scorer(*inputs, state)
        edges_bpm, below = GRID_BPM + STEP_BPM / 2, log_belief[0].exp().cumsum(0).numpy()
        estimate = tracker.update(evidence)
        low, middle, high = np.interp(estimate.bpm + np.r_[-5, 0, 5], edges_bpm, below, left=0)
        assert middle == pytest.approx(0.5, abs=1e-3)
        assert estimate.confidence == pytest.approx(high - low, abs=1e-3)
        assert estimate[2:] == pytest.approx(verdicts[0].sigmoid().tolist(), abs=1e-3)
