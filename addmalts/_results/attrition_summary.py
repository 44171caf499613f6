"""Attrition in words. Imported on first use, because statsmodels is slow to load."""

import numpy as np
import pandas as pd

from .._estimator.tipping import Tipping
from . import losses, numbers
from .effect_tables import facts_table
from .finding import Finding
from .report import Report, Table


def of_attrition(finding: Finding, tipping: Tipping, alpha: float) -> Report:
    lost, sizes = losses.counts(finding.question)
    facts = [("Outcome", finding.outcome), ("Estimand", finding.estimand)]
    for arm in (1, 0):
        share = numbers.percent(lost[arm] / max(sizes[arm], 1))
        facts.append((finding.arms[arm], f"{lost[arm]:,} of {sizes[arm]:,} missing ({share})"))
    content = [facts_table(facts, "Attrition"), *reasons_table(finding)]
    return Report(content, in_words(finding, tipping, alpha))


def reasons_table(finding: Finding) -> list[Table]:
    """None if nobody is missing."""
    names, rows = dict(zip(finding.question.design.labels, finding.arms, strict=True)), []
    for arm, reason, units, share, kept in losses.by_reason(finding.question).to_numpy():
        label = f"{names.get(arm, 'No known arm')}: {reason}"
        percent = "" if pd.isna(share) else numbers.percent(share)
        rows.append([label, f"{units:,}", percent, "kept" if kept else "dropped"])
    return [Table(rows, ["", "units", "of arm", "in the fit"])] if rows else []


def in_words(finding: Finding, tipping: Tipping, alpha: float) -> list[str]:
    if not tipping.slopes.any():
        return ["No unit of either arm lacks the outcome."]
    style, lost = numbers.prose_style(finding.mean), losses.units(finding.question)
    sentences = [
        f"The effect on the {numbers.mean_words(finding)} is {finding.mean.effect[0]:{style}}."
    ]
    if lost["kept"].any():
        earlier = " and earlier outcomes" * bool(finding.question.design.earlier)
        sentences[0] += (
            " It assumes that a kept unit without the outcome would have had that of similar units "
            f"in its arm, by their covariates{earlier}."
        )
    if losses.dropped_shares(finding.question).any():
        sentences[0] += " Dropped units are taken to be like the average unit of their arm."
    for arm in np.flatnonzero(tipping.slopes)[::-1]:
        zero, doubt = tipping.to_zero(arm), tipping.to_insignificance(arm, alpha)
        sentence = (
            f"It would vanish if the missing outcomes of arm {finding.arms[arm]} were "
            f"{abs(zero):{style}} {'lower' if zero < 0 else 'higher'} than that."
        )
        if not np.isnan(doubt):
            level = numbers.confidence(alpha)
            sentence += f" Its {level} interval would reach zero at {abs(doubt):{style}}."
        sentences.append(sentence)
    return sentences
