"""The questions that concern several arms together."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from .. import inference
from .._base.axis import MEAN
from .._base.notes import distinct
from .._estimator import across_fits
from ..inference import Estimate
from .combining import formula_of
from .comparisons import merged_remarks
from .figure import Figure
from .finding import Finding


def side_by_side(findings: Mapping[Hashable, Finding]) -> Estimate:
    """Every level of every arm."""
    asked = [(finding.question, finding.question.focus) for finding in findings.values()]
    return across_fits.stacked(asked, [finding.estimate for finding in findings.values()])


def combination(findings: Mapping[Hashable, Finding], weights: Sequence[float]) -> Finding:
    each = list(findings.values())
    means = across_fits.stacked([(f.question, MEAN) for f in each], [f.mean for f in each])
    column = np.array(weights)[:, None]
    words = formula_of([(weight, arm) for weight, arm in zip(weights, findings, strict=True)])
    design = each[0].question.design
    against = "" if np.isclose(sum(weights), 0) else f", each vs {design.labels[0]}"
    whole = each[0].final("that combines several arms", max(finding.nobs for finding in each))
    return replace(
        whole,
        labels=(0, 1),
        estimate=inference.mapped(
            side_by_side(findings), np.kron(column, np.eye(len(each[0].block)))
        ),
        mean=inference.mapped(means, column),
        contrast=f"{design.caption(design.treatment)}: {words}{against}",
        notes=distinct(note for finding in each for note in finding.notes),
        remarks=merged_remarks(findings),
    )


def contrast(finding: Finding) -> str:
    design = finding.question.design
    return f"{design.caption(design.treatment)}: each arm vs {design.labels[0]}"


def titled(figure: Figure, finding: Finding) -> Figure:
    """A figure of several outcomes, as one of several arms."""
    y_label = figure.y_label.replace("Effect", f"Effect on {finding.outcome}", 1)
    legend = figure.legend_title and "Arm"
    return replace(figure, title=contrast(finding), y_label=y_label, legend_title=legend)
