"""The consensus metrics of CGM (Battelino et al. 2019 and 2023), and the effects on them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from .._base.arrays import Floats
from .._base.messages import show, warn_all
from .._design.design import Outcome
from .._design.subsets import Subset
from .._estimator import functionals
from .._estimator.comparisons import merged_notes
from .._estimator.effects import Finding, find_effect, mean_of
from .._files.long_glucose import MMOL_BELOW
from .._readings.curves import Exact, means_of, sds_of, shares_between
from .._readings.distributions import Distributions, curves_of
from .._results import tables
from .._results.results import Results, fitted_of

# The glucose management indicator, in percent, from the mean (Bergenstal et al. 2018).
_GMI_START, _GMI_SLOPE = 3.31, 0.02392
_COLUMNS = ["treated", "control", "estimate", "se", "conf_low", "conf_high", "pvalue"]


def metrics(distributions: Distributions) -> pd.DataFrame:
    """Each patient's consensus metrics.

    Parameters
    ----------
    distributions : Distributions
        Of glucose in mg/dL, such as from `period`.

    Returns
    -------
    DataFrame of shape (patients, 11)
        By id: ``mean`` and ``sd`` in mg/dL; ``cv`` and ``gmi`` in percent; the glycaemia risk index
        ``gri``, from 0 to 100; and the percent of time ``below_54``, ``below_70``, ``in_70_140``,
        ``in_70_180``, ``above_180`` and ``above_250``. Only the ranges include their limits.

    Examples
    --------
    >>> import addmalts as am
    >>> glucose = am.Distributions.from_samples({"a": [60, 70, 180, 290] * 10})
    >>> am.cgm.metrics(glucose).loc["a", ["mean", "in_70_180", "gri"]].round(1).tolist()
    [150.0, 50.0, 100.0]
    """
    if not isinstance(distributions, Distributions):
        raise TypeError(
            f"metrics takes Distributions, not a {type(distributions).__name__}. Make them with "
            "period(), or with Distributions.from_readings."
        )
    curves = curves_of(distributions)
    columns = _metrics("The readings", curves.quantiles, curves.levels, curves.exact)
    return pd.DataFrame(columns, curves.ids.copy())


def _metrics(
    what: str, quantiles: Floats, levels: Floats, exact: Exact | None
) -> dict[str, Floats]:
    mean, sd = means_of(quantiles, levels, exact), sds_of(quantiles, levels, exact)
    if (mean < MMOL_BELOW).any():
        raise ValueError(
            f"{what} should be glucose in mg/dL, but {int((mean < MMOL_BELOW).sum()):,} of "
            f"{len(mean):,} patients have a mean under {MMOL_BELOW}. Multiply mmol/L by 18."
        )

    def percent(low: float, high: float) -> Floats:
        return 100 * shares_between(low, high, quantiles, levels, exact)

    shares = _shares(percent)
    columns = {"mean": mean, "sd": sd, "cv": 100 * sd / mean, "gmi": _GMI_START + _GMI_SLOPE * mean}
    return columns | {"gri": _risk_index(shares)} | shares


def _shares(percent: Callable[[float, float], Floats]) -> dict[str, Floats]:
    """`percent` includes both limits."""
    return {
        "below_54": 100 - percent(54, np.inf),
        "below_70": 100 - percent(70, np.inf),
        "in_70_140": percent(70, 140),
        "in_70_180": percent(70, 180),
        "above_180": 100 - percent(-np.inf, 180),
        "above_250": 100 - percent(-np.inf, 250),
    }


def _risk_index(shares: dict[str, Floats]) -> Floats:
    """Klonoff et al. (2023)."""
    very_low, very_high = shares["below_54"], shares["above_250"]
    low, high = shares["below_70"] - very_low, shares["above_180"] - very_high
    return np.minimum(3.0 * very_low + 2.4 * low + 1.6 * very_high + 0.8 * high, 100)


def effects(result: Results, subset: Subset = None, *, alpha: float = 0.05) -> pd.DataFrame:
    """The trial's table: the effect on each of the `metrics`, with the fit's matches.

    Parameters
    ----------
    result : Results
        Of an outcome that is glucose in mg/dL.
    subset : optional
        As for `Results.ate`.
    alpha : float

    Returns
    -------
    DataFrame of shape (11, 7)
        By metric: each arm's adjusted mean, ``treated`` and ``control``, their difference
        ``estimate``, ``se``, ``conf_low``, ``conf_high`` and ``pvalue``, which is not adjusted for
        the number of metrics. ``.attrs["left_out"]`` says who was left out of the fit, by arm.

    Examples
    --------
    >>> import warnings
    >>> import addmalts as am
    >>> rng = np.random.default_rng(0)
    >>> data = pd.DataFrame({"age": rng.uniform(20, 80, 60), "t": np.arange(60) % 2})
    >>> samples = {i: rng.gamma(9, 18 - 2 * t, 2000) for i, t in data.t.items()}
    >>> held = {"y": am.Distributions.from_samples(samples)}
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore")
    ...     table = am.cgm.effects(am.fit(data, "y", "t", "age", distributions=held))
    >>> table.loc["mean", ["treated", "control", "estimate"]].round().tolist()
    [144.0, 162.0, -18.0]
    """
    if not isinstance(result, Results):
        raise TypeError(f"effects takes the Results of a fit, not a {type(result).__name__}.")
    findings = _findings(result, subset)
    warn_all(merged_notes({f"For {name}": found for name, found in findings.items()}))
    table = tables.stacked(findings, "metric", alpha, levels=False).set_index("metric")[_COLUMNS]
    table.attrs["left_out"] = fitted_of(result).analysis.design.left_out
    return table


def _findings(result: Results, subset: Subset) -> dict[str, Finding]:
    """Those that `effect_on` knows by name are the same here."""
    fitted = fitted_of(result)
    design, asked = fitted.analysis.design, fitted.question(subset)
    y = design.outcome
    functionals.check_distribution(y, "The table of CGM metrics")
    values = _metrics(f"The outcome {show(y.name)}", y.values, y.levels, y.exact)
    outcomes = {name: Outcome(name, column[:, None]) for name, column in values.items()}
    outcomes["sd"], cv = (functionals.summarise(design, name) for name in ("sd", "cv"))
    outcomes["cv"] = replace(
        cv, values=100 * cv.values, bias=None if cv.bias is None else 100 * cv.bias
    )
    mean = mean_of(find_effect(asked))
    findings = {"mean": mean, "gmi": _as_gmi(mean)}
    for name in values.keys() - findings.keys():
        findings[name] = find_effect(fitted.question(outcome=outcomes[name]).narrowed(asked.group))
    return {name: findings[name] for name in values}


def _as_gmi(mean: Finding) -> Finding:
    e = mean.mean
    treated, control = (_GMI_START + _GMI_SLOPE * arm for arm in (e.treated, e.control))
    scaled = replace(
        e,
        effect=treated - control,
        covariance=_GMI_SLOPE**2 * e.covariance,
        treated=treated,
        control=control,
    )
    return replace(mean, estimate=scaled, mean=scaled)
