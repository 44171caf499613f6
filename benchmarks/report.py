"""The tables and figures of docs/benchmarks.md, from the stored results."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from . import faults, outside_report, questions_report, seeds, sham
from .pages import ROOT, fill, markdown, percent
from .trials import OURS, PAPERS

FIGURES = ROOT / "docs" / "figures"
PAPER_COVERAGE = {
    "variance, n = 1,500": 94.7,
    "linear, n = 1,500": 96.3,
    "complex, n = 1,500": 98.9,
}
PAPER_OVERLAP = {"paper": "97.6", "linear PS": "93", "forest PS": "93"}


def number(value: float) -> str:
    return f"{value:.0f}" if value >= 100 else f"{value:.3g}"


def median(values: pd.Series) -> str:
    """The median over replications, with its bootstrap standard error."""
    draws = np.random.default_rng(0).choice(values, (2000, len(values)))
    error = np.format_float_positional(
        np.median(draws, axis=1).std(), 1, fractional=False, trim="-"
    )
    return f"{number(values.median())} ({error})"


def errors(table: pd.DataFrame, measure: str) -> str:
    """Methods by designs, the best of each design in bold."""
    groups = table.groupby(["method", "case"], sort=False)[measure]
    cells, best = groups.agg(median), groups.median().groupby("case").idxmin()
    cells[list(best)] = "**" + cells[list(best)] + "**"
    wide = cells.unstack().loc[table.method.unique(), table.case.unique()]
    return markdown(wide.rename_axis("Method").reset_index())


def rates(table: pd.DataFrame, keys: dict[str, str], columns: dict[str, str]) -> pd.DataFrame:
    cells = table.groupby(list(keys), sort=False)[list(columns)].agg(percent)
    return cells.reset_index().rename(columns=keys | columns)


def accuracy_figure(table: pd.DataFrame) -> None:
    figure = Figure(figsize=(11, 8), layout="constrained")
    panels = figure.subplots(3, 3, sharey=True).ravel()
    for ax, (design, rows) in zip(panels, table.groupby("case", sort=False), strict=True):
        for place, (method, errors) in enumerate(rows.groupby("method", sort=False).ire):
            colour = "#D55E00" if method in (OURS, PAPERS) else "0.4"
            ax.plot(errors, np.full(len(errors), place), ".", color=colour, alpha=0.4)
            ax.plot(errors.median(), place, "|", color="black", markersize=14)
        ax.set(title=design, xscale="log")
        ax.set_yticks(range(rows.method.nunique()), rows.method.unique())
        ax.set_xticks(*2 * [[t for t in (0.1, 0.3, 1, 3, 10, 30, 100) if _within(t, rows.ire)]])
        ax.tick_params(axis="x", which="minor", labelbottom=False)
    figure.supxlabel("Median IRE over units (%); a dot is one simulated study")
    figure.savefig(FIGURES / "accuracy.png", dpi=80)


def _within(tick: float, values: pd.Series) -> bool:
    return values.min() / 2 <= tick <= values.max() * 2


def sensitivity_figure(table: pd.DataFrame) -> None:
    figure = Figure(figsize=(10, 3.6), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    for ax, (method, rows) in zip(panels, table.groupby("method", sort=False), strict=True):
        for design, errors in rows.groupby("case", sort=False):
            ax.loglog(errors.groupby("k").ire.median(), "o-", label=design)
        ax.set(title=f"{method}, simulated data", xlabel="k", ylabel="Median IRE (%)")
        ax.set_xticks(*2 * [sorted(rows.k.unique())])
        ax.minorticks_off()
    figure.legend(*ax.get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(FIGURES / "sensitivity.png", dpi=80)


def sham_rates(rows: pd.DataFrame) -> pd.DataFrame:
    """All the studies, and then by size, by assignment and by pool."""
    labels = ["All", "n = " + rows.n.astype(str), rows.assigned, rows.case]
    stacked = pd.concat([rows.sort_values("n").assign(studies=label) for label in labels])
    return rates(stacked, {"studies": "Studies"}, {name: name for name in sham.QUESTIONS})


def write(results: Path) -> None:
    read = {path.stem: pd.read_csv(path) for path in results.glob("*.csv")}
    both, by_k = pd.concat([read["peers"], read["accuracy"]]), read["sensitivity"]
    FIGURES.mkdir(exist_ok=True)
    accuracy_figure(both)
    sensitivity_figure(by_k)

    keys = {"case": "Setting", "estimand": "Estimand"}
    covered = {"pointwise": "Intervals", "band": "Band", "mean": "Mean effect", "warned": "Warned"}
    coverage = rates(read["coverage"], keys, covered)
    cells = read["coverage"].groupby(list(keys), sort=False)
    ratios = cells.se.mean() / cells.error.std()
    coverage.insert(5, "SE over SD", [f"{ratio:.2f}" for ratio in ratios])
    coverage["Paper"] = coverage.Setting.map(PAPER_COVERAGE)
    tests = {"no_effect": "`test_no_effect`", "constant_shift": "`test_constant_shift`"}
    size = rates(read["coverage"].dropna(subset=list(tests), how="all"), keys, tests)
    rejected = {"mean": "`mean_effect`", **tests, "unadjusted": "Unadjusted t test"}
    found = {"right": "Classified rightly", "recall": "Corner found", "flagged": "Flagged"}
    overlap = rates(read["overlap"], {"case": "Design", "rule": "Rule"}, found)
    overlap["Paper"] = overlap.Rule.map(PAPER_OVERLAP).where(overlap.Design == "positivity")
    ours = read["accuracy"].query("method == @OURS")
    varies = ours.groupby("case", sort=False).modifiers.agg(lambda v: f"{v.sum():.0f} of {len(v)}")
    by_k = by_k.sort_values("method", kind="stable", ascending=False)
    arms = {"case": "Controls keep", "times": "Times"}
    wear = rates(read["wear"], arms, {**tests, "mean": "Mean", "sd": "SD", "warned": "Warned"})
    top = read["wear"].groupby(list(arms), sort=False).top
    wear["At 0.99"] = top.agg(lambda v: f"{v.mean():.1f} ({v.sem():.1f})").to_numpy()
    where = {"warned": "Warned"}
    short = rates(read["few_readings"], {"case": "Study"}, where | {"covered": "Covered"})
    top = read["few_readings"].groupby("case", sort=False).error
    short.insert(1, "Bias, in SDs", (top.mean() / top.std()).abs().map("{:.1f}".format).to_numpy())
    sound = [read["coverage"].rename(columns={"mean": "covered"})]
    sound += [read[name] for name in ("published", "hard", "surfaces", "lopsided", "clusters")]
    sections = {
        "codes": faults.by_code(pd.concat(sound), read["faults"]),
        "seeds": seeds.table(read["seeds"]),
        "repeated": seeds.repeated_table(read["repeated"]),
        "wear": markdown(wear),
        "few readings": markdown(short),
        "ordinary": markdown(rates(read["ordinary"], {"case": "Trial"}, where)),
        "mistakes": markdown(rates(read["mistakes"], {"case": "Mistake"}, {"named": "Named"})),
        "ire": errors(both, "ire"),
        "rmse": errors(both, "rmse"),
        "modifiers": markdown(varies.to_frame().T),
        "coverage": markdown(coverage),
        "size": markdown(size),
        "placebo": markdown(rates(read["placebo"], {"case": "Fake treatment"}, rejected)),
        "sham": markdown(sham_rates(read["sham"])),
        "overlap": markdown(overlap),
        "sensitivity": errors(
            by_k.assign(method=by_k.method + ", k = " + by_k.k.astype(str)), "ire"
        ),
    }
    sections |= outside_report.sections(read) | questions_report.sections(read)
    fill(ROOT / "docs" / "benchmarks.md", sections)
