"""Bias-corrected average effects, their covariance, intervals and tests."""

from ._adjustment import Adjustment, adjust
from ._adjustment import LinearStep as LinearStep
from ._adjustment import add_linear_step as add_linear_step
from ._average import Estimate, average_effect, impute
from ._average import clustered_estimate as clustered_estimate
from ._average import estimate_from as estimate_from
from ._clusters import Clusters as Clusters
from ._comparisons import any_effect_test as any_effect_test
from ._comparisons import between as between
from ._comparisons import clustered_comparison as clustered_comparison
from ._comparisons import comparison_from as comparison_from
from ._intervals import GlobalTest, constant_shift_test, critical_value, no_effect_test, t_values
from ._linear_form import Combination as Combination
from ._linear_form import LinearForm as LinearForm
from ._linear_form import alone as alone
from ._linear_form import linear_form as linear_form
from ._subgroups import as_coefficients as as_coefficients
from ._subgroups import from_own_members as from_own_members
from ._subgroups import share_kept as share_kept
from ._tilt import propensity_tilt as propensity_tilt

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
