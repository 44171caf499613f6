"""How many units lack a value, and whether the arms differ in that."""

from collections.abc import Iterator

import numpy as np

from .._base.notes import Note
from .._design.design import Design
from .._readings.variable import Variable

_CHANCE, _MATERIAL = 0.01, 0.05  # for a difference between the arms' shares
# Of an arm. Jakobsen et al. (2017) take results with more missing as hypotheses only.
_HEAVY = 0.4


def attrition_note(design: Design) -> Note | None:
    """Of the units that were dropped for a gap or that lack the outcome."""
    if design.lost is None or design.lost.empty:
        return None
    from scipy.stats import fisher_exact  # slow to load

    lost, sizes = design.losses
    shares = lost / sizes
    counts = {
        "outcome": None if design.outcome.seen is None else design.outcome.name,
        "control": design.labels[0],
        "treated": design.labels[1],
        **dict(zip(("control_share", "treated_share"), shares, strict=True)),
        "kept": design.outcome.seen is not None,
    }
    # Where whole clusters are treated, they may also leave as wholes.
    table = np.rint(np.array([lost, sizes - lost]) / design.treated_together)
    if np.ptp(shares) >= _MATERIAL and fisher_exact(table)[1] < _CHANCE:
        return Note.of("uneven_attrition", **counts)
    heavy = design.outcome.seen is not None and shares.max() > _HEAVY
    return Note.of("heavy_attrition", **counts) if heavy else None


def gap_remarks(design: Design) -> Iterator[Note]:
    """What missing="keep" has assumed."""
    if (seen := design.outcome.seen) is not None:
        earlier = ", ".join(str(visit.name) for visit in design.earlier) or None
        ids = design.ids[~seen]
        yield Note.of("missing_outcomes", outcome=design.outcome.name, ids=ids, earlier=earlier)
    gappy = {j: c.name for j, c in enumerate(design.covariates) if c.indicator is not None}
    if gappy:
        complete = np.all([design.known(j) for j in gappy], axis=0)
        yield Note.of("covariate_gaps", names=list(gappy.values()), ids=design.ids[~complete])


def gaps_note(values: Variable, design: Design) -> Note | None:
    """Of values given for each unit, where some units lack them that have the fit's outcome."""
    n = len(design.ids)
    if not (lacking := design.outcome.seen_among(n) & ~values.seen_among(n)).any():
        return None
    by_arm = {
        "treated": (lacking & design.treated).sum(),
        "control": (lacking & ~design.treated).sum(),
    }
    return Note.of("missing_values", name=values.name, ids=design.ids[lacking], **by_arm)
