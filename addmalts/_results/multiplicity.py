"""P-values for a table of mean effects, such that any false finding in it stays rare."""

from collections.abc import Mapping, Sequence

import pandas as pd

from .. import inference
from .._base.axis import MEAN
from .._base.messages import check_choice, show, suggestion
from .._design.options import names_in
from .._estimator import jointly
from .finding import Finding


def adjusted_pvalues(findings: Mapping[str, Finding], adjust: str | Sequence[str]) -> pd.Series:
    """By row. The findings concern the same units."""
    means = [finding.mean for finding in findings.values()]
    pvalues = pd.Series([inference.pvalues_of(mean)[0] for mean in means], list(findings))
    if not isinstance(adjust, str):
        order = _rows_in_order(adjust, list(findings))
        return pd.Series(inference.in_order(pvalues[order].to_numpy()), order)
    check_choice("adjust (if not a list of rows)", adjust, ("max-t", "holm"))
    if adjust == "holm":
        return pd.Series(inference.by_holm(pvalues.to_numpy()), pvalues.index)
    joint = jointly.standardised([(finding.question, MEAN) for finding in findings.values()], means)
    return pd.Series(inference.by_max_t(joint), pvalues.index)


def _rows_in_order(adjust: Sequence[str], rows: list[str]) -> list[str]:
    if isinstance(adjust, set | frozenset):
        raise TypeError("adjust needs the rows in their order of testing. Pass a list, not a set.")
    order = names_in(adjust, "adjust")
    if not order:
        raise ValueError("adjust is an empty list. Name the rows to test, in their order.")
    for name in order:
        if name not in rows:
            raise ValueError(
                f"adjust names {show(name)}, which is no row. {suggestion(name, rows)}"
            )
    return [str(name) for name in order]
