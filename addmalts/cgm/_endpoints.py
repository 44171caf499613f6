"""The consensus metrics of CGM (Battelino et al. 2019 and 2023), and the effects on them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .. import inference
from .._base.arrays import Floats
from .._base.messages import show, spelled
from .._base.notes import Note, Notes, distinct, warn
from .._design.subsets import Subset
from .._estimator import functionals
from .._files.long_glucose import MMOL_BELOW
from .._readings.distributions import Distributions, curves_of
from .._readings.variable import Variable, of_curves, of_numbers
from .._results import tables
from .._results.comparisons import merged_notes
from .._results.finding import Finding, about_summary, find, within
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
            f"{spelled('period(), or with Distributions.from_readings')}."
        )
    columns, notes = _metrics("The readings", of_curves(None, curves_of(distributions)))
    warn(*notes)
    return pd.DataFrame(columns, distributions.ids)


def _metrics(what: str, glucose: Variable) -> tuple[dict[str, Floats], Notes]:
    mean, sd, doubts = glucose.means, glucose.sds, list[Note | None]()
    if (mean < MMOL_BELOW).any():
        raise ValueError(
            f"{what} should be glucose in mg/dL, but {int((mean < MMOL_BELOW).sum()):,} of "
            f"{len(mean):,} patients have a mean under {MMOL_BELOW}. Multiply mmol/L by 18."
        )

    def percent(low: float, high: float) -> Floats:
        """Both limits are included."""
        shares, doubt = glucose.shares_between(low, high)
        doubts.append(doubt)
        return 100 * shares

    shares = {
        "below_54": 100 - percent(54, np.inf),
        "below_70": 100 - percent(70, np.inf),
        "in_70_140": percent(70, 140),
        "in_70_180": percent(70, 180),
        "above_180": 100 - percent(-np.inf, 180),
        "above_250": 100 - percent(-np.inf, 250),
    }
    columns = {"mean": mean, "sd": sd, "cv": 100 * sd / mean, "gmi": _GMI_START + _GMI_SLOPE * mean}
    return columns | {"gri": _risk_index(shares)} | shares, distinct(doubts)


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
    warn(*merged_notes({f"For {name}": found for name, found in findings.items()}))
    table = tables.stacked(findings, "metric", alpha, levels=False).set_index("metric")[_COLUMNS]
    table.attrs["left_out"] = fitted_of(result).analysis.design.left_out
    return table


def _findings(result: Results, subset: Subset) -> dict[str, Finding]:
    """Those that `effect_on` knows by name are the same here."""
    asked = within(fitted_of(result).question, subset)
    y = asked.outcome
    functionals.check_distribution(y, "The table of CGM metrics")
    values, doubts = _metrics(f"The outcome {show(y.name)}", y)
    warn(*doubts)
    findings = {name: find(about_summary(asked, name)) for name in ("mean", "sd", "cv")}
    findings["cv"] = _rescaled(findings["cv"], 100)
    findings["gmi"] = _rescaled(findings["mean"], _GMI_SLOPE, _GMI_START)
    return {
        name: findings.get(name) or find(asked.about(of_numbers(name, column)))
        for name, column in values.items()
    }


def _rescaled(finding: Finding, slope: float, start: float = 0.0) -> Finding:
    estimate = inference.mapped(finding.mean, np.array([[slope]]), start)
    return replace(finding, estimate=estimate, mean=estimate)
