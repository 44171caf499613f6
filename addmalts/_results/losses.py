"""The units that lack an outcome, as tables and as a figure."""

import numpy as np
import pandas as pd

from .._base.arrays import Floats, Ints
from .._estimator.question import Question
from .._estimator.tipping import Tipping
from .._readings.ids import sort_order
from . import numbers, tables
from .figure import BLUE, GREY, RED, Figure, Layer
from .finding import Finding

_REACH, _POINTS = 1.25, 101  # the plot runs to this many tipping points on either side


def units(question: Question) -> pd.DataFrame:
    """By id. Of a dropped unit it is not known whether it belongs to a subgroup."""
    design, y = question.design, question.outcome
    if design.lost is None and design.incomplete:
        raise ValueError("This fit was saved without the arms of its dropped units. Fit it again.")
    rows = ~y.seen_among(len(design.ids)) & question.group.members
    arms = np.array(design.labels, dtype=object)[1 * design.treated[rows]]
    columns = {"arm": arms, "reason": f"no value for {y.name}", "kept": True}
    table = pd.DataFrame(columns, design.ids[rows])
    if design.lost is None:
        return table
    table.update(design.lost["reason"])
    dropped = design.lost[~design.lost["kept"]]
    if len(dropped) and question.group.members.all():
        table = pd.concat([table, dropped]) if len(table) else dropped
    return table.iloc[sort_order(table.index)]


def _arms(question: Question, lost: pd.DataFrame) -> Ints:
    """0 for control, 1 for treated, and 2 for a unit whose arm is not known."""
    known = {label: arm for arm, label in enumerate(question.design.labels)}
    return np.array([known.get(label, 2) for label in lost["arm"]], dtype=int)


def _dropped(question: Question) -> Ints:
    lost = units(question)
    return np.bincount(_arms(question, lost[~lost["kept"]]), minlength=3)[:2]


def counts(question: Question) -> tuple[Ints, Ints]:
    """Control and then treated: the missing units, and all units with the dropped."""
    fitted = np.bincount(question.design.treated[question.group.members], minlength=2)
    lost = np.bincount(_arms(question, units(question)), minlength=3)[:2]
    return lost, fitted + _dropped(question)


def dropped_shares(question: Question) -> Floats:
    return _dropped(question) / counts(question)[1].clip(1)


def by_reason(question: Question) -> pd.DataFrame:
    lost, sizes = units(question), np.r_[counts(question)[1], np.nan]
    groups = lost.assign(arm=_arms(question, lost)).groupby(["arm", "reason", "kept"])
    table = groups.size().rename("units").reset_index()
    table = table.sort_values(["arm", "units"], ascending=[True, False], ignore_index=True)
    arms, labels = table["arm"].to_numpy(), np.array([*question.design.labels, None], dtype=object)
    table = table.assign(arm=labels[arms], share=table["units"] / sizes[arms])
    return table[["arm", "reason", "units", "share", "kept"]]


def by_visit(question: Question) -> pd.DataFrame:
    design, members = question.design, question.group.members
    visits = [*design.earlier, question.outcome]
    rows = [
        np.bincount(design.treated[visit.seen_among(len(members)) & members], minlength=2)
        for visit in visits
    ]
    names = pd.Index([visit.name for visit in visits], name="outcome", tupleize_cols=False)
    return pd.DataFrame(rows, names, pd.Index(design.labels, name="arm"))


def shifts(question: Question, tipping: Tipping, alpha: float) -> pd.DataFrame:
    lost, sizes = counts(question)
    columns = {
        "share": lost / sizes.clip(1),
        "tipping_point": [tipping.to_zero(arm) for arm in (0, 1)],
        "significance_lost": [tipping.to_insignificance(arm, alpha) for arm in (0, 1)],
    }
    return pd.DataFrame(columns, pd.Index(question.design.labels, name="arm"))


def figure(finding: Finding, tipping: Tipping, alpha: float) -> Figure:
    arms = np.flatnonzero(tipping.slopes).tolist()
    if not arms:
        raise ValueError(f"No unit lacks {finding.outcome}, so there is no shift to plot.")
    lost, sizes = counts(finding.question)
    mean, steepest = tipping.mean, np.abs(tipping.slopes).max()
    reach = _REACH * max(abs(mean.effect[0]), 2 * mean.se[0]) / steepest
    x, parts = np.linspace(-reach, reach, _POINTS), []
    layers = [Layer(kind, 0.0, 0.0, colour=GREY, width=0.8) for kind in ("across", "upright")]
    for arm in arms:
        each = [tipping.shifted([shift * (arm == 0), shift * (arm == 1)]) for shift in x]
        y = np.array([estimate.effect[0] for estimate in each])
        low, high = np.vstack([tables.limits(estimate, alpha) for estimate in each]).T
        colour, label = (BLUE, RED)[arm], f"{finding.arms[arm]} ({lost[arm] / sizes[arm]:.0%})"
        layers.append(Layer("line", x, y, colour=colour, label=label))
        layers.append(Layer("band", x, None, low, high, colour, opacity=0.2))
        columns = {"shift": x, "estimate": y, "conf_low": low, "conf_high": high}
        parts.append(pd.DataFrame(columns | {"arm": finding.arms[arm]}))
    return Figure(
        "If the missing outcomes differ from their predictions",
        f"Shift in the missing values of {finding.outcome}",
        f"Effect on {numbers.mean_words(finding)} ({numbers.confidence(alpha)} CI)",
        layers,
        pd.concat(parts, ignore_index=True),
        legend="below",
        legend_title="Shifted arm (share missing)",
    )
