"""Simulated bouts of movement: what an accelerometer reads, and what they do to a PPG sensor.

Every range is wider than one device would show, so that a real one is just another draw.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from insula.dsp.arrays import Array
from scripts.rate_scorer.chance import RATE_HZ, Chance, lag, unit

N_HARMONICS = 8
Range = tuple[float, float]


class Activity(NamedTuple):
    share: float
    effort: Range
    """How far it drives the heart, from rest at 0 to its limit at 1."""
    cycles_per_min: Range
    """Strides, turns of the pedals or swings of the arm."""
    size_g: Range
    unsteadiness: Range
    """How much the cadence varies, as a share of itself."""
    irregularity: Range
    """The size of what does not repeat, against what does."""
    step: float
    """How far even harmonics stand out: a stride is two steps."""
    grip: float = 1.0
    """How much more the sensor is disturbed than the acceleration suggests."""
    is_exercise: bool = False


ACTIVITIES = {
    "still": Activity(0.12, (0, 0.1), (20, 90), (0.001, 0.01), (0.1, 0.3), (3, 10), 1),
    "fidget": Activity(0.14, (0, 0.2), (20, 90), (0.02, 0.4), (0.1, 0.3), (1, 10), 1),
    "walk": Activity(
        0.2, (0.05, 0.45), (38, 68), (0.06, 0.45), (0.003, 0.03), (0.05, 0.5), 2, 1, True
    ),
    "run": Activity(0.24, (0.4, 1), (56, 98), (0.2, 1.5), (0.002, 0.02), (0.03, 0.3), 2.5, 1, True),
    "cycle": Activity(
        0.16, (0.25, 0.8), (35, 100), (0.012, 0.15), (0.008, 0.05), (0.15, 1.2), 0.6, 2.5, True
    ),
    "arms": Activity(0.14, (0.05, 0.7), (25, 170), (0.1, 1.5), (0.03, 0.2), (0.2, 1.5), 0.7),
}


@dataclass
class Movement:
    effort: Array
    """(n_samples,)."""
    cadence_per_min: Array
    """(n_samples,)."""
    exercise: Array
    """(n_samples,): 1 while walking, running or cycling."""
    acc_g: Array
    """(3, n_samples), without gravity."""
    artefact: Array
    """(n_sources, n_samples): about 1 in a brisk walk."""


def movement(chance: Chance, n_sources: int) -> Movement:
    """Join bouts of random activities, fading from each into the next; or, at times, none."""
    n_samples = chance.n_samples
    whole = Movement(
        np.zeros(n_samples),
        np.zeros(n_samples),
        np.zeros(n_samples),
        np.zeros((3, n_samples)),
        np.zeros((n_sources, n_samples)),
    )
    # How the artefact grows with acceleration, and how much of it no linear filter can predict.
    growth, unseen = chance.between(0.1, 0.9), chance.scale(0.15, 4)
    activities, start = list(ACTIVITIES.values()), n_samples if chance.happens(0.22) else 0
    while start < n_samples - 2 * RATE_HZ:
        activity = activities[chance.rng.choice(len(activities), p=[a.share for a in activities])]
        length = min(round(chance.scale(20, 300)) * RATE_HZ, n_samples - start)
        if start == 0 and chance.happens(0.3):
            # Most wearers are seen at rest first, which shows how large their pulse is.
            activity, length = ACTIVITIES["still"], round(chance.between(20, 70)) * RATE_HZ
        bout = _bout(Chance(chance.rng, length), activity, n_sources, growth, unseen)
        fade = np.minimum(np.arange(length) / (RATE_HZ * chance.scale(0.5, 5)) + (start == 0), 1)
        for name in ("effort", "cadence_per_min", "exercise", "acc_g", "artefact"):
            span = getattr(whole, name)[..., start : start + length]
            span += fade * (getattr(bout, name) - span)
        start += length if start + length == n_samples else length - 5 * RATE_HZ
    if chance.happens(0.3):
        gesture = _bout(chance, ACTIVITIES["arms"], n_sources, growth, unseen)
        gate = chance.spells(chance.scale(20, 100), chance.scale(2, 10))
        whole.acc_g += gate * gesture.acc_g
        whole.artefact += gate * gesture.artefact
        # Standing up or speaking out lifts the rate for a while.
        whole.effort += whole.effort.any() * chance.between(0, 0.2) * gate
    return whole


def _bout(
    chance: Chance, activity: Activity, n_sources: int, growth: float, unseen: float
) -> Movement:
    # Speed comes and goes within a bout, and takes cadence, force and effort with it.
    speed = np.tanh(chance.wander(chance.scale(20, 80))) * chance.scale(0.05, 1)
    unsteadiness = chance.scale(*activity.unsteadiness)
    drift = 0.12 * speed + unsteadiness * (chance.wander(6) + chance.wander(1.2))
    pace = chance.rng.random()
    cadence_hz = np.interp(pace, (0, 1), activity.cycles_per_min) / 60 * np.exp(drift)
    orders = np.arange(1, N_HARMONICS + 1)[:, None]
    turns = np.exp(2j * np.pi * np.cumsum(cadence_hz) / RATE_HZ)
    harmonics = np.where(orders * cadence_hz < 0.45 * RATE_HZ, turns**orders, 0)

    irregularity = chance.scale(*activity.irregularity)
    bursts = np.exp(chance.between(0.2, 1.2) * chance.wander(chance.scale(1, 6)))
    jolts = chance.spells(chance.scale(40, 400), 4) * chance.scale(0.3, 2)
    disorder = irregularity * bursts / np.sqrt(np.mean(bursts**2)) + jolts
    acc = _lines(
        chance, harmonics, 3, activity.step, chance.between(1, 2.5), chance.scale(0.05, 0.3)
    )
    acc += disorder * chance.noise(0.2, chance.scale(0.6, 6), 3, order=1)

    own = _lines(
        chance,
        harmonics,
        n_sources,
        chance.scale(0.5, 2),
        chance.between(-0.5, 2.5),
        chance.scale(0.05, 1.2),
    )
    rough = disorder * chance.noise(
        0.1, chance.scale(0.3, 4), n_sources, order=1 + chance.happens(0.5)
    )
    artefact = _coupled(chance, acc, n_sources) + unseen * own + chance.scale(0.3, 2) * rough
    if activity.step >= 2 and chance.happens(0.22):
        # A snug watch feels no swing of the arm, only blood that sloshes with each step.
        steps = _lines(
            chance, harmonics, n_sources, chance.scale(6, 40), chance.between(1.5, 4), 0.1
        )
        artefact = steps + chance.scale(0.03, 0.3) * unit(artefact)
    elif chance.happens(0.2):
        # A loose one rattles: it feels impacts more than swings.
        artefact = unit(artefact - lag(artefact, chance.scale(0.05, 0.4)))
        artefact += chance.scale(0.1, 0.7) * chance.noise(
            chance.scale(0.5, 3), 10, n_sources, order=1
        )
    if chance.happens(0.3):
        # A sensor that lifts off the skin does so in one direction, and differently each time.
        swing = unit(artefact) * (1 + chance.between(0, 0.4) * chance.wander(0.5, n_sources))
        artefact = np.logaddexp(0, chance.between(1, 3) * swing)
        artefact -= artefact.mean()

    size_g = chance.scale(*activity.size_g) * np.exp(0.5 * speed)
    strength = (size_g / 0.3) ** growth * chance.scale(0.5, 2) * min(1, size_g.mean() / 0.02)
    strength *= activity.grip * np.exp(chance.between(0, 0.5) * chance.wander(chance.scale(5, 40)))
    # Quicker steps are harder work, by and large. Pedals and arms can be light or heavy.
    load = chance.rng.triangular(0, pace, 1) if activity.step >= 2 else chance.rng.random()
    effort = np.interp(load, (0, 1), activity.effort) * (1 + 0.3 * speed)
    return Movement(
        effort,
        60 * cadence_hz,
        np.full(chance.n_samples, float(activity.is_exercise)),
        size_g * unit(acc) / np.sqrt(2),
        strength * unit(artefact),
    )


def _lines(
    chance: Chance, harmonics: Array, n_rows: int, step: float, decay: float, flutter: float
) -> Array:
    """Add up the harmonics, each with a size and phase of its own that flutter over time."""
    orders = np.arange(1, N_HARMONICS + 1)
    sizes = np.where(orders % 2, 1, step) * np.maximum(orders, 1.5) ** -decay
    sizes *= np.exp(chance.rng.normal(0, 0.5, N_HARMONICS))
    fixed = chance.rng.normal(size=(n_rows, 2 * N_HARMONICS)).view(complex)
    drifting = chance.wander(chance.scale(0.7, 25), 2, N_HARMONICS)
    waves = harmonics * (1 + flutter * (drifting[0] + 1j * drifting[1]))
    return unit(((sizes * fixed) @ waves).real)


def _coupled(chance: Chance, acc: Array, n_sources: int) -> Array:
    """Pass each axis through soft tissue: smoothed, delayed, and with a drifting gain."""
    softness_s = chance.scale(0.02, 0.6)
    paths = [np.roll(lag(axis, softness_s), chance.rng.integers(0, 7)) for axis in acc]
    gains = chance.rng.normal(size=(n_sources, 3, 1))
    gains = gains + chance.scale(0.1, 0.8) * chance.wander(chance.scale(5, 40), n_sources, 3)
    return unit((gains * np.array(paths)).sum(axis=1))
