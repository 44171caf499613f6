"""Fits as the bytes that R keeps, and the live objects behind them."""

import hashlib
import tempfile
from collections import OrderedDict
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import addmalts as am

from ._private import fits_of, fitted_of

_MOST_FITS = 8
_MOST_BYTES = 2**30

AnyResults = am.Results | am.MultiResults


def last_of(results: AnyResults) -> am.Results:
    """Several outcomes share their units, so the last one can speak for all."""
    return am.Results(fits_of(results).last) if isinstance(results, am.MultiResults) else results


@dataclass(frozen=True)
class Live:
    """A loaded fit, the size of its file, and the answers that R has had of it."""

    results: AnyResults
    size: int
    answers: OrderedDict[str, Any] = field(default_factory=OrderedDict)

    @property
    def design(self) -> Any:
        return fitted_of(last_of(self.results)).analysis.design

    @cached_property
    def designs(self) -> list[Any]:
        """One, or else that of each of several arms, which have different units."""
        several = isinstance(self.results, am.MultiResults) and fits_of(self.results)
        arms = several.each.values() if several and several.of_arms else ()
        return [fitted.analysis.design for fitted in arms] or [self.design]

    @cached_property
    def ids(self) -> pd.Index:
        """The fitted units."""
        first, *others = (design.ids for design in self.designs)
        return first.append(others).unique() if others else first

    @cached_property
    def everyone(self) -> pd.Index:
        """The fitted units and then the dropped ones. R refers to a unit by its place here."""
        ids, dropped = self.ids, self.design.dropped.index
        dropped = dropped[~dropped.isin(ids)]
        return ids.append(dropped) if len(dropped) else ids

    def places(self, ids: Any) -> np.ndarray:
        return self.everyone.get_indexer(ids) + 1


@dataclass(frozen=True)
class Asked:
    """An argument that is itself the answer to a question, perhaps of another fit."""

    fit: Live
    question: dict[str, Any] | None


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


def restore(key: str, saved: bytes) -> Any:
    """The results behind a fit that R has sent whole."""
    live = recall(key, saved)
    assert live is not None
    return live.results


def _keep(key: str, live: Live) -> Live:
    _recent[key] = live
    _recent.move_to_end(key)
    while len(_recent) > 1 and (
        len(_recent) > _MOST_FITS or sum(fit.size for fit in _recent.values()) > _MOST_BYTES
    ):
        _recent.popitem(last=False)
    return live


def register(results: AnyResults) -> tuple[str, bytes, Live]:
    """A new fit's key and bytes, for R to keep."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "fit.addmalts")
        results.save(path)
        saved = path.read_bytes()
    key = digest(saved)
    return key, saved, _keep(key, Live(results, len(saved)))
