"""Ordinary mistakes that show in the values: copies, codes, outliers and mixed units."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from .._base.arrays import Floats, Ints, thin
from .._base.messages import show
from .._base.notes import Note
from .._design.covariates import Covariate
from .._design.design import Design
from .._design.spellings import category_notes, twins_note
from .._readings.curves import Curves
from .._readings.ids import id_notes
from .._readings.scales import mixed_scales_note
from .._readings.variable import Variable, of_curves
from .chance import separates_by_cut
from .codes import code_note, reading_code_note
from .repeats import repeats_note

_SAMPLE = 5000  # units, which settle a correlation of nearly 1
_COPY = 0.999  # a correlation that a baseline of the same measure does not reach
_EXACT_SUM = 1e-4  # of the outcome's variance, which rounding of the parts may leave
_NEAR_COPY = 0.9  # a correlation with the treatment; a normal covariate stays below 0.8
_CLUSTERS_PER_CATEGORY = 4  # then each arm has about two
_FEWEST_UNITS = 20  # below this, chance alone gives perfect ranks and large gaps
# An outlier lies this many times as far from the median as any other unit, and holds this share of
# the variance. A lognormal outcome with sigma = 1 does so in under 1% of studies.
_OUTLIER_RATIO, _OUTLIER_SHARE = 5, 0.2


def notes_on(design: Design, curves: Mapping[int, Curves]) -> Iterator[Note | None]:
    """For each variable a note of its likeliest fault, if any, and those of its labels."""
    measured = design.measured
    yield from (outcome_note(part, design) for _, part in design.outcome.terms)
    rows = thin(np.arange(len(measured.ids)), _SAMPLE, np.random.default_rng(0))
    outcome = _standardised(_views(design.outcome.means[rows], design.outcome.curves[rows]))
    copies = [_copy_note(measured, j, rows, outcome) for j in range(len(design.covariates))]
    if not any(copies):
        yield _sum_note(measured, rows)
    for j, covariate in enumerate(design.covariates):
        yield (
            (Note.of("constant_covariate", name=covariate.name) if covariate.constant else None)
            or _treatment_note(design, j)
            or copies[j]
            or _pairing_note(design, j)
            or _value_note(design.of_units(design.known(j)), j, curves.get(j))
            or _scale_note(covariate, design.block(j), design.ids)
        )
    yield from _label_notes(design)
    yield _nesting_note(design)
    yield repeats_note(design)


def _label_notes(design: Design) -> Iterator[Note | None]:
    yield from id_notes(design.ids, design.ids.name or "index")
    labelled = [c.name for c in design.covariates if c.categories]
    for name in dict.fromkeys([*labelled, *design.exact]):
        yield from category_notes(name, design.table[name])
    for name in (design.treatment, *design.sampling.names.roles):
        yield twins_note(name, design.table[name])


def outcome_note(y: Variable, design: Design) -> Note | None:
    """Of the fitted outcome, or of another on the same units."""
    seen = y.seen_among(len(design.ids))
    what, means, ids = f"The outcome {show(y.name)}", y.means, design.ids[seen]
    if y.main.scalar:
        coded, spreads = code_note(what, means, pd.Series(means, ids)), None
    else:
        coded, spreads = reading_code_note(what, y, ids), y.sds
    mixed = mixed_scales_note(what, means, ids, spreads)
    if mixed and not mixed.facts["glucose"] and separates_by_cut(means, design.treated[seen]):
        mixed = None  # a large effect
    return coded or mixed or _outlier_note(what, means, ids)


def _value_note(design: Design, covariate: int, curves: Curves | None) -> Note | None:
    c, ids = design.covariates[covariate], design.ids
    what = f"Covariate {show(c.name)}"
    if curves is not None:
        x = of_curves(c.name, curves)
        return reading_code_note(what, x, ids) or mixed_scales_note(what, x.means, ids, x.sds)
    if c.kind == "time":
        return code_note(what, design.numbers_of(covariate), design.table[c.name])
    if c.kind != "scalar":
        return None
    values = design.table[c.name].to_numpy(dtype=float)
    if design.sampling.describes_clusters(values):  # its repeats are no sign of a code
        values, ids = values[design.sampling.first_units], ids[design.sampling.first_units]
    coded = code_note(what, values, pd.Series(values, ids))
    return coded or mixed_scales_note(what, values, ids, None)


def _nesting_note(design: Design) -> Note | None:
    """Surveys number a few clusters anew in each stratum. Many shared labels are something else."""
    sampling, names = design.sampling, design.sampling.names
    if sampling.clusters is None or sampling.strata is None:
        return None
    labels, clusters = design.table[names.cluster].nunique(), sampling.clusters.max() + 1
    if labels == clusters or labels <= max(sampling.strata.max() + 1, 3):
        return None
    columns = {"cluster": names.cluster, "strata": names.survey_strata}
    return Note.of("clusters_span_strata", labels=labels, clusters=clusters, **columns)


def _outlier_note(what: str, values: Floats, ids: pd.Index) -> Note | None:
    distances = np.abs(values - np.median(values))
    if len(values) < _FEWEST_UNITS or distances.max() == 0:
        return None
    distances /= distances.max()
    farthest = np.sort(distances)[::-1][: min(len(values) // _FEWEST_UNITS, 10) + 1]
    breaks = np.flatnonzero((farthest[:-1] > _OUTLIER_RATIO * farthest[1:]) & (farthest[1:] > 0))
    if not len(breaks):
        return None
    odd = distances >= farthest[breaks[-1]]
    share = distances[odd] @ distances[odd] / (distances @ distances)
    if share < _OUTLIER_SHARE:
        return None
    sizes = {
        "extreme": values[distances.argmax()],
        "low": min(values[~odd]),
        "high": max(values[~odd]),
    }
    return Note.of("outcome_outlier", what=what, share=share, ids=ids[odd], **sizes)


def _pairing_note(design: Design, covariate: int) -> Note | None:
    c, clusters = design.covariates[covariate], design.assigned_clusters
    if c.kind != "categorical" or clusters is None or c.name in design.exact:
        return None
    if clusters.max() + 1 >= _CLUSTERS_PER_CATEGORY * c.width or c.width <= 2:
        return None
    if not design.sampling.describes_clusters(design.block(covariate).argmax(axis=1)):
        return None
    return Note.of(
        "pairs_as_covariate", name=c.name, categories=c.width, clusters=clusters.max() + 1
    )


def _treatment_note(design: Design, covariate: int) -> Note | None:
    c, t = design.covariates[covariate], design.treated
    if c.kind == "categorical":
        held = design.block(covariate) > 0
        separates, free = not (held[t].any(axis=0) & held[~t].any(axis=0)).any(), c.width
    else:
        separates, free = separates_by_cut(design.numbers_of(covariate), t), 2
    if len(t) >= _FEWEST_UNITS:  # the points have unit variance, so this is a correlation
        separates |= bool(
            np.linalg.norm((t - t.mean()) @ design.block(covariate)) > _NEAR_COPY * len(t) * t.std()
        )
    return Note.of("copies_treatment", name=c.name) if separates and len(t) >= 5 * free else None


def _copy_note(design: Design, covariate: int, rows: Ints, outcome: Floats) -> Note | None:
    c = design.covariates[covariate]
    if len(rows) < _FEWEST_UNITS or c.constant:
        return None
    if c.kind == "categorical":
        own, correlation = 1.0 * design.block(covariate)[rows].argmax(axis=1), 0.0
    else:
        own = design.numbers_of(covariate)[rows]
        correlation = np.abs(_standardised(_views(own)).T @ outcome).max()
    names = {"name": c.name, "outcome": design.outcome.name}
    if correlation >= _COPY:
        return Note.of("copies_outcome", correlation=correlation, **names)
    return (
        Note.of("copies_outcome", **names) if _are_bands(own, design.outcome.means[rows]) else None
    )


def _are_bands(values: Floats, outcome: Floats) -> bool:
    """Whether the values are the outcome, rounded or cut into groups."""
    if len(np.unique(values)) == len(values):
        return False
    ranges = pd.Series(outcome).groupby(values).agg(["min", "max", "size"]).sort_values("min")
    apart = (ranges["min"].to_numpy()[1:] > ranges["max"].to_numpy()[:-1]).all()
    return bool(apart and np.sort(ranges["size"] - 1)[:-1].sum() >= _FEWEST_UNITS / 4)


def _sum_note(design: Design, rows: Ints) -> Note | None:
    """As with a baseline and the change from it."""
    scalars = [j for j, c in enumerate(design.covariates) if c.kind in ("scalar", "distribution")]
    y = _standardised(design.outcome.means[rows, None])[:, 0]
    if len(scalars) < 2 or len(rows) < _FEWEST_UNITS + len(scalars) or not y.any():
        return None
    x = _standardised(np.column_stack([design.numbers_of(j)[rows] for j in scalars]))
    slopes = np.linalg.lstsq(x, y, rcond=1e-9)[0]
    if np.sum((y - x @ slopes) ** 2) > _EXACT_SUM:
        return None
    names = design.names[scalars][np.abs(slopes) > 0.01]
    return Note.of("computed_outcome", outcome=design.outcome.name, names=names)


def _views(values: Floats, *more: Floats) -> Floats:
    """The values and their ranks, so that a copy is found on any scale."""
    return np.column_stack([values, pd.Series(values).rank(), *more])


def _standardised(columns: Floats) -> Floats:
    columns = np.asfortranarray(columns)  # sums down a few long columns are then far faster
    centred = columns - columns.mean(axis=0)
    centred /= np.maximum(np.abs(centred).max(axis=0), 1e-300)
    return centred * (np.ptp(columns, axis=0) > 0) / np.maximum(np.linalg.norm(centred, axis=0), 1)


def _scale_note(covariate: Covariate, block: Floats, ids: pd.Index) -> Note | None:
    """A note if a few units set the covariate's scale, so that it hardly separates the rest."""
    if covariate.kind == "categorical" or len(block) < _FEWEST_UNITS:
        return None
    sizes = np.einsum("ij,ij->i", block, block)
    extreme = (sizes > 10) & (sizes >= np.quantile(sizes, 0.99))
    if not extreme.any() or not 1e-20 < (left := block[~extreme].var(axis=0).sum()) < 0.1:
        return None
    return Note.of("covariate_outlier", name=covariate.name, share=1 - left, ids=ids[extreme])
