"""Reading and checking the columns of weights, clusters and survey strata."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .. import matching
from .._base.arrays import Bools, Floats, Ints
from .._base.messages import counted, show, some, spelled
from .._readings.columns import numbers
from .covariates import blank_labels, distinct_values
from .sampling import Sampling, SamplingNames
from .sources import Source

_WIDEST_RATIO = 1e9  # of two weights; beyond it the smaller is lost in the variance's rounding
_FEW_CLUSTERS = 8  # in a fitted level; with more, centring loses under 2% of the variance


def without_weight(names: SamplingNames, sources: Mapping[Hashable, Source], n: int) -> Bools:
    """The units with a weight of zero, which surveys give to people outside a sample."""
    if names.sample_weight is None:
        return np.zeros(n, dtype=bool)
    weights = sources[names.sample_weight].series()
    distinct_values(weights, names.sample_weight)  # refuses a column of lists
    zero = (pd.to_numeric(weights, errors="coerce") == 0).to_numpy(dtype=bool, na_value=False)
    if zero.all():
        raise ValueError(
            f"sample_weight={show(names.sample_weight)} is zero for every unit. Name the weights "
            "of this sample."
        )
    return zero


def sampled_in_stratum(names: SamplingNames, sources: Mapping[Hashable, Source]) -> Ints | None:
    """Shape (rows,): the clusters, or units, in each row's stratum before any row is left out."""
    if names.survey_strata is None:
        return None
    given = [sources[name] for name in (names.survey_strata, names.cluster) if name is not None]
    codes = [_codes_or_gaps(source) for source in given]
    known = np.min(codes, axis=0) >= 0
    clusters = codes[1] if names.cluster is not None else np.arange(len(known))
    pairs = np.unique(np.column_stack([codes[0], clusters])[known], axis=0)
    return np.bincount(pairs[:, 0], minlength=len(known))[codes[0]]


def _codes_or_gaps(source: Source) -> Ints:
    """-1 where the label is missing or blank."""
    distinct_values(source.series(), source.name)  # refuses a column of lists
    return np.where(blank_labels(source.series()), -1, pd.factorize(source.series())[0])


def read_weights(names: SamplingNames, sources: Mapping[Hashable, Source]) -> Floats | None:
    return None if names.sample_weight is None else _weights(sources[names.sample_weight])


def read_sampling(
    names: SamplingNames,
    sources: Mapping[Hashable, Source],
    treated: Bools,
    arms: tuple[Any, Any],
    sampled: Ints | None,
) -> Sampling:
    """`arms` are the labels of control and treated, and `sampled` is by `sampled_in_stratum`."""
    weights = read_weights(names, sources)
    strata = None if names.survey_strata is None else _codes(sources[names.survey_strata])
    clusters = None if names.cluster is None else _codes(sources[names.cluster])
    if clusters is not None and strata is not None:
        clusters = matching.identical_rows(np.column_stack([clusters, strata]))
    sampling = Sampling(names, weights, clusters, strata)
    if strata is not None and sampled is not None:
        sizes = sampled[np.unique(strata, return_index=True)[1]]
        _check_strata(
            sizes, "unit" if clusters is None else "cluster", sources[names.survey_strata]
        )
        sampling = replace(sampling, stratum_sizes=sizes)
    if clusters is not None:
        _check_arms(clusters, sources[names.cluster], treated, arms)
    return sampling


def _weights(source: Source) -> Floats:
    what = f"sample_weight={show(source.name)}"
    try:
        weights = numbers(source.series(), what, source.ids).copy()
    except ValueError:
        raise ValueError(
            f"{what} is not numeric ({some(pd.unique(source.series()), 3)}). Name the column of "
            f"weights, and convert it with {spelled('pd.to_numeric')}."
        ) from None
    faults = {
        "missing or infinite": (~np.isfinite(weights), "Fill the gaps, or remove those rows."),
        "negative": (weights < 0, "Correct them; -1 or -9 often stands for a missing weight."),
    }
    for fault, (rows, remedy) in faults.items():
        if rows.any():
            raise ValueError(
                f"{what} is {fault} for {counted(int(rows.sum()), 'unit')} (ids "
                f"{some(source.ids[rows])}), but a weight says how many people a unit stands for. "
                f"{remedy}"
            )
    if weights.max() / _WIDEST_RATIO > weights.min():
        raise ValueError(
            f"{what} runs from {weights.min():.3g} (id {show(source.ids[weights.argmin()])}) to "
            f"{weights.max():.3g} (id {show(source.ids[weights.argmax()])}), so some units would "
            "count for nothing. Correct or trim the extreme weights."
        )
    return weights


def _codes(source: Source) -> Ints:
    """In order of appearance among the sorted ids, so that relabelling changes nothing."""
    codes = _codes_or_gaps(source)
    if (blank := codes < 0).any():
        raise ValueError(
            f"Column {show(source.name)} is blank for {counted(int(blank.sum()), 'unit')} (ids "
            f"{some(source.ids[blank])}), who would pass for one group. Fill the gaps, or make "
            "them missing values and pass missing='drop'."
        )
    return codes


def _check_strata(sizes: Ints, sampled: str, source: Source) -> None:
    lonely = np.flatnonzero(sizes == 1)
    if len(lonely):
        labels = distinct_values(source.series(), source.name)
        raise ValueError(
            f"survey_strata={show(source.name)} has only one "
            f"{sampled} in {len(lonely):,} of its "
            f"{len(labels):,} strata ({some([labels[j] for j in lonely])}), and the variance needs "
            "two in each. Merge such a stratum with a similar one. If the others were filtered "
            "out, fit the whole sample and ask for ate(subset)."
        )


def _check_arms(clusters: Ints, source: Source, treated: Bools, arms: tuple[Any, Any]) -> None:
    for label, arm in zip(arms, (~treated, treated), strict=True):
        if np.ptp(clusters[arm]) == 0:
            raise ValueError(
                f"Arm {show(label)} lies in one cluster of {show(source.name)} "
                f"({show(source.series().iloc[arm.argmax()])}), so the effect cannot be told from "
                "what is peculiar to that cluster. Each arm needs at least two clusters, and "
                "better ten. Check that cluster= names the right column."
            )


def with_levels(sampling: Sampling, levels: Mapping[Hashable, Ints], treated: Bools) -> Sampling:
    """The design, given the codes of each variable whose values get levels of their own."""
    clusters, fitted = sampling.for_variance(len(treated)).of_unit, False
    for name, codes in levels.items():
        pairs = np.unique(np.column_stack([codes, clusters]), axis=0)
        spanned = np.bincount(pairs[:, 0])[codes]  # the clusters that share each unit's level
        fitted |= bool(np.median(spanned) < _FEW_CLUSTERS)
        if spanned.max() == 1 and sampling.describes_clusters(treated):
            raise ValueError(
                f"Each value of {show(name)} lies in one cluster, and whole clusters were treated, "
                "so matching on it leaves nothing to compare. Remove it from covariates and "
                "exact: cluster= allows for it."
            )
    return replace(sampling, strata_fitted=fitted and sampling.strata is not None)
