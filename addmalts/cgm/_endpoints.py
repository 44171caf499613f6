"""The table of each patient's consensus metrics, and that of the effects on them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from .. import inference
from .._base.messages import check_choice, show, spelled
from .._base.notes import Note, warn
from .._design.subsets import Subset
from .._estimator import functionals
from .._files.glucose import MG
from .._readings import consensus
from .._readings.consensus import IN_MG
from .._readings.distributions import Distributions, curves_of
from .._readings.variable import Variable, of_curves
from .._results import tables
from .._results.comparisons import merged_notes, merged_remarks
from .._results.finding import Finding, about_summary, find, within
from .._results.multi import MultiResults
from .._results.multiplicity import adjusted_pvalues
from .._results.results import Results, fitted_of

Unit = Literal["mg/dL", "mmol/L"]
_COLUMNS = ["treated", "control", "estimate", "se", "conf_low", "conf_high", "pvalue"]


def metrics(distributions: Distributions, *, unit: Unit | None = None) -> pd.DataFrame:
    """Each patient's consensus metrics.

    Parameters
    ----------
    distributions : Distributions
        Of glucose, such as from `period`.
    unit : {"mg/dL", "mmol/L"}, optional
        Of ``mean`` and ``sd``; by default mg/dL. Pass it also if the readings are in mmol/L, which
        their size shows. Their limits are then 3.0, 3.9, 7.8, 10.0 and 13.9.

    Returns
    -------
    DataFrame of shape (patients, 11) or (patients, 17)
        By id: ``mean`` and ``sd``; ``cv`` and ``gmi`` in percent; the glycaemia risk index
        ``gri``, from 0 to 100; and the percent of time ``below_54``, ``below_70``, ``in_70_140``,
        ``in_70_180``, ``above_180`` and ``above_250``. Only the ranges include their limits.
        Distributions from `period` or `jdrf.load` also give episodes per week of wear:
        ``episodes_below_54``, ``episodes_below_70``, ``extended_below_70``,
        ``episodes_above_180``, ``episodes_above_250`` and ``extended_above_250``. They are NaN
        for a patient whose readings are mostly over 45 minutes apart.

    Examples
    --------
    >>> import addmalts as am
    >>> glucose = am.Distributions.from_samples({"a": [60, 70, 180, 290] * 10})
    >>> am.cgm.metrics(glucose).loc["a", ["mean", "in_70_180", "gri"]].round(1).tolist()
    [150.0, 50.0, 100.0]
    >>> am.cgm.metrics(glucose, unit="mmol/L")["mean"].round(1).item()
    8.3
    """
    if not isinstance(distributions, Distributions):
        raise TypeError(
            f"metrics takes Distributions, not a {type(distributions).__name__}. Make them with "
            f"{spelled('period(), or with Distributions.from_readings')}."
        )
    glucose = of_curves(None, curves_of(distributions))
    held, factor = _units("The readings", glucose, unit)
    others, doubts = consensus.metrics_of(glucose, held)
    warn(*doubts)
    mean, sd = glucose.means, glucose.sds
    columns = {"mean": factor * mean, "sd": factor * sd, "cv": 100 * sd / mean}
    return pd.DataFrame(columns | others, distributions.ids)


def _units(what: str, glucose: Variable, unit: Unit | None) -> tuple[str, float]:
    """The unit that the readings are in, and the factor from that to the one asked for."""
    check_choice("unit", unit or MG, IN_MG)
    held = consensus.unit_of(what, glucose)
    if unit is None and held != MG:
        raise ValueError(
            f"{what} cannot be glucose in mg/dL, since every mean is at most "
            f"{glucose.means.max():.3g}. Multiply mmol/L by 18, or pass unit='mmol/L'."
        )
    return held, IN_MG[held] / IN_MG[unit or MG]


def effects(
    result: Results,
    subset: Subset = None,
    *,
    alpha: float = 0.05,
    unit: Unit | None = None,
    adjust: Literal["max-t", "holm"] | Sequence[str] | None = None,
) -> pd.DataFrame:
    """The trial's table: the effect on each of the `metrics`, with the fit's matches.

    Parameters
    ----------
    result : Results
        Of an outcome that is glucose.
    subset : optional
        As for `Results.ate`.
    alpha : float
    unit : {"mg/dL", "mmol/L"}, optional
        As for `metrics`.
    adjust : {"max-t", "holm"} or list of str, optional
        Add ``p_adjusted``, which keeps the chance of any false finding in the table at alpha.
        "max-t" uses the correlations between the metrics, and so is the more powerful. A list names
        rows to test in that order, stopping at the first that fails; other rows get NaN.

    Returns
    -------
    DataFrame of shape (metrics, 7)
        By metric: each arm's adjusted mean, ``treated`` and ``control``, their difference
        ``estimate``, ``se``, ``conf_low``, ``conf_high`` and ``pvalue``, which is not adjusted for
        the number of metrics. ``.attrs["left_out"]`` says who was left out of the fit, by arm,
        and ``.attrs["remarks"]`` which intervals rest on few units or degrees of freedom.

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
        visit = " Choose one outcome by its name." * isinstance(result, MultiResults)
        raise TypeError(
            f"effects takes the Results of a fit, not a {type(result).__name__}.{visit}"
        )
    findings = _findings(result, subset, unit)
    warn(*merged_notes({f"For {name}": found for name, found in findings.items()}))
    table = tables.stacked(findings, "metric", alpha, levels=False).set_index("metric")[_COLUMNS]
    if adjust is not None:
        table["p_adjusted"] = adjusted_pvalues(findings, adjust)
    table.attrs["left_out"] = fitted_of(result).analysis.design.left_out
    table.attrs["remarks"] = " ".join(note.message for note in merged_remarks(findings))
    return table


def _findings(result: Results, subset: Subset, unit: Unit | None) -> dict[str, Finding]:
    """They are those of `effect_on`, but in `unit`, and with the `cv` in percent."""
    asked = within(fitted_of(result).question, subset)
    y = asked.outcome
    functionals.check_distribution(y, "The table of CGM metrics")
    held, factor = _units(f"The outcome {show(y.name)}", y.terms[0][1], unit)
    summaries = functionals.consensus_metrics(asked.design)
    warn(*summaries["gmi"].notes)
    if len(sparse := functionals.without_episodes(asked.design)):
        warn(Note.of("episodes_unknown", ids=sparse))
    mean, sd, cv = (find(about_summary(asked, name)) for name in ("mean", "sd", "cv"))
    start = consensus.GMI_START * sum(weight for weight, _ in y.terms)  # a change has none
    findings = {
        "mean": _rescaled(mean, factor),
        "sd": _rescaled(sd, factor),
        "cv": _rescaled(cv, 100),
        "gmi": _rescaled(mean, consensus.GMI_SLOPE * IN_MG[held], start),
    }
    rest = {name: replace(own, notes=()) for name, own in summaries.items() if name not in findings}
    return findings | {name: find(asked.about(outcome)) for name, outcome in rest.items()}


def _rescaled(finding: Finding, slope: float, start: float = 0.0) -> Finding:
    estimate = inference.mapped(finding.mean, np.array([[slope]]), start)
    return replace(finding, estimate=estimate, mean=estimate)
