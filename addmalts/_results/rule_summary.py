"""What the summary of a rule says."""

import pandas as pd

from .._estimator.rules import Policy
from ..inference import Estimate
from . import numbers, tables
from .effect_tables import design_facts, facts_table
from .finding import Finding
from .report import Report, Table
from .summary import notes_on

_PLAIN = ("nobody", "everybody")
_HONEST = (
    "Each unit's gain is valued under a tree that other units chose. The leaves' effects are those "
    "of the units that chose them, and are exaggerated."
)


def of_rule(
    finding: Finding, policy: Policy, leaves: pd.DataFrame, better: str, cost: float, alpha: float
) -> Report:
    style = numbers.prose_style(finding.mean)
    facts = [
        ("Outcome", f"{numbers.mean_words(finding)}; {better} is better"),
        ("Treatment", finding.contrast),
        ("Population", f"that of the {finding.estimand}, {finding.nobs:,} units"),
        *design_facts(finding),
        *[("Cost", f"{cost:g} for each treated unit")] * bool(cost),
    ]
    rows = [
        [
            leaf.condition,
            "yes" if leaf.treat else "no",
            f"{leaf.share:.0%}",
            numbers.fixed(leaf.effect, style),
        ]
        for leaf in leaves.itertuples()
    ]
    gains = [
        [f"Over treating {whom}", *_cells(gain, alpha, style)]
        for whom, gain in zip(_PLAIN, policy.gains, strict=True)
    ]
    content = [
        facts_table(facts),
        Table(rows, ["Units", "Treat", "Share", "Effect"]),
        Table(gains, ["", "Gain", f"{numbers.confidence(alpha)} CI"]),
    ]
    verdict = _of_plain(policy, alpha, style) if len(leaves) == 1 else _of_tree(policy, alpha)
    return Report(content, [verdict, *notes_on(finding, False)])


def _cells(gain: Estimate, alpha: float, style: str) -> list[str]:
    effect, low, high = (
        numbers.fixed(x, style) for x in (*gain.effect, *tables.limits(gain, alpha)[0])
    )
    return [effect, f"{low} to {high}"]


def _shown(gain: Estimate, alpha: float) -> bool:
    return bool(tables.limits(gain, alpha)[0, 0] > 0)


def _of_plain(policy: Policy, alpha: float, style: str) -> str:
    whom = int(policy.tree.treats)
    gain, interval = _cells(policy.of_tree[whom], alpha, style)
    words = (
        f"No tree did clearly better than treating {_PLAIN[whom]}, so that is the rule. The trees "
        f"that were tried gained {gain} over it ({interval})."
    )
    doubt = f" Nor is that shown to be better than treating {_PLAIN[1 - whom]}."
    return words + doubt * (not _shown(policy.gains[1 - whom], alpha))


def _of_tree(policy: Policy, alpha: float) -> str:
    open_ = [
        whom for whom, gain in zip(_PLAIN, policy.gains, strict=True) if not _shown(gain, alpha)
    ]
    if not open_:
        return f"The rule is better than both plain rules. {_HONEST}"
    return f"The rule's gain over treating {' or '.join(open_)} may be chance. {_HONEST}"
