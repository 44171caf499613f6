"""The operations without a fit whose arguments must be put together before Python takes them."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import addmalts as am

from ._convert import fit_with_whole, index_of, with_whole
from ._private import curves_of, files_by_id, readings_in
from ._wire import texts


def fit(data: pd.DataFrame, options: dict[str, Any]) -> am.Results | am.MultiResults:
    return fit_with_whole(data, **options)


def from_readings(table: pd.DataFrame, **options: Any) -> am.Distributions:
    return am.Distributions.from_readings(with_whole(table, options["id"]), **options)


def joint_from_readings(table: pd.DataFrame, **options: Any) -> am.Joint:
    return am.Joint.from_readings(with_whole(table, options["id"]), **options)


def from_bins(
    table: pd.DataFrame, means: str | dict[str, Any] | None, **options: Any
) -> am.Distributions:
    """Means by id arrive as their `ids` and `values`."""
    given = pd.Series(means["values"], index_of(means["ids"])) if isinstance(means, dict) else means
    return am.Distributions.from_bins(with_whole(table, options["id"]), means=given, **options)


def from_samples(
    ids: pd.Series, values: np.ndarray, sizes: np.ndarray, **options: Any
) -> am.Distributions:
    samples = dict(zip(index_of(ids), np.split(values, np.cumsum(sizes)[:-1]), strict=True))
    return am.Distributions.from_samples(samples, **options)


def from_quantiles(ids: pd.Series, values: np.ndarray, levels: Any) -> am.Distributions:
    return am.Distributions.from_quantiles(pd.DataFrame(values, index_of(ids)), levels=levels)


def from_wide(table: pd.DataFrame, **options: Any) -> am.Distributions:
    return am.Distributions.from_samples(with_whole(table, options["id"]), **options)


def take(x: am.Distributions, units: np.ndarray, levels: np.ndarray) -> am.Distributions:
    """Both are positions from 1."""
    curves, columns = curves_of(x).take(units - 1), levels - 1
    kept = {"levels": curves.levels[columns], "quantiles": curves.quantiles[:, columns]}
    return am.Distributions(replace(curves, **kept))


def cgm_files(paths: list[str]) -> np.ndarray:
    """The files that a function given as `id` will be asked about."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", am.AddMaltsWarning)  # the read itself will warn
        return texts(files_by_id(paths, str))


def read_cgm(files: list[str] | None, ids: list[str] | None, **options: Any) -> pd.DataFrame:
    """With `files` and `ids`, R has applied its function to each file."""
    if files is not None and ids is not None:
        by_path = dict(zip(files, ids, strict=True))
        options["id"] = lambda path: by_path[str(path)]
    return am.read_cgm(**options)


def _window(readings: pd.DataFrame, options: dict[str, Any]) -> dict[str, Any]:
    """R labels a clock without a zone UTC. True UTC comes with a local clock or a `timezone`."""
    if "time_local" not in readings and options["timezone"] is None:
        readings = readings.assign(time=_without_zone(readings["time"]))
    dates = {
        name: _without_zone(table["date"]).set_axis(index_of(table["id"]).rename("id"))
        for name in ("start", "end", "around")
        if (table := options[name]) is not None
    }
    return options | dates | {"readings": with_whole(readings, "id")}


def _without_zone(times: pd.Series) -> pd.Series:
    return times.dt.tz_localize(None) if times.dtype.kind == "M" else times


def cgm_period(readings: pd.DataFrame, **options: Any) -> am.Distributions:
    return am.cgm.period(**_window(readings, options))


def cgm_wear(readings: pd.DataFrame, **options: Any) -> pd.DataFrame:
    return am.cgm.wear(**_window(readings, options))


def jdrf_readings(path: str) -> pd.DataFrame:
    return readings_in(path)


def designs() -> np.ndarray:
    return texts(am.simulate.DESIGNS)


def jdrf_trial(levels: Any, low: float, high: float, **options: Any) -> dict[str, Any]:
    grid = am.wasserstein.grid(levels)  # checked before the files are written
    trial = am.simulate.jdrf_trial(**options)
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
