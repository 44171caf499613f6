"""What R may ask without a fit. Each public function is one operation."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import addmalts as am
from addmalts import jdrf
from addmalts._files.patients import files_by_id
from addmalts._readings.distributions import curves_of
from addmalts.jdrf._trial import histograms_of

from . import _fits, _wire
from ._convert import fit_with_whole, index_of, option, with_whole

Options = dict[str, Any]


def fit(data: pd.DataFrame, options: Options) -> dict[str, Any]:
    return _fits.describe_fit(fit_with_whole(data, **option(options)))


def load(path: str) -> dict[str, Any]:
    return _fits.describe_foreign_fit(am.load(path))


def from_readings(table: pd.DataFrame, options: Options) -> am.Distributions:
    return am.Distributions.from_readings(with_whole(table, options["id"]), **option(options))


def from_samples(
    ids: pd.Series, values: np.ndarray, sizes: np.ndarray, options: Options
) -> am.Distributions:
    samples = dict(zip(index_of(ids), np.split(values, np.cumsum(sizes)[:-1]), strict=True))
    return am.Distributions.from_samples(samples, **option(options))


def from_quantiles(ids: pd.Series, values: np.ndarray, levels: np.ndarray) -> am.Distributions:
    return am.Distributions.from_quantiles(pd.DataFrame(values, index_of(ids)), levels=levels)


def from_wide(table: pd.DataFrame, options: Options) -> am.Distributions:
    return am.Distributions.from_samples(with_whole(table, options["id"]), **option(options))


def take(x: am.Distributions, units: np.ndarray, levels: np.ndarray) -> am.Distributions:
    """Both are positions from 1."""
    curves, columns = curves_of(x).take(units - 1), levels - 1
    kept = {"levels": curves.levels[columns], "quantiles": curves.quantiles[:, columns]}
    return am.Distributions(replace(curves, **kept))


def summaries(x: am.Distributions) -> pd.DataFrame:
    return x.summaries()


def share_between(x: am.Distributions, low: float, high: float) -> np.ndarray:
    return x.share_between(low, high).to_numpy()


def from_files(options: Options) -> am.Distributions:
    return am.Distributions.from_files(**option(options))


def _with_pair(options: Options, name: str) -> Options:
    given = option(options)
    return given | {name: tuple(given[name])} if isinstance(given[name], list) else given


def read_readings(options: Options) -> dict[str, Any]:
    table = am.read_readings(**_with_pair(options, "limits"))
    return {"table": table, "notes": _wire.texts(table.attrs["notes"])}


def cgm_files(paths: np.ndarray) -> np.ndarray:
    """The files that a function given as `id` will be asked about."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", am.AddMaltsWarning)  # the read itself will warn
        return _wire.texts(files_by_id(list(paths), str))


def read_cgm(options: Options, files: np.ndarray | None, ids: np.ndarray | None) -> dict[str, Any]:
    """With `files` and `ids`, R has applied its function to each file."""
    given = _with_pair(options, "limits")
    if files is not None and ids is not None:
        by_path = dict(zip(files, ids, strict=True))
        given["id"] = lambda path: by_path[str(path)]
    table = am.read_cgm(**given)
    reports = pd.DataFrame.from_dict(table.attrs["files"], orient="index")
    return {"table": table, "files": reports.reset_index(names="id")}


def _window(readings: pd.DataFrame, starts: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series]:
    """R has put both on the local clock, and labelled that UTC."""
    clock = readings.assign(time=readings["time"].dt.tz_localize(None))
    return with_whole(clock, "id"), starts["start"].set_axis(index_of(starts["id"]).rename("id"))


def cgm_period(readings: pd.DataFrame, starts: pd.DataFrame, options: Options) -> am.Distributions:
    return am.cgm.period(*_window(readings, starts), **_with_pair(options, "hours"))


def cgm_wear(readings: pd.DataFrame, starts: pd.DataFrame, options: Options) -> pd.DataFrame:
    return am.cgm.wear(*_window(readings, starts), **_with_pair(options, "hours")).reset_index()


def cgm_metrics(x: am.Distributions) -> pd.DataFrame:
    return am.cgm.metrics(x)


def designs() -> np.ndarray:
    return _wire.texts(am.simulate.DESIGNS)


def study(options: Options) -> dict[str, Any]:
    made = am.simulate.study(**option(options))
    return {
        "design": made.design,
        "data": made.data.reset_index(),
        "distributions": made.distributions,
        "covariates": _wire.texts(made.covariates),
        "effects": made.effects.to_numpy(),
        "ate": made.ate.to_numpy(),
        "propensity": made.propensity.to_numpy(),
        "no_overlap": made.no_overlap.to_numpy(),
        "readings": made.readings,
    }


def relative_error(estimate: pd.DataFrame, truth: pd.DataFrame) -> np.ndarray:
    return am.simulate.relative_error(estimate, truth).to_numpy()


def jdrf_patients(options: Options) -> dict[str, Any]:
    patients = jdrf.read_patients(**option(options))
    return {"table": patients.reset_index(), "simulated": patients.attrs["simulated"]}


def jdrf_load(options: Options) -> dict[str, Any]:
    trial = jdrf.load(**_with_pair(options, "window"))
    return {
        "patients": trial.patients.reset_index(),
        "distributions": trial.distributions,
        "covariates": _wire.texts(trial.covariates),
        "excluded": trial.excluded.reset_index(),
        "rows": trial.rows.rename_axis("use").reset_index(name="rows"),
        "histograms": histograms_of(trial),
        "text": repr(trial),
    } | {name: getattr(trial, name) for name in ("label", "window", "hba1c_cutoff", "simulated")}


def jdrf_trial(options: Options, levels: Any, low: float, high: float) -> dict[str, Any]:
    grid = am.wasserstein.grid(levels)  # checked before the files are written
    trial = am.simulate.jdrf_trial(**option(options))
    truth = {
        "no_overlap": trial.no_overlap,
        "time_in_range": trial.time_in_range_effects(low, high),
    }
    return {
        "folder": str(trial.folder),
        "patients": pd.DataFrame(truth).reset_index(names="id"),
        "levels": grid,
        "effects": trial.effects(grid).to_numpy(),
    }
