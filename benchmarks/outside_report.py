"""The tables of docs/benchmarks.md on outside designs, small samples, clusters and surveys."""

import numpy as np
import pandas as pd

from .outside import EXPERIMENT
from .pages import markdown, percent

BIAS_BANDS = {"Under 0.5": 0.5, "0.5 to 1": 1, "1 to 2": 2, "Over 2": np.inf}


def _mean(digits: int):
    return lambda values: f"{values.mean():.{digits}f}" if values.notna().any() else ""


def _bias(errors: pd.Series) -> str:
    return f"{errors.mean():.2f} ({errors.sem():.2f})"


def _table(rows: pd.DataFrame, keys: dict[str, str], columns: dict[str, tuple]) -> pd.DataFrame:
    return rows.groupby(list(keys), sort=False).agg(**columns).reset_index().rename(columns=keys)


def beside_peers(rows: pd.DataFrame) -> str:
    """A line for each design and method, of the ATE except where the ATT is named."""
    keys = {"case": "Design", "method": "Method"}
    order = {case: place for place, case in enumerate(rows.case.unique())}
    rows = rows.sort_values("case", key=lambda case: case.map(order), kind="stable")
    columns = {
        "Studies": ("error", "size"),
        "Bias": ("error", _bias),
        "RMSE": ("error", lambda errors: f"{np.sqrt((errors**2).mean()):.2f}"),
        "Width": ("width", _mean(2)),
        "Covered": ("covered", percent),
    }
    table = _table(rows.query("estimand == 'ATE'"), keys, columns)
    on_treated = _table(
        rows.query("estimand == 'ATT'"), keys, {"ATT covered": ("covered", percent)}
    )
    table = table.merge(on_treated)
    return markdown(table.assign(Design=table.Design.mask(table.Design.duplicated())))


def data_sets(rows: pd.DataFrame) -> str:
    ihdp = rows[rows.case.str.startswith("IHDP")]
    columns = {
        "IHDP, unit effects": ("pehe", lambda v: f"{v.mean():.2f} ({v.sem():.2f})"),
        "IHDP, ATT": ("error", lambda v: f"{v.abs().mean():.2f} ({v.abs().sem():.2f})"),
    }
    table = _table(ihdp, {"method": "Method"}, columns)
    for case, found in rows.drop(ihdp.index).groupby("case", sort=False):
        estimates = found.set_index("method").loc[table.Method]
        table[case] = [
            f"{EXPERIMENT + row.error:,.0f} ± {row.width / 2:,.0f}"
            for row in estimates.itertuples()
        ]
    return markdown(table)


def bias_check(rows: pd.DataFrame) -> str:
    """By the size of each design's bias, which its studies estimate."""
    cells = rows.groupby(["case", "estimand"])
    size = (cells.error.transform("mean") / cells.se.transform("mean")).abs()
    band = pd.cut(size, [-1, *BIAS_BANDS.values()], labels=list(BIAS_BANDS))
    rows = rows.assign(band=band).sort_values("band")
    everything = pd.concat([rows.astype({"band": str}), rows.assign(band="Any")])
    columns = {
        "Effects": ("error", "size"),
        "Covered": ("covered", percent),
        "Warned of bias": ("bias_warned", percent),
        "Warned of anything": ("warned", percent),
    }
    return markdown(_table(everything, {"band": "Bias, in standard errors"}, columns))


def small_trials(rows: pd.DataFrame) -> str:
    columns = {"Covered": ("covered", percent), "Least squares covered": ("ols_covered", percent)}
    widths = rows.groupby("case", sort=False)[["width", "ols_width"]].mean()
    table = _table(rows, {"case": "Trial"}, columns)
    table["Width over that of least squares"] = [
        f"{r:.2f}" for r in widths.width / widths.ols_width
    ]
    return markdown(table)


def sampled(rows: pd.DataFrame) -> str:
    columns = {
        "Bias": ("error", _bias),
        "SD": ("error", lambda errors: f"{errors.std():.3f}"),
        "Mean SE": ("se", _mean(3)),
        "df": ("df", _mean(0)),
        "Covered": ("covered", percent),
        "Band": ("band", percent),
        "`test_constant_shift` rejects": ("constant_shift", percent),
        "Warned": ("warned", percent),
    }
    return markdown(_table(rows, {"case": "Study"}, columns))


def sections(read: dict[str, pd.DataFrame]) -> dict[str, str]:
    def joined(*names: str) -> pd.DataFrame:
        return pd.concat([read[name] for name in names], ignore_index=True)

    safe = {"Covered": "covered", "Warned": "warned", "Covered or warned": "safe"}
    lopsided = _table(
        read["lopsided"],
        {"case": "Outcome", "estimand": "Estimand"},
        {heading: (column, percent) for heading, column in safe.items()},
    )
    return {
        "outside": beside_peers(joined("published", "hard", "published_peers", "hard_peers")),
        "data sets": data_sets(joined("real", "real_peers")),
        "bias check": bias_check(read["surfaces"]),
        "small trials": small_trials(read["trials"]),
        "lopsided": markdown(lopsided),
        "sampled": sampled(joined("clusters", "surveys")),
    }
