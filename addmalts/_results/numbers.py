"""Estimates, shares and p-values as text."""

import numpy as np

from ..inference import Estimate
from .finding import Finding


def style_for(se: float, resolution: float, figures: int = 3) -> str:
    """The format that gives a standard error this many figures."""
    digits = figures - 1 - int(np.floor(np.log10(se))) if se > resolution else 3
    return f".{max(digits, 0)}f" if -6 < digits < 8 else ".3e"


def prose_style(estimate: Estimate) -> str:
    """For sentences and a paper's tables: two figures of the typical standard error."""
    return "," + style_for(float(np.median(estimate.se)), estimate.resolution, 2)


def fixed(value: float | None, style: str) -> str:
    """Empty for a value that is not known, and without the sign of one that rounds to zero."""
    text = "" if value is None or np.isnan(value) else f"{value:{style}}"
    return text.removeprefix("-") if set(text) <= set("-0.") else text


def p_value(value: float) -> str:
    return "<0.001" if value < 0.001 else f"{value:.3f}"


def p_phrase(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.3f}"


def percent(share: float) -> str:
    return "under 0.1%" if 0 < share < 0.0005 else f"{share:.1%}"


def confidence(alpha: float) -> str:
    return f"{100 * (1 - alpha):g}%"


def mean_name(finding: Finding) -> str:
    """The label of the row for the mean."""
    if finding.block.scalar:
        return "Effect"
    return f"Mean {finding.trimmed.replace(' to ', '-')}" if finding.trimmed else "Mean"


def mean_words(finding: Finding) -> str:
    """What the mean effect is an effect on."""
    if finding.block.scalar:
        return finding.outcome
    return f"{'trimmed ' * bool(finding.trimmed)}mean of {finding.outcome}"
