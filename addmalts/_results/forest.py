"""The numbers and words of a forest plot, which R draws too."""

from dataclasses import dataclass

import numpy as np

from .._base.arrays import Floats, Ints
from .._estimator.groups import Groups
from . import numbers, tables


@dataclass(frozen=True, eq=False)
class Forest:
    """A row for each group's mean effect, and a last one for all of them together."""

    names: list[str]
    sizes: Ints
    estimates: Floats
    low: Floats
    high: Floats
    texts: list[str]
    title: str
    axis: str


def forest_of(groups: Groups, alpha: float) -> Forest:
    overall = groups.overall
    rows = [*groups.findings.items(), ("Overall", overall)]
    estimates = np.array([finding.mean.effect[0] for _, finding in rows])
    low, high = np.vstack([tables.limits(finding.mean, alpha) for _, finding in rows]).T
    style, test = numbers.prose_style(overall.mean), numbers.p_phrase(groups.test_of_means.pvalue)
    return Forest(
        names=[f"{label} (n = {finding.nobs:,})" for label, finding in rows],
        sizes=np.array([finding.nobs for _, finding in rows]),
        estimates=estimates,
        low=low,
        high=high,
        texts=[
            f"{estimate:{style}} ({lower:{style}} to {upper:{style}})"
            for estimate, lower, upper in zip(estimates, low, high, strict=True)
        ],
        title=f"{overall.contrast}, by {groups.grouping.name}\nSame effect in every group: {test}",
        axis=f"Effect on {numbers.mean_words(overall)} ({numbers.confidence(alpha)} CI)",
    )
