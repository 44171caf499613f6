"""The ways to get results: `fit`, `from_formula` and `load`."""

import inspect
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from os import PathLike
from typing import Any, Literal, overload

import pandas as pd

from ._arms import designs_by_arm
from ._base.messages import suggestion
from ._base.notes import warn
from ._checks.design import with_notes
from ._design import limits
from ._design.build import build
from ._design.design import Design
from ._design.draft import Draft, Request, draft
from ._design.formula import parse
from ._design.gaps import Missing
from ._design.options import AsCategory, Estimand, Options, check_name, make_options, names_in
from ._design.sampling import SamplingNames
from ._estimator.analysis import Analysis, analyse
from ._estimator.response import Response
from ._estimator.seed_noise import with_enough_repeats
from ._readings.columns import check_one_name
from ._readings.distributions import Distributions
from ._readings.joint import Joint
from ._results.fits import Fits, by_outcome
from ._results.fitted import Fitted
from ._results.multi import MultiResults
from ._results.results import Results
from ._results.storage import SAVED


@overload
def fit(
    data: pd.DataFrame, outcome: list[Any], treatment: Hashable, covariates: Any, **options: Any
) -> MultiResults: ...
@overload
def fit(
    data: pd.DataFrame, outcome: Hashable, treatment: Hashable, covariates: Any, **options: Any
) -> Results: ...
def fit(  # type: ignore[misc]
    data: pd.DataFrame,
    outcome: Hashable | list[Any],
    treatment: Hashable,
    covariates: Sequence[Hashable] | str,
    *,
    distributions: Mapping[Any, Distributions | Joint] | None = None,
    id: Hashable = None,
    treated: Any = None,
    control: Any = None,
    estimand: Estimand = "ate",
    k: int = 10,
    metric: Literal["learn", "equal"] | Mapping[Any, float] | pd.Series = "learn",
    bias_correction: bool = True,
    folds: int | None = None,
    repeats: int | Literal["auto"] | None = None,
    train_size: float | None = None,
    penalty: float = 1.0,
    exact: Sequence[Hashable] | str | None = None,
    caliper: float | None = None,
    cluster: Hashable = None,
    sample_weight: Hashable = None,
    survey_strata: Hashable = None,
    missing: Missing = "raise",
    change_from: Hashable = None,
    labels: Mapping[Any, str] | None = None,
    seed: int = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Results | MultiResults:
    """Estimate treatment effects by matching in a learned Wasserstein metric.

    Parameters
    ----------
    data : pandas, polars or Arrow table of shape (n, columns)
        One row per unit. It is not changed.
    outcome : str or list of str
        A column of `data` or a key of `distributions`. Several, in order of time, are analysed on
        one set of matches.
    treatment : str
        A column that is boolean, 0/1, or labels: two, or more with `control`.
    covariates : list of str
        Columns or keys of `distributions`. Numbers, booleans, times and ordered categories (by
        rank) are scalars; text and other categories are matched on as categories. An empty list
        gives the unadjusted comparison.
    distributions : mapping of name to Distributions or Joint, optional
        Joined to `data` by id, never by position. A `Joint` enters as each of its channels and the
        dependence of each pair.
    id : str, optional
        The column of ids. By default the index.
    treated : optional
        The label of the treated arm. Needed unless the treatment is boolean or 0/1.
        A list of several arms, with `control`, compares each in the units of all of them.
    control : optional
        The label of the arm to compare it with, where there are more than two. Units of other
        arms are left out, so effects describe the units of these two; see `Results.dropped`.
    estimand : {"ate", "att", "atc"}
        Average over everyone, the treated or the controls.
    k : int
        Matches per unit, which each arm that supplies matches must have. Units tied at the
        k-th distance share the remaining weight.
    metric : {"learn", "equal"} or mapping of covariate to weight
        Weights apply to covariates scaled to unit variance.
    bias_correction : bool
        Correct for inexact matches with an outcome model and the propensity, of which one must
        be right. False gives the paper's estimator.
    folds : int, optional
        Cross-fitting folds: by default 5, and 2 from 500,000 units on.
    repeats : int or "auto", optional
        How often to repeat the split: by default 3 below 400 units, 2 below 1,000, and else 1.
        Below 20,000 units, clusters are counted instead. More repeats make the seed matter less.
        "auto" tries eight splits, and then takes as many repeats as leave the seed a tenth of a
        standard error at most. That is slower, and meant for the fit that you publish.
    train_size : float, optional
        Use the paper's single split: learn on this fraction, and estimate on the rest alone.
    penalty : float
        Larger values pull the learned metric toward equal weights.
    exact : list of str, optional
        Columns on which matches must agree.
    caliper : float, optional
        The largest distance of a match, in standard deviations (the root of the weighted mean of
        squared standardised differences). Units left without a match are reported.
    cluster : str, optional
        A column that groups dependent units, such as a clinic's patients or a survey's primary
        sampling units. Folds keep clusters whole, and intervals allow for them.
    sample_weight : str, optional
        A column of sampling weights; only their ratios matter. They define the population that
        effects, balance and barycenters describe. Units with a weight of zero are left out.
    survey_strata : str, optional
        A column of the strata within which clusters, or else units, were sampled. Clusters may be
        numbered anew in each.
    missing : {"raise", "drop", "keep"}
        What to do with units that lack a used value or a distribution. With "keep" a covariate's
        gap is a value of its own, and an outcome is taken as missing at random given the arm, the
        covariates and the earlier outcomes. Only a unit without an arm, a cluster, a weight or a
        survey stratum is then dropped.
    change_from : str, optional
        An earlier measurement, which is subtracted from the outcome at each level. The effect is
        then a matched difference in differences.
    labels : mapping of name to str, optional
        What summaries, reports and figures call each variable, such as ``"Glucose (mg/dL)"``.
    seed : int
        Fixes the splits, together with the sorted ids.
    n_jobs : int, optional
        Parallel workers; by default all cores from 1,000 units on. Results do not depend on it.
    progress : bool, optional
        By default a progress bar appears for steps that take over three seconds.

    Returns
    -------
    Results
        Or `MultiResults`, if `outcome` is a list or a `Joint`, or `treated` is a list.

    Examples
    --------
    >>> import addmalts as am
    >>> study = am.simulate.study("linear", n=300)
    >>> result = am.fit(study.data, "y", "t", ["x0", "x1"], distributions=study.distributions)
    >>> round(result.ate().mean_effect().estimate)
    10
    """
    sampling = SamplingNames(cluster, sample_weight, survey_strata)
    for role, name in {"id": id, **vars(sampling)}.items():
        check_one_name(name, role)
    several = isinstance(outcome, list | pd.Index)
    outcomes = names_in(outcome if several else [outcome], "outcome")
    if not outcomes:
        raise ValueError("outcome is an empty list. Name at least one outcome.")
    for name, role in ((treatment, "treatment"), (change_from, "change_from")):
        check_name(name, role)
    terms = names_in(covariates, "covariates")
    names = names_in([t.name if isinstance(t, AsCategory) else t for t in terms], "covariates")
    limits.check_covariates(len(names))
    request = Request(
        outcomes=outcomes,
        change_from=change_from,
        treatment=treatment,
        covariates=names,
        exact=[] if exact is None else names_in(exact, "exact"),
        categorical=[term.name for term in terms if isinstance(term, AsCategory)],
        id=id,
        treated=treated,
        control=control,
        missing=missing,
        sampling=sampling,
        labels=labels,
    )
    settings = partial(
        make_options, estimand=estimand, k=k, metric=metric, bias_correction=bias_correction,
        folds=folds, repeats=repeats, train_size=train_size, penalty=penalty, caliper=caliper,
        seed=seed, n_jobs=n_jobs, progress=progress, missing=missing,
    )  # fmt: skip
    if isinstance(treated, list):
        return MultiResults(_of_arms(data, distributions, request, settings))
    fits = _of_outcomes(draft(data, distributions, request), settings)
    return MultiResults(fits) if several or fits.parts else Results(fits.last)


def _of_outcomes(plan: Draft, settings: Callable[..., Options]) -> Fits:
    options = _options(plan, settings)
    designs = {
        measure.key: with_notes(design, plan.distributions) if design.leads else design
        for measure, design in zip(plan.measures, build(plan), strict=True)
    }
    warn(*by_outcome({key: design.notes for key, design in designs.items() if design.leads}))
    analyses = _analysed(plan, list(designs.values()), options)
    return _finished(dict(zip(designs, analyses, strict=True)))


def _of_arms(
    data: pd.DataFrame, distributions: Any, request: Request, settings: Callable[..., Options]
) -> Fits:
    planned = designs_by_arm(data, distributions, request)
    options = {arm: _options(plan, settings) for arm, (plan, _) in planned.items()}
    if any(own.estimand != "ate" for own in options.values()):
        raise ValueError("Several arms are compared in the units of all arms. Remove estimand=.")
    designs = {arm: with_notes(d, plan.distributions) for arm, (plan, d) in planned.items()}
    warn(*by_outcome({arm: design.notes for arm, design in designs.items()}))
    plans = {arm: plan for arm, (plan, _) in planned.items()}
    return _finished({arm: _analysed(plans[arm], [designs[arm]], options[arm])[0] for arm in plans})


def _options(plan: Draft, settings: Callable[..., Options]) -> Options:
    """Once the study is known to be within the limits."""
    limits.check_covariates(
        len(plan.covariates) - len({c.indicator for c in plan.covariates} - {None})
    )
    options = settings(plan.owners, len(plan.table), clusters=plan.clusters)
    _check_size(plan, options)
    return options


def _check_size(plan: Draft, options: Options) -> None:
    n, columns = len(plan.table), sum(c.width for c in plan.covariates)
    limits.check_size(n, plan.levels, columns, min(options.k, n), options.repeats)


def _analysed(plan: Draft, designs: Sequence[Design], options: Options) -> list[Analysis]:
    if options.choose_repeats:
        options = with_enough_repeats(designs, options)
        _check_size(plan, options)
    return analyse(designs, options)


def _finished(analyses: Mapping[Hashable, Analysis]) -> Fits:
    fits = Fits({key: Fitted(Response(a), a.found.matches.matched) for key, a in analyses.items()})
    warn(*by_outcome({key: fitted.notes_on_matches for key, fitted in fits.leading.items()}))
    return fits


def from_formula(formula: str, data: pd.DataFrame, treatment: Hashable, **options: Any) -> Any:
    """The same as `fit`, with outcome and covariates given by a formula.

    Parameters
    ----------
    formula : str
        Such as ``"glucose ~ age + C(site) + baseline"``. ``C(x)`` makes a column categorical,
        backticks quote odd names, ``.`` is every other variable, and expressions such as
        ``log(age)`` become new columns. Interactions are refused: matching needs none.
        ``"a + b ~ x"`` and ``"cbind(a, b) ~ x"`` have several outcomes, ``"after - before ~ x"``
        is a change, and ``"y ~ 1"`` is the unadjusted comparison.
    data : pandas, polars or Arrow table of shape (n, columns)
    treatment : str
    **options
        The keyword arguments of `fit`.

    Returns
    -------
    Results or MultiResults

    Examples
    --------
    >>> import addmalts as am
    >>> study = am.simulate.study("linear", n=300)
    >>> result = am.from_formula("y ~ x0 + x1", study.data, "t", distributions=study.distributions)
    >>> list(result.metric.index)
    ['x0', 'x1']
    """
    parameters = inspect.signature(fit).parameters.values()
    known = [p.name for p in parameters if p.kind is p.KEYWORD_ONLY]
    for name in options.keys() - known:
        raise TypeError(f"from_formula has no option {name!r}. {suggestion(name, known)}")
    columns = {role: options.get(role) for role in ("id", *vars(SamplingNames()))}
    for role, column in columns.items():
        check_one_name(column, role)
    parsed = parse(formula, data, options.get("distributions"), (treatment, *columns.values()))
    if parsed.change_from is not None:
        if options.get("change_from") is not None:
            raise ValueError("The formula already subtracts a measurement. Remove change_from=.")
        options["change_from"] = parsed.change_from
    return fit(parsed.data, parsed.outcome, treatment, parsed.covariates, **options)


def load(path: str | PathLike[str]) -> Any:
    """Open a fit written by `Results.save`. No code in the file is run.

    Parameters
    ----------
    path : path-like

    Returns
    -------
    Results or MultiResults

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import addmalts as am
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "fit.addmalts")
    ...     am.simulate.study("linear", n=300).fit().save(path)
    ...     round(am.load(path).ate("x0 > 0").params[0.5])
    10
    """
    saved = SAVED.load(path)
    return MultiResults(saved) if isinstance(saved, Fits) else Results(saved)
