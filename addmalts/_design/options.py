"""The options of a fit, checked."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd

from .._base.messages import check_choice, show, some, spelled, suggestion
from .._saved.records import UNSAVED
from .covariates import Covariate

Estimand = Literal["ate", "att", "atc"]
ESTIMANDS = ("ate", "att", "atc")

DEFAULT_FOLDS = 5
MOST_SPLITS = 1000
_AMPLE = 500_000  # units; half of them then teach the models nearly all that they can learn
_COSTLY = 20_000  # units; with more, a repeat takes too long to be the default


@dataclass(frozen=True)
class Options:
    """`weights` are the user's metric, or None to learn it."""

    estimand: str
    k: int
    weights: tuple[float, ...] | None
    bias_correction: bool
    folds: int
    repeats: int
    train_size: float | None
    penalty: float
    caliper: float | None
    seed: int
    missing: str = "raise"
    choose_repeats: bool = field(default=False, metadata=UNSAVED)  # asked for by repeats="auto"
    seed_noise: float | None = None  # the SD over seeds that those repeats leave, in SEs
    # These belong to the machine, and not to the fit.
    n_jobs: int | None = field(default=None, metadata=UNSAVED)
    progress: bool | None = field(default=None, metadata=UNSAVED)


@dataclass(frozen=True)
class AsCategory:
    """A formula's C(name), which stands among the covariates in place of the name."""

    name: Hashable


def names_in(value: Any, role: str) -> list[Hashable]:
    """One name or several, as a list without repeats."""
    if isinstance(value, set | frozenset):
        value = sorted(value, key=str)
    names = [value] if isinstance(value, str) or not isinstance(value, Iterable) else list(value)
    for name in names:
        check_name(name, role)
    repeated = {name for name in names if names.count(name) > 1}
    if repeated:
        raise ValueError(f"{role} names {some(repeated)} more than once. List each name once.")
    return names


def check_name(name: Any, role: str) -> None:
    """Refuse the values of a column where its name belongs."""
    if not isinstance(name, Hashable) or type(name).__name__ == "Distributions":
        raise TypeError(
            f"{role} takes names, not a {type(name).__name__}. Put the values in a column of "
            "data, or in distributions={name: ...}, and pass that name."
        )


def whole(name: str, value: Any, least: int) -> int:
    """A whole number; 5.0 counts, because R and JSON write integers that way."""
    if not (_is_number(value) and value == int(value) and value >= least):
        raise ValueError(f"{name} must be a whole number of at least {least}, not {show(value)}.")
    return int(value)


def flag(name: str, value: Any) -> bool:
    """True or False. The text "False" would otherwise count as true."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be {spelled('True or False')}, not {show(value)}.")
    return bool(value)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _not_negative(name: str, value: Any) -> float:
    if not (_is_number(value) and value >= 0):
        raise ValueError(f"{name} must be a finite number of at least 0, not {show(value)}.")
    return float(value)


def make_options(
    covariates: list[Hashable],
    n: int,
    *,
    clusters: int | None,
    estimand: Any,
    k: Any,
    metric: Any,
    bias_correction: Any,
    folds: Any,
    repeats: Any,
    train_size: Any,
    penalty: Any,
    caliper: Any,
    seed: Any,
    missing: str,
    n_jobs: Any,
    progress: Any,
) -> Options:
    """Check the keyword arguments of `fit`, and fill in the defaults that depend on n.

    In `covariates` the indicator of some gaps has the name of their covariate, and so its weight.
    """
    check_choice("estimand", estimand, ESTIMANDS)
    choose_repeats = isinstance(repeats, str)
    if choose_repeats and repeats != "auto":
        raise ValueError(f"repeats must be a whole number or 'auto', not {show(repeats)}.")
    folds, repeats = _splitting(folds, repeats, train_size, n, clusters)
    if n_jobs is not None and not (_is_number(n_jobs) and n_jobs == int(n_jobs) != 0):
        raise ValueError(f"n_jobs must be a number of workers, or -1 for all, not {show(n_jobs)}.")
    k = whole("k", k, 1)
    return Options(
        estimand=estimand,
        k=k if covariates else 1,  # without covariates all units tie
        weights=_weights(metric, covariates),
        bias_correction=flag("bias_correction", bias_correction),
        folds=folds,
        repeats=repeats,
        train_size=None if train_size is None else float(train_size),
        penalty=_not_negative("penalty", penalty),
        caliper=None if caliper is None else _not_negative("caliper", caliper),
        seed=whole("seed", seed, 0),
        missing=missing,
        choose_repeats=choose_repeats,
        n_jobs=None if n_jobs is None else int(n_jobs),
        progress=None if progress is None else flag("progress", progress),
    )


def default_repeats(n: int, clusters: int | None = None) -> int:
    """Studies with few units or clusters repeat the split, so that the seed matters little."""
    independent = n if clusters is None or n >= _COSTLY else clusters
    return 3 if independent < 400 else 2 if independent < 1000 else 1


def _splitting(
    folds: Any, repeats: Any, train_size: Any, n: int, clusters: int | None
) -> tuple[int, int]:
    if train_size is not None:
        if not (_is_number(train_size) and 0 < train_size < 1):
            raise ValueError(
                f"train_size must be a fraction between 0 and 1, such as 0.4, not "
                f"{show(train_size)}. Leave it out to cross-fit."
            )
        if folds is not None or repeats not in (None, 1):
            raise ValueError(
                "train_size asks for a single split, and folds and repeats for cross-fitting. "
                "Pass one or the other."
            )
        return 1, 1
    most, noun = (n, "units") if clusters is None else (clusters, "clusters")
    usual = DEFAULT_FOLDS if n < _AMPLE else 2
    folds = min(usual, most) if folds is None else whole("folds", folds, 2)
    unstated = repeats is None or isinstance(repeats, str)
    repeats = default_repeats(n, clusters) if unstated else whole("repeats", repeats, 1)
    if folds > most or folds * repeats > MOST_SPLITS:
        raise ValueError(
            f"folds={folds} with repeats={repeats} is too many: folds may not exceed the {most:,} "
            f"{noun}, nor their product {MOST_SPLITS:,}. Use fewer."
        )
    return folds, repeats


def _weights(metric: Any, covariates: list[Hashable]) -> tuple[float, ...] | None:
    if not isinstance(metric, Mapping | pd.Series):
        if not isinstance(metric, str) or metric not in ("learn", "equal"):
            raise ValueError(
                "metric must be 'learn', 'equal' or "
                f"{spelled('a mapping from each covariate to its weight')}, not {show(metric)}."
            )
        return None if metric == "learn" else (1.0,) * len(covariates)
    given = dict(metric.items())
    for name in given:
        if name not in covariates:
            raise ValueError(
                f"metric names {show(name)}, which is no covariate. {suggestion(name, covariates)}"
            )
    absent = [name for name in dict.fromkeys(covariates) if name not in given]
    if absent:
        raise ValueError(f"metric has no weight for {some(absent)}. Give each one, even if 0.")
    return tuple(_not_negative(f"The weight of {show(name)}", given[name]) for name in covariates)


def positions_of(covariates: Sequence[Covariate], names: Any) -> list[int]:
    """Of the named covariates, or of all. A covariate brings the indicator of its gaps."""
    known = [c.name for c in covariates]
    wanted = known if names is None else names_in(names, "covariates")
    for name in wanted:
        if name not in known:
            raise ValueError(f"{show(name)} is no covariate of the fit. {suggestion(name, known)}")
    wanted = [*wanted, *(c.indicator for c in covariates if c.name in wanted)]
    return [j for j, name in enumerate(known) if name in wanted]
