"""The data-generating processes. Each draws covariates, and gives both potential outcomes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import betainc, expit, ndtr, ndtri

from .._base.arrays import Bools, Floats

Rng = np.random.Generator


def truncated_normal(u: Floats) -> Floats:
    """The quantile function of a standard normal truncated at three standard deviations."""
    return ndtri(0.5 + (u - 0.5) * (1 - 2 * ndtr(-3)))


@dataclass(frozen=True)
class LocationScale:
    """Unit i's quantile function is ``location[i] + scale[i] * shape(u)``."""

    location: Floats
    scale: Floats | float = 1.0
    shape: Callable[[Floats], Floats] = truncated_normal

    def quantiles(self, u: Floats) -> Floats:
        return self.location[:, None] + np.reshape(self.scale, (-1, 1)) * self.shape(u)

    def draw(self, rng: Rng, readings: int) -> Floats:
        return self.quantiles(rng.random((len(self.location), readings)))


@dataclass(frozen=True)
class BetaMixture:
    """Beta(2 alpha, 8 alpha) with probability `low`, and else Beta(8 alpha, 2 alpha)."""

    alpha: Floats
    low: float

    def quantiles(self, u: Floats) -> Floats:
        curves = _mixture_table(self.low, tuple(u))(np.log(self.alpha))
        return np.maximum.accumulate(np.clip(curves, 0, 1), axis=1)

    def draw(self, rng: Rng, readings: int) -> Floats:
        shape, alpha = (len(self.alpha), readings), self.alpha[:, None]
        values = rng.beta(2 * alpha, 8 * alpha, shape)
        return np.where(rng.random(shape) < self.low, values, 1 - values)


_ALPHA_RANGE = 0.01, 100.0


@lru_cache(maxsize=4)
def _mixture_table(low: float, levels: tuple[float, ...]) -> Callable[[Floats], Floats]:
    """The mixture's quantiles as a spline in log alpha, found by bisection."""
    from scipy.interpolate import CubicSpline

    alpha = np.geomspace(*_ALPHA_RANGE, 80)[:, None]
    x, step = np.full((len(alpha), len(levels)), 0.5), 0.25
    while step > 1e-9:
        # In tail probabilities, because the distribution function is flat between the modes.
        gained = (1 - low) * betainc(8 * alpha, 2 * alpha, x)
        excess = gained - low * betainc(8 * alpha, 2 * alpha, 1 - x) + (low - np.array(levels))
        x, step = x - step * np.sign(excess), step / 2
    return CubicSpline(np.log(alpha[:, 0]), x)


@dataclass(frozen=True)
class World:
    """`logit` is the log odds of treatment; `barred` units are never treated."""

    columns: dict[str, Any]
    logit: Floats
    control: LocationScale | BetaMixture
    treated: LocationScale | BetaMixture
    curves: dict[str, LocationScale] = field(default_factory=dict)
    barred: Bools | None = None


def _uniform(rng: Rng, n: int, width: int) -> tuple[Floats, dict[str, Any]]:
    x = rng.uniform(-1, 1, (width, n))
    return x, {f"x{j}": values for j, values in enumerate(x)}


def _plane(x: Floats, noise: Floats) -> Floats:
    return 10 + x[0] + 2 * x[1] + noise


def _friedman(x: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """The location under control, and under treatment, of Complex and Dist Cov."""
    angle = np.pi * x[0] * x[1]
    base = 10 * np.sin(angle) + 20 * (x[2] - 0.5) ** 2 + 10 * x[3] + 5 * x[4] + noise
    return base, base + 7 + x[2] * np.cos(angle)


def linear(rng: Rng, n: int) -> World:
    x, columns = _uniform(rng, n, 7)
    base = _plane(x, rng.normal(size=n))
    return World(columns, x[0] + x[1], LocationScale(base), LocationScale(base + 10))


def variance(rng: Rng, n: int) -> World:
    x, columns = _uniform(rng, n, 7)
    base = _plane(x, rng.normal(size=n))
    control, treated = LocationScale(base, abs(base)), LocationScale(base, abs(base + 10))
    return World(columns, x[0] + x[1], control, treated)


def complex_(rng: Rng, n: int) -> World:
    (x, columns), noise = _uniform(rng, n, 11), rng.normal(size=n)
    scale = abs(_plane(x, noise))
    control, treated = (LocationScale(location, scale) for location in _friedman(x, noise))
    return World(columns, x[0] + x[1], control, treated)


def dist_cov(rng: Rng, n: int) -> World:
    x, columns = _uniform(rng, n, 10)
    width = rng.uniform(1, 2, n)  # x0 is uniform from -1 to between 0 and 1
    x[0] = width / 2 - 1
    del columns["x0"]
    control, treated = map(LocationScale, _friedman(x, rng.normal(size=n)))
    curve = LocationScale(np.full(n, -1.0), width, np.asarray)
    return World(columns, x[0] + x[2], control, treated, {"x0": curve})


def beta_mixture(rng: Rng, n: int) -> World:
    x, columns = _uniform(rng, n, 10)
    angle = np.pi * x[0] * x[1]
    base = 5 + 10 * np.sin(angle) ** 2 + 20 * (x[2] - 0.5) ** 2 + 10 * x[3] + 5 * x[4]
    base += rng.normal(size=n)
    alphas = np.clip(np.abs([base, base + 10 * x[2] * np.cos(angle) ** 2]), *_ALPHA_RANGE)
    return World(columns, x[0] + x[1], BetaMixture(alphas[0], 0.25), BetaMixture(alphas[1], 0.75))


def positivity(rng: Rng, n: int) -> World:
    x, columns = _uniform(rng, n, 2)
    outcome = LocationScale(_plane(x, rng.normal(size=n)))
    return World(columns, -(x[0] + x[1]) / 2, outcome, outcome, barred=x.max(axis=0) <= -0.5)


def hetero(rng: Rng, n: int) -> World:
    x, columns = _uniform(rng, n, 10)
    base = 10 + 4 * np.sin(np.pi * x[0]) + 3 * x[1] * x[2] + rng.normal(size=n)
    scale = 2 + x[1] ** 2
    treated = LocationScale(base + 6 + 4 * np.tanh(3 * x[2]), scale + (1 + x[3]) / 3)
    return World(columns, x[0] + x[1], LocationScale(base, scale), treated)


def threshold(rng: Rng, n: int) -> World:
    x, columns = _uniform(rng, n, 6)
    dose, site = rng.lognormal(0, 0.8, n), rng.integers(4, size=n)
    columns |= {"dose": dose, "site": np.array(list("ABCD"))[site]}
    base = 20 + 2 * np.log(dose) + np.array([0, 3, -2, 1])[site] + 4 * (x[0] * x[1] > 0)
    base += 1.5 * rng.standard_t(5, n)
    treated = LocationScale(base + 5 + 4 * (x[2] > 0.25) + 3 * (site == 1), 2 + (x[2] > 0.25))
    logit = 0.6 * np.log(dose) + 0.8 * (site == 1) - 0.6 * (x[0] > 0)
    return World(columns, logit, LocationScale(base, 2.0), treated)


def spread(rng: Rng, n: int) -> World:
    x, columns = _uniform(rng, n, 6)
    del columns["x0"]
    centre, width = rng.normal(130, 15, n), rng.uniform(20, 60, n)

    def skewed(u: Floats) -> Floats:
        return 3 * np.expm1(truncated_normal(u) / 3)

    base = 45 + 0.7 * centre + 0.3 * width + 6 * x[1] ** 2 + rng.normal(0, 6, n)
    scale = width * rng.lognormal(0, 0.1, n)
    control = LocationScale(base, scale, skewed)
    treated = LocationScale(base - 5 - width / 2, scale * 0.85, skewed)
    curve = LocationScale(centre, width, skewed)
    return World(columns, (width - 40) / 20 + x[1] / 2, control, treated, {"x0": curve})


def index(rng: Rng, n: int) -> World:
    x = np.sqrt(0.7) * rng.normal(size=(12, n)) + np.sqrt(0.3) * rng.normal(size=n)
    first, second = x[:4].sum(axis=0) / 2.75, (x[2] + x[4] - x[5]) / 1.55
    base = 10 + 3 * np.sin(1.5 * first) + 4 * np.exp(-(x[5:8] ** 2).sum(axis=0) / 3)
    base += rng.normal(size=n) * (1 + expit(x[0]))
    treated = LocationScale(base + 3 + 5 * expit(2 * second), 1 + expit(first))
    columns = {f"x{j}": values for j, values in enumerate(x)}
    return World(columns, 0.7 * first - 0.3 * x[5], LocationScale(base), treated)


def weak_confounders(rng: Rng, n: int) -> World:
    x, columns = _uniform(rng, n, 12)
    push = x[:8].sum(axis=0)
    base, scale = 10 + 0.25 * push + 2 * rng.normal(size=n), rng.lognormal(0, 0.3, n)
    return World(columns, 0.7 * push, LocationScale(base, scale), LocationScale(base + 3, scale))


WORLDS: dict[str, Callable[[Rng, int], World]] = {
    "linear": linear,
    "variance": variance,
    "complex": complex_,
    "dist_cov": dist_cov,
    "beta_mixture": beta_mixture,
    "positivity": positivity,
    "hetero": hetero,
    "threshold": threshold,
    "spread": spread,
    "index": index,
    "weak_confounders": weak_confounders,
}
