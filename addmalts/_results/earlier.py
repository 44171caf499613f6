"""Fits of formats 1 to 4. What a format lacks is filled in so that its estimates stay the same."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from .._base.notes import Note, Notes
from .._design.covariates import Covariate
from .._design.design import Design
from .._design.options import Options
from .._design.sampling import Sampling, SamplingNames
from .._estimator.analysis import Analysis
from .._estimator.crossfit import Matching
from .._estimator.features import Features
from .._estimator.response import Response
from .._readings.curves import Curves, exact_from
from .._readings.variable import Variable, of_curves
from .._saved.codec import decode
from .._saved.records import Reader, checked_sparse
from ..inference import Adjustment, LinearStep
from ..matching import Matches
from .fitted import Fitted


def as_notes(texts: Iterable[str | None]) -> Notes:
    """Releases before 0.3 kept only the words of a warning."""
    return tuple(Note.of("earlier_release", text=text) for text in texts if text)


def outcome_from(name: Hashable, values: Any, levels: Any, counts: Any, exact: Any) -> Variable:
    return of_curves(name, Curves(pd.RangeIndex(len(values)), levels, values, counts, exact))


def worded_fields(
    dropped: pd.Series, notes: Sequence[str], remarks: Sequence[str]
) -> dict[str, Any]:
    """The fields of a `Design` that were kept only in the words of those releases."""
    left_out = next((r for r in remarks if r.startswith("Left out for missing values:")), None)
    return {
        "incomplete": sum(reason.startswith("no value") for reason in dropped),
        "left_out": left_out,
        "notes": as_notes(notes),
        "remarks": as_notes(remark for remark in remarks if remark != left_out),
    }


def by_block(outcome: Variable, *models: Adjustment | None) -> dict[Hashable, Adjustment]:
    """The model of the quantiles and that of the means, where the fit has them."""
    return dict(zip(outcome.axis.names, filter(None, models), strict=False))


def read_fit(held: dict[str, Any], reader: Reader) -> Fitted:
    get, options, design = reader.array, held["options"], _design(held["design"], reader)
    cells, shares = get(held["cells"]), get(held.get("shares"))

    def matches(parts: dict[str, str]) -> Matches:
        data, indices, indptr = (get(parts[name]) for name in ("data", "indices", "indptr"))
        weights = checked_sparse(data, indices, indptr, (len(cells), cells.max() + 1))
        return Matches(weights, get(parts["distances"]), cells, shares)

    models = []
    if parts := held["adjustment"]:
        step = LinearStep(*(get(parts[name]) for name in ("features", "influence", "leverage")))
        pairs = [(parts["residuals"], parts["counterfactual"]), held.get("mean_adjustment")]
        models = [Adjustment(get(pair[0]), get(pair[1]), step) for pair in pairs if pair]
    analysis = Analysis(
        Features(design),
        Options(**options | {"weights": options["weights"] and tuple(options["weights"])}),
        Matching(
            get(held["folds"]),
            get(held["metrics"]),
            matches(held["matches"]),
            matches(held["peers"]),
        ),
        by_block(design.outcome, *models),
        get(held.get("propensity")),  # from format 3
        held.get("own_members", False),  # from format 4
    )
    return Fitted(Response(analysis), get(held["kept"]))


def _design(held: dict[str, Any], reader: Reader) -> Design:
    get, (name, values, levels, counts) = reader.array, held["outcome"]
    readings = held.get("readings")  # from format 2; without them, means are those of the grid
    exact = readings and exact_from({key: get(member) for key, member in readings.items()})
    outcome = outcome_from(decode(name), get(values), get(levels), get(counts), exact)
    dropped = pd.Series(
        held["dropped_reasons"], reader.index(held["dropped_ids"]), object, "reason"
    )
    return Design(
        table=reader.table(held["columns"], reader.index(held["ids"])),
        row_labels=reader.index(held["row_labels"]),
        outcome=replace(outcome, window=held.get("window")),
        covariates=tuple(
            Covariate(decode(name), kind, decode(values), get(levels), get(centre), decode(scale))
            for name, kind, values, levels, centre, scale in held["covariates"]
        ),
        dropped=dropped,
        other_arms=held.get("other_arms"),
        means={j: get(means) for j, means in held.get("means", ())},
        sampling=_sampling(held["sampling"], reader) if "sampling" in held else Sampling(),
        **{key: decode(held[key]) for key in ("id_name", "treatment", "labels", "exact")},
        **{key: get(held[key]) for key in ("rows", "treated", "points", "strata")},
        **worded_fields(dropped, held["notes"], held.get("remarks", ())),
    )


def _sampling(held: dict[str, Any], reader: Reader) -> Sampling:
    names = SamplingNames(**{role: decode(name) for role, name in held["names"].items()})
    weights, clusters, strata = map(reader.array, held["arrays"])
    return Sampling(names, weights, clusters, strata, held["strata_fitted"])
