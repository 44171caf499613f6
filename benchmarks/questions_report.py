"""The tables of docs/benchmarks.md on comparisons between groups and on hidden confounding."""

import pandas as pd

from .pages import markdown, percent

TESTS = {
    "contrast_test": "`contrast`",
    "site_test": "`ate_by` site",
    "predicted_test": "`ate_by` predicted",
    "slope_test": "`projection`",
}
INTERVALS = {
    "contrast": "`contrast`",
    "site": "One site",
    "outer": "Q1 and Q4",
    "inner": "Q2 and Q3",
    "slope": "`projection`",
}


def _rates(rows: pd.DataFrame, keys: list[str], columns: dict[str, str]) -> str:
    cells = rows.groupby(keys, sort=False)[list(columns)].agg(percent)
    return markdown(cells.reset_index().rename(columns=columns))


def sections(read: dict[str, pd.DataFrame]) -> dict[str, str]:
    rows = pd.concat([read["constant"], read["varying"]], ignore_index=True)
    rows[["Study", "Effect"]] = rows.case.str.split("; ", expand=True)
    real = read["shuffled"].assign(Study=lambda table: table.case, Effect="none")
    constant, varying = (rows[rows.Effect == kind] for kind in ("constant", "varying"))
    means, bands = (
        {f"{key}_{of}": name for key, name in INTERVALS.items()} for of in ("mean", "band")
    )
    hidden = read["hidden"].rename(columns={"case": "Study"})
    errors = hidden.groupby("Study", sort=False)[["lower_error", "value_error"]]
    bias = errors.agg(lambda values: f"{values.mean():.3f} ({values.sem():.3f})")
    covered = hidden.groupby("Study", sort=False)[["mean", "levels", "unadjusted"]].agg(percent)
    headings = [
        "Bias of `lower`",
        "Of `robustness_value`",
        "Mean covered",
        "Levels covered",
        "Plain interval",
    ]
    return {
        "comparison size": _rates(pd.concat([constant, real]), ["Study"], TESTS),
        "comparison power": _rates(varying, ["Study"], TESTS),
        "comparison intervals": _rates(rows, ["Study", "Effect"], means),
        "comparison bands": _rates(rows.dropna(subset=list(bands)), ["Study", "Effect"], bands),
        "hidden": markdown(bias.join(covered).set_axis(headings, axis=1).reset_index()),
    }
