"""Simulated designs with scalar outcomes that were not made for this package."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import pandas as pd
from scipy.special import expit, ndtr


@dataclass(frozen=True)
class Population:
    """Covariates (n, d), and each unit's propensity, untreated mean and effect. Noise has SD 1."""

    x: np.ndarray
    propensity: np.ndarray | float
    untreated: np.ndarray
    effect: np.ndarray | float = 0.0


def softplus(values: np.ndarray) -> np.ndarray:
    return np.logaddexp(0, values)


def _about_midpoint(x, propensity, midpoint, effect) -> Population:
    return Population(x, propensity, midpoint - effect / 2, effect)


def nie_wager_a(n: int, rng: np.random.Generator) -> Population:
    """Setups A to D are from Nie and Wager, Biometrika 2021, with d = 6."""
    x = rng.uniform(size=(n, 6))
    sine = np.sin(np.pi * x[:, 0] * x[:, 1])
    friedman = sine + 2 * (x[:, 2] - 0.5) ** 2 + x[:, 3] + 0.5 * x[:, 4]
    return _about_midpoint(x, np.clip(sine, 0.1, 0.9), friedman, x[:, :2].mean(axis=1))


def nie_wager_b(n: int, rng: np.random.Generator) -> Population:
    x = rng.normal(size=(n, 6))
    midpoint = np.max([x[:, 0] + x[:, 1], x[:, 2], np.zeros(n)], axis=0)
    midpoint += np.maximum(x[:, 3] + x[:, 4], 0)
    return _about_midpoint(x, 0.5, midpoint, x[:, 0] + softplus(x[:, 1]))


def nie_wager_c(n: int, rng: np.random.Generator) -> Population:
    x = rng.normal(size=(n, 6))
    return _about_midpoint(x, expit(-x[:, 1] - x[:, 2]), 2 * softplus(x[:, :3].sum(axis=1)), 1.0)


def nie_wager_d(n: int, rng: np.random.Generator) -> Population:
    x = rng.normal(size=(n, 6))
    first, second = np.maximum(x[:, :3].sum(axis=1), 0), np.maximum(x[:, 3:5].sum(axis=1), 0)
    propensity = 1 / (1 + np.exp(-x[:, :2]).sum(axis=1))
    return _about_midpoint(x, propensity, (first + second) / 2, first - second)


def kang_schafer(n: int, rng: np.random.Generator) -> Population:
    """Statistical Science 2007. Everything is linear in z, and the analyst sees only x."""
    z = rng.normal(size=(4, n))
    x = [
        np.exp(z[0] / 2),
        10 + z[1] / (1 + np.exp(z[0])),
        (0.6 + z[0] * z[2] / 25) ** 3,
        (20 + z[1] + z[3]) ** 2,
    ]
    propensity = expit(-z[0] + 0.5 * z[1] - 0.25 * z[2] - 0.1 * z[3])
    return Population(np.column_stack(x), propensity, 210 + 13.7 * (z[0] + z.sum(axis=0)))


def risk_factors(n: int, rng: np.random.Generator) -> Population:
    """Treatment and outcome jump where three of five covariates are high."""
    x = rng.normal(size=(n, 5))
    at_risk = np.count_nonzero(x > 0, axis=1) > 2
    return Population(x, 0.25 + 0.5 * at_risk, 2.0 * at_risk)


def bent_index(n: int, rng: np.random.Generator) -> Population:
    """Both rise with the distance of a sum of eight covariates from its mean."""
    x = rng.normal(size=(n, 8))
    distance = np.abs(x.mean(axis=1)) * np.sqrt(8)
    return Population(x, 0.1 + 0.8 * expit(3 * distance - 2.4), 2 * distance)


def random_surface(number: int, n: int, rng: np.random.Generator) -> Population:
    """One of a family: steps, bends and products of covariates drive treatment and outcome."""
    own = np.random.default_rng([number, 2026])
    width = own.choice([4, 8, 16])
    shared, skewed = own.uniform(0, 0.6), own.random(width) < 0.3

    def covariates(size: int, source: np.random.Generator) -> np.ndarray:
        z = source.normal(size=(size, width)) + shared * source.normal(size=(size, 1))
        return z / np.hypot(1, shared)

    z = np.vstack([covariates(n, rng), covariates(5000, own)])  # the last rows fix the scales
    pieces = np.column_stack([_piece(z, own) for _ in range(own.integers(2, 7))])
    pieces = (pieces[:n] - pieces[n:].mean(axis=0)) / pieces[n:].std(axis=0)
    count = pieces.shape[1]
    outcome = own.uniform(0.3, 1.7, count) * own.choice([0.5, 1, 2]) / np.sqrt(count)
    selection = own.normal(0.7, 0.7, count) * own.uniform(0.4, 1.2) / np.sqrt(count)
    propensity = 0.05 + 0.9 * expit(pieces @ selection + own.uniform(-1, 0))
    x = np.where(skewed, np.exp(z[:n] / 2), z[:n])
    return Population(x, propensity, pieces @ outcome, 1 + own.uniform(0, 0.5) * pieces[:, 0])


def _piece(z: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    chosen = z[:, rng.choice(z.shape[1], rng.integers(1, 5), replace=False)]
    index = chosen @ rng.choice([-1, 1], chosen.shape[1]) / np.sqrt(chosen.shape[1])
    shift = rng.uniform(-0.7, 0.7)
    shapes = [
        index,
        index > shift,
        np.abs(index - shift),
        np.sin(2 * index + shift),
        np.exp(index / 2),
        ndtr(2 * chosen).prod(axis=1),
        chosen.max(axis=1),
        np.tanh(index * z[:, rng.integers(z.shape[1])]),
    ]
    return shapes[rng.integers(len(shapes))] * 1.0


DESIGNS: dict[str, Callable[[int, np.random.Generator], Population]] = {
    "Nie-Wager A": nie_wager_a,
    "Nie-Wager B": nie_wager_b,
    "Nie-Wager C": nie_wager_c,
    "Nie-Wager D": nie_wager_d,
    "Kang-Schafer": kang_schafer,
    "risk_factors": risk_factors,
    "bent_index": bent_index,
    **{f"surface {number}": partial(random_surface, number) for number in range(200)},
}


def draw(design: str, n: int, seed: int) -> pd.DataFrame:
    """A study, with covariates x0, x1, ..., the treatment t and the outcome y."""
    rng = np.random.default_rng([seed, n])
    population = DESIGNS[design](n, rng)
    treated = rng.random(n) < population.propensity
    outcome = population.untreated + treated * population.effect + rng.normal(size=n)
    return pd.DataFrame(population.x).add_prefix("x").assign(t=treated, y=outcome)


@cache
def truths(design: str) -> dict[str, float]:
    big = DESIGNS[design](400_000, np.random.default_rng(0))
    effect, propensity = np.broadcast_arrays(big.effect, big.propensity, big.untreated)[:2]
    return {"ate": effect.mean(), "att": np.average(effect, weights=propensity)}
