"""The tables that summaries share: what was estimated, and the estimates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._base.arrays import Floats
from ..inference import Estimate
from . import numbers, tables
from .finding import Finding
from .report import Table

_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)

Facts = list[tuple[str, str]]


@dataclass(frozen=True)
class Row:
    """One level of an estimate, and its label."""

    label: str
    estimate: Estimate
    level: int = 0

    def values(self, alpha: float) -> Floats:
        """The estimate, se, t, p, both limits, and each arm's level."""
        e, j = self.estimate, self.level
        return np.r_[tables.by_level(e, alpha).to_numpy()[j], e.treated[j], e.control[j]]


def rows_of(finding: Finding) -> list[Row]:
    """A few quantiles, and then the mean."""
    levels = finding.block.levels
    nearest = sorted({int(np.abs(levels - level).argmin()) for level in _LEVELS})
    rows = [Row(f"Quantile {levels[j]:.3g}", finding.estimate, j) for j in nearest]
    return [*(rows if len(levels) > 1 else []), Row(numbers.mean_name(finding), finding.mean)]


def style_of(rows: Sequence[Row], figures: int) -> str:
    typical = float(np.median([row.estimate.se[row.level] for row in rows]))
    return numbers.style_for(typical, max(row.estimate.resolution for row in rows), figures)


def estimates(rows: Sequence[Row], alpha: float) -> Table:
    """In the manner of statsmodels, with each arm's adjusted level at the end."""
    style, cells = style_of(rows, 3), []
    for row in rows:
        effect, se, t, p, *others = row.values(alpha)
        first = [row.label, f"{effect:{style}}", f"{se:{style}}", f"{t:.2f}", numbers.p_value(p)]
        cells.append(first + [f"{value:{style}}" for value in others])
    limits = [f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
    return Table(cells, ["", "effect", "std err", "t", "P>|t|", *limits, "treated", "control"])


def estimates_for_paper(rows: Sequence[Row], alpha: float, arms: Sequence[str]) -> Table:
    """`arms` are the names of the control and the treated arm."""
    style, cells = "," + style_of(rows, 2), []
    for row in rows:
        effect, _, _, p, low, high, treated, control = row.values(alpha)
        levels = [f"{value:{style}}" for value in (treated, control, effect)]
        cells.append([row.label, *levels, f"{low:{style}} to {high:{style}}", numbers.p_value(p)])
    return Table(cells, ["", arms[1], arms[0], "Effect", f"{numbers.confidence(alpha)} CI", "p"])


def facts_table(facts: Facts, title: str = "ADD MALTS") -> Table:
    return Table([[f"{name}:", value] for name, value in facts], title=title, numeric=False)


def facts_of(finding: Finding) -> Facts:
    return [
        ("Outcome", finding.outcome),
        ("Treatment", finding.contrast),
        ("Estimand", finding.estimand),
        ("Units", f"{finding.nobs:,}"),
        *(design_facts(finding) if finding.asked else []),
    ]


def design_facts(finding: Finding) -> Facts:
    """The arms that were left out, and the weights, strata and clusters."""
    design, members, df = finding.question.design, finding.question.members, finding.estimate.df
    sampling, names, facts = design.sampling, design.sampling.names, []
    if design.other_arms:
        facts.append(("Population", f"units of these two arms; left out {design.other_arms}"))
    if sampling.given_weights is not None:
        weights = np.ones(members.sum()) if sampling.weights is None else sampling.weights[members]
        worth = weights.sum() ** 2 / (weights @ weights)  # Kish's effective sample size
        said = f"the estimand's {len(weights):,} units count as {worth:,.0f}"
        facts.append(("Weights", f"{names.sample_weight} ({said})"))
    if sampling.strata is not None:
        unused = "; fitted as levels, so they narrow no interval"
        count = len(np.unique(sampling.strata[members]))
        facts.append(
            ("Strata", f"{names.survey_strata} ({count:,}{unused * sampling.strata_fitted})")
        )
    if sampling.clusters is not None:
        count = len(np.unique(sampling.clusters[members]))
        facts.append(("Clusters", f"{names.cluster} ({count:,}; {df:.1f} degrees of freedom)"))
    return facts
