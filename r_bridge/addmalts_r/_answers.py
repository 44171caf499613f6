"""From what Python returns to the plain data that R builds on. Each kind takes the fit first.

What R keeps of an effect or a fit is enough to print it without Python.
"""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

import addmalts as am
from addmalts import jdrf

from . import _fits, _questions
from ._fits import AnyResults, Live, last_of
from ._private import finding_of, fits_of, fitted_of, histograms_of
from ._wire import texts

Plain = dict[str, Any]


def itself(fit: Live, value: Any) -> Any:
    return value


def values(fit: Live, table: pd.DataFrame | pd.Series) -> np.ndarray:
    return table.to_numpy()


def fields(fit: Live, record: Any) -> Plain:
    return asdict(record)


def named(fit: Live, series: pd.Series) -> Plain:
    return {"names": texts(series.index), "values": series.to_numpy()}


def with_index(fit: Live, table: pd.DataFrame) -> pd.DataFrame:
    return table.reset_index()


def with_attributes(fit: Live, table: pd.DataFrame) -> Plain:
    return {**table.attrs, "table": table.reset_index()}


def labelled_table(fit: Live, table: pd.DataFrame) -> pd.DataFrame:
    labels = table.columns.intersection(["group", "term", "outcome", "arm"])
    return table.assign(**{key: texts(table[key]) for key in labels})


def balance(fit: Live, table: pd.DataFrame) -> Plain:
    return {**table.attrs, "table": table.reset_index().assign(covariate=texts(table.index))}


def by_unit(fit: Live, table: pd.DataFrame | pd.Series) -> Plain:
    return {"units": fit.places(table.index), "table": pd.DataFrame(table)}


def pairs(fit: Live, table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(id=fit.places(table["id"]), match=fit.places(table["match"]))


def unit_effects(fit: Live, table: pd.DataFrame) -> Plain:
    """`units` means nothing for new units, which keep their order."""
    effects, weights = table.to_numpy(), am.wasserstein.integration_weights(table.columns)
    return {"units": fit.places(table.index), "effects": effects, "means": effects @ weights}


def unit_intervals(fit: Live, table: pd.DataFrame) -> Plain:
    return by_unit(fit, table.reset_index(-1) if table.index.nlevels > 1 else table)


def explanation(fit: Live, found: am.Explanation) -> Plain:
    return {"parts": ratios(fit, found.parts), "text": str(found)}


def rule(fit: Live, found: am.Rule) -> Plain:
    return {"leaves": found.leaves, "covariates": texts(found.covariates)}


def notes(fit: Live, table: pd.DataFrame) -> pd.DataFrame:
    return table.drop(columns="facts")


def report(fit: Live, summary: Any) -> Plain:
    return {"text": summary.as_text(), "html": summary.as_html(), "latex": summary.as_latex()}


def figure(fit: Live, drawn: Any) -> Plain:
    def numbers(value: Any) -> Any:
        return np.asarray(value, dtype=float) if np.ndim(value) else value

    layers = [{key: numbers(value) for key, value in vars(one).items()} for one in drawn.layers]
    names = {key: texts(getattr(drawn, key)) for key in ("rows", "beside", "x_names")}
    return vars(drawn) | names | {"layers": layers}


def effect(fit: Live | None, found: am.Effect) -> Plain:
    words = ("trimmed", "estimand", "outcome", "contrast")
    return {
        "coefficients": found.params.to_numpy(),
        "vcov": found.cov_params().to_numpy(),
        "levels": found.params.index.to_numpy(),
        "nobs": found.nobs,
        "df.residual": float(found.df_resid),
        "mean": _questions.mean_effect(found, 0.05),
    } | {name: getattr(finding_of(found), name) for name in words}


def projection(fit: Live, found: Any) -> Plain:
    return {"labels": texts(found), "effects": [effect(fit, one) for one in found.values()]}


def subgroups(fit: Live, found: am.Subgroups[am.Effect]) -> Plain:
    groups = found.groups
    codes = groups.cat.codes.to_numpy(dtype=int) + 1
    each = projection(fit, found.effects)
    return each | {"by": groups.name, "units": fit.places(groups.index), "codes": codes}


def sensitivity(fit: Live, found: am.Sensitivity) -> Plain:
    names = ("outcome_share", "treatment_share", "robustness_value", "interval_robustness_value")
    return {name: getattr(found, name) for name in names} | {
        "bounds": found.bounds.reset_index(),
        "mean_bounds": found.mean_bounds.to_frame().T,
        "benchmark": None if found.benchmark is None else found.benchmark.to_frame().T,
    }


def ratios(fit: Live, table: pd.DataFrame) -> pd.DataFrame:
    """The row of the mean has no level."""
    return table.reset_index().assign(level=np.r_[table.index[:-1].to_numpy(dtype=float), np.nan])


def mean_effect(fit: Live, found: am.MeanEffect) -> pd.DataFrame:
    return _questions.mean_effect(found, 0.05)


def attrition(fit: Live, found: am.Attrition) -> Plain:
    return {
        "table": found.table,
        "missing": by_unit(fit, found.missing),
        "measured": found.measured.set_axis(texts(found.measured.index)).reset_index(
            names="outcome"
        ),
        "shifts": found.shifts.reset_index(),
        "tipping_point": pd.Series([found.tipping_point]),
        "significance_lost": pd.Series([found.significance_lost]),
    }


def results(fit: Live | None, found: AnyResults) -> Plain:
    """The new fit stays live for R's next question. So does each outcome's, if it has several."""
    each = leading = None
    if isinstance(found, am.MultiResults):
        each = {str(name): results(fit, one) for name, one in found.items()}
        leading = texts(fits_of(found).leading)
    key, saved, live = _fits.register(found)
    last, indicators = last_of(found), {c.indicator for c in live.design.covariates}
    return {
        "each": each,
        "leading": leading,
        "effect": effect(live, last.ate()) | {"nobs": found.nobs},
        "missing": fitted_of(last).analysis.options.missing,
        "treatment": str(live.design.treatment),
        "arms": texts(live.design.labels),
        "covariates": texts(name for name in live.design.names if name not in indicators),
        "exact": texts(live.design.exact),
        "ids": live.everyone,
        "used": len(live.ids),
        "saved": saved,
        "key": key,
    }


def foreign_results(fit: Live | None, found: AnyResults) -> Plain:
    """The same with the data, for a fit that R did not make."""
    live = Live(found, 0)
    design, table = live.design, pd.concat([own.table for own in live.designs])
    first = ~table.index.duplicated()
    rows = np.concatenate([own.rows for own in live.designs])[first]
    # A dropped unit's row is not stored; it gets one of the rows that are left.
    vacant = np.setdiff1d(np.arange(len(design.row_labels)), rows)
    if design.id_name is None and len(vacant):
        vacant = design.row_labels.to_flat_index().get_indexer(live.everyone[len(rows) :])
    name = design.ids.name if design.id_name is None else design.id_name
    if design.id_name is None and name in design.table.columns:
        name = None
    return results(fit, found) | {
        "data": table[first],
        "rows": np.r_[rows, vacant] + 1,
        "id": None if name is None else str(name),
    }


def name_of(fit: Live, found: am.Results) -> str:
    """Of one of the fit's outcomes, which R already holds."""
    assert isinstance(fit.results, am.MultiResults)
    return next(str(name) for name, one in fit.results.items() if one is found)


def by_outcome(fit: Live, table: pd.DataFrame) -> pd.DataFrame:
    return labelled_table(fit, table.reset_index())


def channels(fit: Live, made: tuple[pd.DataFrame, pd.DataFrame]) -> Plain:
    return {"data": made[0].reset_index(), "table": made[1]}


def readings(fit: Live, table: pd.DataFrame) -> Plain:
    return {"table": table, "notes": texts(table.attrs["notes"])}


def exports(fit: Live, table: pd.DataFrame) -> Plain:
    reports = pd.DataFrame.from_dict(table.attrs["files"], orient="index")
    return {"table": table, "files": reports.reset_index(names="id")}


def study(fit: Live, made: am.simulate.Study) -> Plain:
    truths = ("effects", "ate", "propensity", "no_overlap")
    return {
        "design": made.design,
        "data": made.data.reset_index(),
        "distributions": made.distributions,
        "covariates": texts(made.covariates),
        **{name: getattr(made, name).to_numpy() for name in truths},
        "readings": made.readings,
    }


def visits(fit: Live, made: am.simulate.Visits) -> Plain:
    tables = {name: getattr(made, name).reset_index() for name in ("data", "effects")}
    return tables | {"distributions": made.distributions}


def trial(fit: Live, found: jdrf.Trial) -> Plain:
    return {
        "patients": found.patients.reset_index(),
        "distributions": found.distributions,
        "covariates": texts(found.covariates),
        "excluded": found.excluded.reset_index(),
        "rows": found.rows.rename_axis("use").reset_index(name="rows"),
        "histograms": histograms_of(found),
        "data": found.data.reset_index(),
        "visits": found.visits,
        "text": repr(found),
    } | {name: getattr(found, name) for name in ("label", "window", "hba1c_cutoff", "simulated")}
