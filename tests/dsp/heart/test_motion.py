import numpy as np
import pytest

from insula.dsp.heart import adaptive, motion
from insula.dsp.heart.windows import HISTORY, WINDOW


@pytest.fixture
def waves():
    """A pulse, acceleration, and the PPG that holds both."""
    acc = np.random.default_rng(0).laplace(0, 0.2, (HISTORY, 3))
    pulse = np.sin(np.arange(HISTORY) * 0.6)[:, None]
    return pulse, acc, pulse + acc @ [[6.0], [-4.0], [2.0]]


def levelled(ppg, acc):
    rows = np.full((motion.N_REGRESSORS + ppg.shape[1], HISTORY), np.nan, np.float32)
    motion.level(ppg, acc, rows)
    return rows


@pytest.mark.parametrize("span", [WINDOW, HISTORY])
def test_cancel_is_ridge_regression(waves, span):
    _, acc, ppg = waves
    rows = levelled(np.hstack([ppg, ppg**2]), acc)
    x, y = np.split(rows.astype(float), [motion.N_REGRESSORS])
    gram = x[:, -span:] @ x[:, -span:].T
    ridge = motion.RIDGE_SHARE * gram.diagonal().mean() + span * motion.RIDGE_FLOOR_G**2
    weights = np.linalg.solve(gram + ridge * np.eye(len(x)), x[:, -span:] @ y[:, -span:].T)
    cleaned = np.empty((2, HISTORY), np.float32)
    motion.cancel(rows, span, cleaned)
    assert cleaned == pytest.approx(y - weights.T @ x, abs=1e-4)


def test_a_burst_is_turned_down(waves):
    pulse, acc, _ = waves
    pulse[-70:-60] *= 50
    wave = levelled(pulse, acc)[-1]
    assert np.abs(wave[-70:-60]).max() < 8 * np.abs(wave[-30:]).max()


def test_rls_predicts_each_sample_from_weighted_least_squares_on_its_past(waves):
    _, acc, ppg = waves
    lags = adaptive.RLS_LAGS
    x = np.hstack([acc[lag : HISTORY - lags + 1 + lag] for lag in range(lags)])
    past, y = x[:-1], ppg[lags - 1 : -1]
    weighted = past.T * adaptive.RLS_FORGETTING ** np.arange(len(past))[::-1]
    start = adaptive.RLS_FORGETTING ** len(past) / adaptive.RLS_START * np.eye(3 * lags)
    weights = np.linalg.solve(weighted @ past + start, weighted @ y)
    assert adaptive.rls_residual(ppg, acc)[-1] == pytest.approx(ppg[-1] - x[-1] @ weights)


def test_ica_keeps_the_pulse_and_drops_the_motion(waves):
    pulse, acc, ppg = waves
    cleaned = adaptive.without_motion_sources(ppg, acc)
    assert np.corrcoef(ppg[:, 0], pulse[:, 0])[0, 1] < 0.5
    assert np.corrcoef(cleaned[:, 0], pulse[:, 0])[0, 1] > 0.97
