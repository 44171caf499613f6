"""What was done, in words. Each sentence is chosen by what the fit holds, not by a default."""

import platform
from collections.abc import Iterator
from importlib import metadata

from ..._base.messages import counted
from ..._design.design import Design
from ..._estimator.analysis import Analysis
from ..._estimator.outcome_model import is_linear
from ..._readings.variable import Variable
from ..._version import __version__
from .. import numbers
from ..fits import Fits
from ..fitted import Fitted
from ..report import Table
from .baseline import measured_covariates
from .content import Section, listed

Sentences = Iterator[str]

_ESTIMANDS = {
    "ate": "the average treatment effect (ATE)",
    "att": "the average treatment effect in the treated arm (ATT)",
    "atc": "the average treatment effect in the control arm (ATC)",
}
_LIBRARIES = ("numpy", "scipy", "pandas", "scikit-learn")


def methods(fits: Fits, alpha: float, has_extras: bool) -> Section:
    last = fits.last
    paragraphs = (
        _question(fits),
        [*_matching(last, len(fits.each) > 1), *_correction(last.analysis, has_extras)],
        _gaps(fits),
        [*_variance(last.analysis), *_intervals(fits, alpha)],
    )
    return Section("Methods", [text for each in paragraphs if (text := " ".join(each))])


def software(fitted: Fitted) -> Section:
    rows = [["Seed", str(fitted.analysis.options.seed)], ["addmalts", __version__]]
    rows.append(["Python", platform.python_version()])
    rows += [[name, metadata.version(name)] for name in _LIBRARIES]
    words = "These versions wrote the report. A fit that was saved may come from earlier ones."
    return Section("Versions and seed", [Table(rows, numeric=False), words])


def _question(fits: Fits) -> Sentences:
    fit, outcomes = fits.last.analysis, [f.response.outcome for f in fits.leading.values()]
    design, (control, treated) = fit.design, fit.design.labels
    yield (
        f"We estimated {_ESTIMANDS[fit.options.estimand]} of {design.treatment} ({treated} against "
        f"{control}) on {listed(fits.named)} with addmalts {__version__}, an "
        "independent implementation of ADD MALTS (Katta, Parikh, Rudin and Volfovsky 2024)."
    )
    if design.outcome.parts:
        start = design.outcome.parts[-1][1].name
        yield f"Outcomes are each unit's change from {start}: a matched difference in differences."
    grids: dict[str, list[object]] = {}
    for y in outcomes:
        if not y.main.scalar:
            grids.setdefault(_grid(y), []).append(y.name)
    for grid, names in grids.items():
        yield f"For {listed(names)}, {grid}"
    if fits.parts:
        yield (
            "The dependence of two channels within a unit was described by the correlations of "
            "their normal scores, and of the squares of those."
        )
    yield (
        "The estimates are causal if the covariates leave no confounding, every unit could have "
        "had either treatment, and units do not affect one another."
    )


def _grid(y: Variable) -> str:
    levels = y.main.levels
    mean = "their average over those levels, a trimmed mean" if y.trimmed else "the unit's mean"
    words = (
        f"the effect was estimated on each unit's quantiles at {len(levels):,} levels from "
        f"{levels[0]:g} to {levels[-1]:g}, and on {mean}."
    )
    if windows := sorted({part.window for _, part in y.terms if part.window}):
        words += (
            " Wear differed between the arms, so quantiles were averaged over windows of "
            f"{listed(windows)}."
        )
    return words


def _matching(fitted: Fitted, several: bool) -> Sentences:
    fit, design, o = fitted.analysis, fitted.analysis.design, fitted.analysis.options
    covariates = [design.covariates[j] for j in measured_covariates(design)]
    nearest = "its nearest unit" if o.k == 1 else f"its {o.k:,} nearest units"
    yield (
        f"Each unit was matched, with replacement, to {nearest} in the other arm on "
        f"{listed([c.name for c in covariates])}; ties shared their weight."
    )
    if any(c.kind == "distribution" for c in covariates):
        yield "Distributions were compared by their 2-Wasserstein distance."
    if o.weights is None:
        yield "The weights of the standardised covariates were learned by predicting the outcome."
    else:
        how = "equal" if len(set(o.weights)) == 1 else "fixed"
        yield f"The standardised covariates had {how} weights, which were not learned."
    whole = ", with clusters kept whole" * (design.sampling.clusters is not None)
    if o.train_size is not None:
        training = counted(int((~fit.found.pool).sum()), "unit")
        yield f"A random {training} served only for training{whole}."
    elif o.weights is None or fit.adjustments:
        again = f", repeated {o.repeats} times" * (o.repeats > 1)
        yield f"Cross-fitting used {o.folds} folds{again}{whole}."
    if design.exact:
        yield f"Matches agreed exactly on {listed(design.exact)}."
    if o.caliper is not None:
        yield f"Matches beyond a caliper of {o.caliper:g} standard deviations were removed."
    if several:
        yield "All outcomes share one set of matches."
    if (fit.population(o.estimand) & ~fit.found.matches.matched).any():
        yield "Some units had no match, so the effect describes only those that had one."
    if (fit.population(o.estimand) & fit.found.matches.matched & ~fitted.kept).any():
        yield "Units flagged for poor overlap were pruned, so the effect describes only the others."


def _correction(fit: Analysis, has_extras: bool) -> Sentences:
    if not fit.adjustments:
        yield "No correction was made for inexact matches."
        return
    y = fit.completed
    linear = is_linear(fit.features, fit.found.folds, y.curves, fit.adjustments[y.main.name])
    model = "an analysis of covariance with ridge penalties" if linear else "a flexible regression"
    yield f"Inexact matches were corrected with {model} (Abadie and Imbens 2011)."
    if fit.propensity is not None:
        yield (
            "A term weighted by the estimated propensity, with capped weights, makes the estimate "
            "doubly robust."
        )
    if has_extras and fit.design.baseline is not None:
        yield (
            "In this fit, an effect on a summary such as the SD or a time in range is also "
            f"adjusted for the same summary of {fit.design.baseline.name}."
        )


def _gaps(fits: Fits) -> Sentences:
    designs = [fitted.analysis.design for fitted in fits.each.values()]
    design, lacking = designs[-1], [d for d in designs if d.outcome.seen is not None]
    if design.incomplete:
        yield f"We left out {counted(design.incomplete, 'unit')} for missing values."
    if gappy := [c.name for c in design.covariates if c.indicator is not None]:
        yield (
            f"A gap in {listed(gappy)} counted as a value of its own: it was filled with the mean "
            "or the commonest category, and an indicator of it joined the covariates."
        )
    if lacking:
        yield from _missing_outcomes(lacking)


def _missing_outcomes(designs: list[Design]) -> Sentences:
    earlier = any(design.earlier for design in designs)
    given = listed(["the arm", "the covariates", *["earlier outcomes"] * earlier])
    yield (
        f"Units without {' or '.join(str(design.outcome.name) for design in designs)} stayed in "
        f"the analysis, and their outcomes were taken to be missing at random given {given}. "
        "Within each arm, a regression of the outcome was combined with capped inverse "
        "probabilities of being measured, which is doubly robust (Robins, Rotnitzky and Zhao 1994)."
    )
    if earlier:
        yield "That step ran backwards through the visits (Bang and Robins 2005)."
    yield "A tipping point is the shift in one arm's missing outcomes that cancels the effect."


def _variance(fit: Analysis) -> Sentences:
    sampling, names = fit.design.sampling, fit.design.sampling.names
    if names.sample_weight is not None:
        yield f"Units were weighted by {names.sample_weight}."
    if fit.design.population:
        yield "These two arms were weighted so that their covariates were those of all arms."
    if sampling.clusters is not None:
        yield f"Standard errors allow for clustering by {names.cluster}."
    elif fit.adjustments or sampling.strata is not None:
        yield "Standard errors come from each unit's influence, and take units as independent."
    else:
        yield "Standard errors are those of the matching estimator, and take units as independent."
    if sampling.strata is not None:
        used = (
            "narrow no interval, being fitted as levels" if sampling.strata_fitted else "enter them"
        )
        yield f"The survey strata of {names.survey_strata} {used}."


def _intervals(fits: Fits, alpha: float) -> Sentences:
    yield (
        f"Intervals are two-sided at {numbers.confidence(alpha)}, from Student's t with "
        "approximate degrees of freedom."
    )
    if not all(finding.block.scalar for finding in fits.findings.values()):
        yield (
            "The simultaneous band and the tests of a whole curve allow for all its levels, by "
            "simulating the most extreme of them. Other intervals and p-values are pointwise."
        )
    if len(fits.each) > 1:
        yield "Only the test over all outcomes allows for their number."
