import numpy as np
import pytest

from insula.dsp.feedback.threshold import RecentRange, Threshold


def successes(scores, success):
    threshold, outcomes = Threshold(1.0, 0.1), []
    for score in scores:
        outcomes.append(score >= threshold.for_success(success))
        threshold.settle(success, outcomes[-1])
        threshold.recent.add(score)
    return np.array(outcomes)


def test_quantiles_are_numpys_over_the_newest_values():
    values = np.random.default_rng(0).normal(size=100).round(1)
    recent = RecentRange(per_s=2, memory_s=20)
    for count, value in enumerate(values, 1):
        recent.add(value)
        assert recent.quantile(0.3) == pytest.approx(np.quantile(values[:count][-40:], 0.3))


@pytest.mark.parametrize("success", [0.3, 0.7, 0.85])
@pytest.mark.parametrize("drift", [-3, 0, 3])
def test_the_share_holds_through_a_drift(success, drift):
    scores = np.random.default_rng(1).normal(size=600) + np.linspace(0, drift, 600)
    assert successes(scores, success).mean() == pytest.approx(success, abs=0.07)


def test_getting_better_is_felt_for_over_a_minute_and_is_then_the_new_usual():
    scores = np.random.default_rng(2).normal(size=900) + 4 * (np.arange(900) >= 300)
    outcomes = successes(scores, 0.7)
    assert outcomes[300:370].mean() > 0.97
    assert outcomes[600:].mean() == pytest.approx(0.7, abs=0.07)
