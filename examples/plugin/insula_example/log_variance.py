"""A recipe of its own: logistic regression on the log variance of each EEG channel."""

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from insula.service.plugin import Estimator, Inputs, Recipe

INPUTS = Inputs(kind="windows", rate_hz=128, length_s=2.0, step_s=0.5, limit_uv=1000)


def recipe():
    return Recipe(name="log-variance", inputs=INPUTS, features=log_variance, fit=fit)


def log_variance(x, inputs):
    centred = x - x.mean(axis=1, keepdims=True)
    return np.log((centred * centred).mean(axis=1) + 1e-6)


def fit(examples):
    model = make_pipeline(StandardScaler(), LogisticRegression(class_weight="balanced"))
    return Estimator(model.fit(examples.x, examples.y))
