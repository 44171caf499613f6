"""Bias-corrected average effects, their covariance, intervals and tests."""

# ruff: noqa: F401  The names outside __all__ serve the rest of the package, and are not public.
from ._adjustment import Adjustment, LinearStep, add_linear_step, adjust, linear_step, shared_ridges
from ._average import average_effect, impute
from ._degrees import pooled_errors
from ._estimate import Estimate, estimates, mapped, unit_scores
from ._intervals import (
    GlobalTest,
    any_effect_test,
    constant_shift_test,
    critical_value,
    critical_values,
    gaussian_draws,
    no_effect_test,
    pvalues_of,
    t_values,
)
from ._sampling import Clusters, Dependence, Strata
from ._scores import Modelled, Scores
from ._several import by_holm, by_max_t, correlations_of, in_order, side_by_side
from ._subgroups import as_coefficients, from_own_members, share_kept
from ._tilt import propensity_tilt
from ._weights import Weights, weights_for

__all__ = [
    "Adjustment",
    "Estimate",
    "GlobalTest",
    "adjust",
    "average_effect",
    "constant_shift_test",
    "critical_value",
    "impute",
    "no_effect_test",
    "t_values",
]
