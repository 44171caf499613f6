"""The tables that summaries share: what was estimated, and the estimates."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.arrays import Floats
from .._base.axis import MEAN
from .._base.messages import show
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
    of: tuple[Finding, Hashable] | None = None  # the finding and its block, for the crude estimate

    @property
    def crude(self) -> float | None:
        """The difference between the arms as they were measured, under any sample weights."""
        if self.of is None or self.of[0].asked is None or self.of[0].compares:
            return None
        question, block = self.of[0].question, self.of[1]
        y, design = question.outcome, question.design
        if not design.covariates:
            return None
        values = y.on_all(y.means if block == MEAN else y.curves[:, self.level])
        units = question.group.members & question.analysis.found.pool & np.isfinite(values)
        both = units & design.treated, units & ~design.treated
        if not all(arm.any() for arm in both):
            return None
        name = design.sampling.names.sample_weight  # without the weights toward all arms
        weights = np.ones(len(units)) if name is None else design.table[name].to_numpy(dtype=float)
        treated, control = (np.average(values[arm], weights=weights[arm]) for arm in both)
        return float(treated - control)

    def values(self, alpha: float) -> Floats:
        """The estimate, se, t, p, both limits, and each arm's level."""
        e, j = self.estimate, self.level
        return np.r_[tables.by_level(e, alpha).to_numpy()[j], e.treated[j], e.control[j]]


def mean_row(label: str, finding: Finding) -> Row:
    return Row(label, finding.mean, 0, (finding, MEAN))


def rows_of(finding: Finding, wanted: Any = None) -> list[Row]:
    """A few quantiles, and then the mean."""
    levels, mean = finding.block.levels, mean_row(numbers.mean_name(finding), finding)
    nearest = sorted({int(np.abs(levels - level).argmin()) for level in _checked(wanted, levels)})
    of = finding, finding.block.name
    rows = [Row(f"Quantile {levels[j]:.3g}", finding.estimate, j, of) for j in nearest]
    return [*(rows if len(levels) > 1 else []), mean]


def _checked(wanted: Any, grid: Floats) -> Sequence[float]:
    if wanted is None:
        return _LEVELS
    levels = np.atleast_1d(np.asarray(wanted))
    inside = levels.dtype.kind in "iuf" and np.all(
        np.abs(levels - levels.clip(*grid[[0, -1]])) < 1e-9
    )
    if levels.ndim > 1 or not inside:
        raise ValueError(
            f"levels must lie on the grid, from {grid[0]:g} to {grid[-1]:g}, not {show(wanted)}."
        )
    return list(levels)


def style_of(rows: Sequence[Row], figures: int) -> str:
    typical = float(np.median([row.estimate.se[row.level] for row in rows]))
    return numbers.style_for(typical, max(row.estimate.resolution for row in rows), figures)


def estimates(rows: Sequence[Row], alpha: float) -> Table:
    """In the manner of statsmodels, with each arm's adjusted level at the end."""
    style, cells = style_of(rows, 3), []
    for row in rows:
        effect, se, t, p, *others = row.values(alpha)
        first = [row.label, *(numbers.fixed(value, style) for value in (effect, se))]
        first += [numbers.fixed(t, ".2f"), numbers.p_value(p)]
        cells.append(first + [numbers.fixed(value, style) for value in others])
    limits = [f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
    return Table(cells, ["", "effect", "std err", "t", "P>|t|", *limits, "treated", "control"])


def estimates_for_paper(rows: Sequence[Row], alpha: float, arms: Sequence[str]) -> Table:
    """`arms` are the names of the control and the treated arm."""
    style, cells, crudes = "," + style_of(rows, 2), [], [row.crude for row in rows]
    has_crude = any(crude is not None for crude in crudes)
    for row, crude in zip(rows, crudes, strict=True):
        effect, _, _, p, *others = row.values(alpha)
        low, high, treated, control = (numbers.fixed(value, style) for value in others)
        estimates = [numbers.fixed(value, style) for value in [crude] * has_crude + [effect]]
        cells.append(
            [row.label, treated, control, *estimates, f"{low} to {high}", numbers.p_value(p)]
        )
    names = [arms[1], arms[0], *["Crude"] * has_crude, "Effect"]
    return Table(cells, ["", *names, f"{numbers.confidence(alpha)} CI", "p"])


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
    if design.population:
        facts.append(
            ("Population", f"{design.population:,} units of all arms, which these two stand for")
        )
    elif design.other_arms:
        facts.append(("Population", f"units of these two arms; left out {design.other_arms}"))
    if names.sample_weight is not None:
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
    if clusters := finding.question.clusters:
        facts.append(("Clusters", f"{names.cluster} ({clusters:,}; {df:.1f} degrees of freedom)"))
    return facts
