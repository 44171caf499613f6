"""The strength of observed covariates as confounders, from models that are fitted without them."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from .. import sensitivity
from .._base.axis import MEAN
from .._base.messages import show, suggestion
from .._base.parallel import one_blas_thread
from .._design.design import Design, strata_of
from .._design.options import names_in
from . import confounding
from .confounding import Fragility, Strength
from .features import Features
from .outcome_model import is_linear, model_outcomes
from .pooled import pooled
from .question import Question


def strength_of(benchmark: Any, question: Question, curve: Fragility, mean: Fragility) -> Strength:
    names = _names(question.design, benchmark)
    reduced = _without(question, names)
    weights = mean.squared_weight, confounding.squared_weight(reduced)[0]
    of_means = confounding.residual_variance(reduced, confounding.model_of(reduced, MEAN))
    of_mean, of_treatment = sensitivity.benchmark_shares(mean.residual_variance, of_means, *weights)
    of_levels = of_mean
    if curve is not mean:
        variances = confounding.residual_variance(
            reduced, confounding.model_of(reduced, question.focus)
        )
        of_levels = sensitivity.benchmark_shares(curve.residual_variance, variances, *weights)[0]
    return Strength(of_levels, float(of_mean[0]), of_treatment, tuple(names))


def _names(design: Design, benchmark: Any) -> list[Hashable]:
    names, known = (
        names_in(benchmark, "benchmark"),
        list(dict.fromkeys([*design.names, *design.exact])),
    )
    if not names:
        raise ValueError("benchmark is empty. Name a covariate, or leave it out.")
    for name in names:
        if name not in known:
            raise ValueError(
                f"benchmark={show(name)} is not a covariate of the fit, and only what was adjusted "
                f"for can serve. {suggestion(name, known)}"
            )
    return names


def _without(question: Question, names: list[Hashable]) -> Question:
    """The same question, of a study in which those covariates are constant."""
    design = question.design
    hidden = np.array([c.name in names for c in design.covariates])
    exact = tuple(name for name in design.exact if name not in names)
    reduced = replace(
        design,
        covariates=tuple(
            replace(c, scale=np.inf) if c.name in names else c for c in design.covariates
        ),
        points=design.points * ~hidden[design.blocks],
        exact=exact,
        strata=strata_of([design.table[name] for name in exact], len(design.ids)),
    )
    # Were the two models of different kinds, that would pass for the covariates' strength.
    fit, y, features = question.analysis, question.analysis.completed, Features(reduced)
    with one_blas_thread():
        linear = is_linear(fit.features, fit.found.folds, y.curves, fit.models[y.main.name])
        (models,) = model_outcomes(features, pooled([y]), fit.found.folds, fit.options, linear)
    analysis = replace(fit, features=features, adjustments=models, propensity=None)
    return replace(question, response=replace(question.response, analysis=analysis))
