"""Fits as the bytes that R keeps, and the live objects behind them."""

import hashlib
import tempfile
from collections import OrderedDict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import addmalts as am
from addmalts._estimator.analysis import Analysis
from addmalts._results.effect import finding_of
from addmalts._results.results import fitted_of

from ._wire import texts

_MOST_FITS = 8
_MOST_BYTES = 2**30


@dataclass(frozen=True)
class Live:
    """A loaded fit, the size of its file, and the answers that R has had of it."""

    results: am.Results
    size: int
    effects: OrderedDict[str, Any] = field(default_factory=OrderedDict)

    @property
    def analysis(self) -> Analysis:
        return fitted_of(self.results).analysis


_recent: OrderedDict[str, Live] = OrderedDict()


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def recall(key: str, saved: bytes | None) -> Live | None:
    """The fit of this key; None if it is not live and R has not sent its bytes."""
    if key in _recent:
        _recent.move_to_end(key)
        return _recent[key]
    if saved is None:
        return None
    if digest(saved) != key:
        raise ValueError("This fit is damaged: its bytes have changed. Read or fit it again.")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "fit.addmalts")
        path.write_bytes(saved)
        try:
            results = am.load(path)
        except ValueError as error:
            raise ValueError(str(error).replace(repr(str(path)), "This fit")) from None
    return _keep(key, Live(results, len(saved)))


def _keep(key: str, live: Live) -> Live:
    _recent[key] = live
    _recent.move_to_end(key)
    while len(_recent) > 1 and (
        len(_recent) > _MOST_FITS or sum(fit.size for fit in _recent.values()) > _MOST_BYTES
    ):
        _recent.popitem(last=False)
    return live


def everyone(results: am.Results) -> pd.Index:
    """The fitted units and then the dropped ones. R refers to a unit by its place here."""
    ids, dropped = fitted_of(results).analysis.design.ids, results.dropped.index
    return ids.append(dropped) if len(dropped) else ids


def describe_effect(effect: am.Effect) -> dict[str, Any]:
    """What R keeps of an effect, so that printing it needs no Python."""
    finding = finding_of(effect)
    return {
        "coefficients": effect.params.to_numpy(),
        "vcov": effect.cov_params().to_numpy(),
        "levels": effect.params.index.to_numpy(),
        "nobs": effect.nobs,
        "df.residual": float(effect.df_resid),
        "mean": describe_mean(effect, 0.05),
        "trimmed": finding.trimmed,
        "estimand": finding.estimand,
        "outcome": finding.outcome,
        "contrast": finding.contrast,
    }


def describe_mean(effect: am.Effect, alpha: float) -> pd.DataFrame:
    mean = effect.mean_effect()
    names = ["estimate", "std.error", "statistic", "p.value", "conf.low", "conf.high"]
    row = [mean.estimate, mean.se, mean.tvalue, mean.pvalue, *mean.conf_int(alpha)]
    return pd.DataFrame([row], columns=names).assign(treated=mean.treated, control=mean.control)


def describe_fit(results: am.Results) -> dict[str, Any]:
    """What R builds its S3 object from. The fit stays live for R's next question."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "fit.addmalts")
        results.save(path)
        saved = path.read_bytes()
    key, design = digest(saved), fitted_of(results).analysis.design
    _keep(key, Live(results, len(saved)))
    return {
        "effect": describe_effect(results.ate()) | {"nobs": results.nobs},
        "treatment": str(design.treatment),
        "arms": texts(design.labels),
        "covariates": texts(design.names),
        "exact": texts(design.exact),
        "ids": everyone(results),
        "used": len(design.ids),
        "saved": saved,
        "key": key,
    }


def describe_foreign_fit(results: am.Results) -> dict[str, Any]:
    """The same with the data, for a fit that R did not make."""
    design = fitted_of(results).analysis.design
    # A dropped unit's row is not stored; it gets one of the rows that are left.
    vacant = np.setdiff1d(np.arange(len(design.row_labels)), design.rows)
    if design.id_name is None and len(vacant):
        vacant = design.row_labels.to_flat_index().get_indexer(results.dropped.index)
    name = design.ids.name if design.id_name is None else design.id_name
    if design.id_name is None and name in design.table.columns:
        name = None
    return describe_fit(results) | {
        "data": design.table,
        "rows": np.r_[design.rows, vacant] + 1,
        "id": None if name is None else str(name),
    }
