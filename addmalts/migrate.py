"""Convert a pickle of an earlier release: python -m addmalts.migrate OLD NEW.

A fit becomes a file for `addmalts.load`, and distributions one for `Distributions.load`. Anything
else, such as an effect or a dict of fits, becomes a new pickle. Opening a pickle runs code from it,
so convert only files that you trust.
"""

import argparse
import pickle
from dataclasses import fields, replace
from functools import cache
from pathlib import Path
from typing import Any
from unittest import mock

import joblib
from joblib.numpy_pickle import NumpyUnpickler

from ._base.axis import MEAN, QUANTILES, Block
from ._base.notes import AddMaltsWarning
from ._design.sampling import Sampling
from ._pickles import CLASSES
from ._readings.distributions import Distributions
from ._results.comparisons import merged_notes
from ._results.earlier import as_notes, by_block, outcome_from, worded_fields
from ._results.report import Report, Table
from ._results.results import Results
from ._results.storage import SAVED
from ._saved.files import replacing
from .inference import mapped

__all__: list[str] = []

_TODAY: dict[str, Any] = {known.__name__: known for known in CLASSES}
# These are read as they are. Every other class of the package is first read as a bare `_Old`.
_UNCHANGED = {"Distributions", "Curves", "Exact", "Runs", "Series", "Matches", "Estimate"}
_UNCHANGED |= {"LinearStep", "GlobalTest", "Trial", "Study", "SimulatedTrial", "restore"}
_MOVED = {known.__name__: known for known in (AddMaltsWarning, Report, Table)}
_HELD_BY_USERS = {
    "Results",
    "Effect",
    "MeanEffect",
    "Subgroups",
    "Projection",
    "Sensitivity",
    "Adjustment",
}


class _Old:
    """The attributes of an object of an earlier release. Those that it lacked are None."""

    def __getattr__(self, name: str) -> None:
        if name.startswith("__"):
            raise AttributeError(name)


def _unpickled(path: Path) -> Any:
    """Users' objects may lie anywhere in it, so each is made at once and filled in afterwards."""
    made: list[Any] = []

    def blank(kind: type) -> Any:
        made.append(object.__new__(_TODAY[kind.__name__]))
        return made[-1]

    def find_class(unpickler: Any, module: str, name: str) -> Any:
        if module.partition(".")[0] != "addmalts" or name in _UNCHANGED:
            return super(NumpyUnpickler, unpickler).find_class(module, name)
        if name in _MOVED:
            return _MOVED[name]
        return type(name, (_Old,), {"__new__": blank} if name in _HELD_BY_USERS else {})

    # joblib reads plain pickles, compressed ones and its own.
    with mock.patch.object(NumpyUnpickler, "find_class", find_class):
        whole = joblib.load(path)
    for value in sorted(made, key=lambda value: type(value).__name__ != "Adjustment"):
        old = type(type(value).__name__, (_Old,), {})()
        vars(old).update(vars(value))
        vars(value).clear()
        vars(value).update(vars(_new(old)))
    return whole


@cache
def _new(old: _Old) -> Any:
    """Today's counterpart. A field keeps its value, unless `_changes` gives another."""
    name = type(old).__name__
    if name == "Outcome":
        y = outcome_from(old.name, old.values, old.levels, old.counts, old.exact)
        return replace(y, bias=old.bias, window=old.window, notes=as_notes([old.doubt]))
    changes = _changes(name, old)
    kept = [f.name for f in fields(_TODAY[name]) if f.name in vars(old) and f.name not in changes]
    return _TODAY[name](**{key: _converted(vars(old)[key]) for key in kept}, **changes)


def _converted(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_converted, value))
    return _new(value) if isinstance(value, _Old) else value


def _changes(name: str, old: Any) -> dict[str, Any]:
    match name:
        case "Results" if old._fitted is None:
            return {"_fitted": _TODAY["Fitted"](_response(old._analysis), old._kept)}
        case "Fitted":
            return {"response": _response(old.analysis)}
        case "Analysis":
            features = _new(old.features) if old.features else _TODAY["Features"](_new(old.design))
            models = by_block(features.design.outcome, old.adjustment, old.mean_adjustment)
            later = {"propensity": old.propensity, "own_members": bool(old.own_members)}
            return {"features": features, "adjustments": models, **later}
        case "Adjustment" if old.step is None:
            return {"step": _TODAY["LinearStep"](old._features, old._influence, old._leverage)}
        case "Design":
            sampling = _new(old.sampling) if old.sampling else Sampling()
            later = {"means": old.means or {}, "sampling": sampling, "other_arms": old.other_arms}
            return later | worded_fields(old.dropped, old.notes, old.remarks or ())
        case "Subgroup" | "Grouping":
            return {"notes": as_notes(old.notes)}
        case "Question":
            fitted = _response(old.analysis)
            own = _new(old.outcome) is fitted.outcome
            response = fitted if own else replace(fitted, other=_new(old.outcome))
            focus = MEAN if old.mean_only else QUANTILES
            return {"response": response, "focus": focus, "strict": old.response.never_by_matches}
        case "Finding":
            notes = as_notes([*old.cautions, old.few_readings])
            asked = old.question and _new(old.question)
            block = Block(asked.focus if asked else QUANTILES, old.levels)
            return {"asked": asked, "block": block, "notes": notes}
        case "Effect" if old._finding is None:
            return {"_finding": _finding_of_first_release(old)}
        case "Subgroups":
            return {"_found": _findings(old._groups)}
        case "Projection":
            return {"_found": _findings(old._slopes), "_variables": old._slopes.variables}
        case "Sensitivity":
            return {"_finding": _new(old._scenario.finding)}
    return {}


@cache
def _response(analysis: _Old) -> Any:
    return _TODAY["Response"](_new(analysis))


def _findings(old: Any) -> Any:
    each = {label: _new(finding) for label, finding in old.findings.items()}
    by_term = {f"For {label}": finding for label, finding in each.items()}
    notes = merged_notes(by_term) if old.notes is None else as_notes(old.notes)
    return _TODAY["Findings"](_new(old.question), each, notes, old.left_out)


def _finding_of_first_release(old: Any) -> Any:
    """Its effects held their numbers and words, and not their fit."""
    block, estimate = Block(QUANTILES, old._levels), old._estimate
    mean = mapped(estimate, block.weights[:, None])
    trimmed = None if block.scalar else "{:.3g} to {:.3g}".format(*block.levels[[0, -1]])
    words = old._estimand, old._outcome, old._contrast
    return _TODAY["Finding"](
        None, estimate, mean, block, trimmed, old._nobs, *words, as_notes(old._notes)
    )


def _migrate(old: Path, new: Path) -> str:
    """Gives the call that opens the new file."""
    if new.exists():
        raise ValueError(
            f"{str(new)!r} exists, and would be lost. Choose a new name for the result."
        )
    with old.open("rb") as stream:
        saved = stream.read(2) == b"PK"
    try:
        value = Results(SAVED.load(old)) if saved else _unpickled(old)
    except Exception as error:  # a damaged pickle can raise anything
        if saved:
            raise
        raise ValueError(
            f"{str(old)!r} cannot be read as a pickle ({error!r}). If it is damaged, copy it "
            "again. If a newer release wrote it, upgrade addmalts."
        ) from None
    if isinstance(value, Results | Distributions):
        value.save(new)
        return "addmalts.load" if isinstance(value, Results) else "addmalts.Distributions.load"
    with replacing(new) as stream:
        pickle.dump(value, stream)
    return "pickle.load"


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m addmalts.migrate", description=__doc__)
    parser.add_argument("old", type=Path, help="the pickle, which is left as it is")
    parser.add_argument("new", type=Path, help="the file to write")
    paths = parser.parse_args()
    try:
        opener = _migrate(paths.old.expanduser(), paths.new.expanduser())
    except (ValueError, TypeError, OSError, pickle.PicklingError) as error:
        parser.exit(1, f"{error}\n")
    print(f"Wrote {paths.new}. Open it with {opener}.")
