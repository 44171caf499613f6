"""From an argument as R sends it to the one that Python takes. Each reader takes the fit first.

R refers to a unit by its place in `Live.everyone`, from 1, and holds the ids itself.
"""

from collections.abc import Hashable, Iterable
from typing import Any, cast

import numpy as np
import pandas as pd

from addmalts import MultiResults

from ._convert import option
from ._fits import Asked, Live, recall
from ._private import Described, Summarised, fits_of, names_of


def plain(fit: Live, value: Any) -> Any:
    """The reader of every argument that the table of operations does not mention."""
    return option(value)


def array(fit: Live, value: np.ndarray) -> np.ndarray:
    return value


def pair(fit: Live, value: Any) -> Any:
    return tuple(option(value)) if isinstance(value, np.ndarray | list) else option(value)


def unit(fit: Live, place: int) -> Hashable:
    return fit.everyone[place - 1]


def name(fit: Live, text: Any) -> Any:
    """Names are text in R, whatever they were in a fit that Python made."""
    own = (*fit.design.names, *fit.design.exact, fit.design.outcome.name)
    return next((known for known in own if str(known) == text), text)


def names(fit: Live, texts: np.ndarray | None) -> list[Any] | None:
    return None if texts is None else [name(fit, text) for text in texts]


def by_name(fit: Live, held: dict[str, Any] | None) -> dict[Any, Any] | None:
    return held and {name(fit, text): value for text, value in held.items()}


def by_outcome(fit: Live, weights: dict[str, Any]) -> dict[Any, Any]:
    own = {str(outcome): outcome for outcome in cast(Iterable[Hashable], fit.results)}
    return {own.get(text, text): weight for text, weight in weights.items()}


def channel(fit: Live, text: Any) -> Any:
    parts = fits_of(cast(MultiResults, fit.results)).parts.values()
    return next((name for part in parts for name in part.channels if str(name) == text), text)


def effect(fit: Live, given: dict[str, Any]) -> Asked:
    """R sends the effect's own fit only if that is another one."""
    return Asked(recall(given["key"], given["saved"]) or fit, given["question"])


def subgroup(fit: Live, condition: dict[str, Any] | None) -> Described | None:
    """Named after the outcome if its condition used that, so that Python's check sees it."""
    if not condition or condition.get("members") is None:
        return None
    used = set(condition.get("used", ()))
    doubtful = sorted(used & names_of(fit.design, fit.design.outcome), key=str)
    label = doubtful[0] if doubtful else min(used) if len(used) == 1 else None
    return Described(_by_unit(fit, condition["members"], label), condition["group"])


def summary(fit: Live, given: str | dict[str, Any]) -> str | pd.Series | Summarised:
    """A name, a value for each unit, or what an R function gave for the fit's `outcomes`."""
    if isinstance(given, str):
        return given
    if "given" in given:
        return Summarised(given["name"], given["given"])
    if "corrected" in given:  # a question that an earlier release saved in an .rds file
        values = {"outcome 0": given["values"], "corrected 0": given["corrected"]}
        return Summarised(given["name"], {key: v for key, v in values.items() if v is not None})
    return _by_unit(fit, given["values"], given["name"])


def term(fit: Live, given: dict[str, Any]) -> Any:
    """R has read its columns, and sends a bare name for anything else."""
    if given["table"] is None:
        return name(fit, given["name"])
    return _by_unit(fit, given["table"].iloc[:, 0], given["name"])


def grouping(fit: Live, given: Any) -> Any:
    return terms(fit, given) if isinstance(given, list) else term(fit, given)


def terms(fit: Live, given: list[dict[str, Any]] | None) -> list[Any]:
    return [term(fit, one) for one in given or ()]


def tables_and_answers(fit: Live, given: dict[str, Any] | None) -> dict[str, Any]:
    """By heading, a table or the question behind an effect, which the generic call answers."""
    parts = (given or {}).items()
    return {name: x if isinstance(x, pd.DataFrame) else Asked(fit, x) for name, x in parts}


def new_units(fit: Live, data: pd.DataFrame | None) -> pd.DataFrame | None:
    """Categories too are text in R. The ids are in the index."""
    if data is None:
        return None
    data = data.rename(columns=lambda text: name(fit, text))
    data = data.drop(columns=fit.design.id_name or [], errors="ignore")
    for column, fitted in fit.design.table.items():
        if column in data and data[column].dtype == "category" == fitted.dtype:
            labels = {str(label): label for label in fitted.cat.categories}
            data[column] = data[column].cat.rename_categories(labels)
    return data


def _by_unit(fit: Live, values: Any, label: Hashable) -> pd.Series:
    return pd.Series(values, name=label).set_axis(fit.ids.rename(fit.design.id_name))
