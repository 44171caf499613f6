"""The consensus metrics of CGM (Battelino et al. 2019 and 2023), in either unit of glucose."""

import numpy as np

from .._base.arrays import Bools, Floats
from .._base.messages import spelled
from .._base.notes import Note, Notes, distinct
from .._files.glucose import MG, MG_PER_MMOL, MMOL
from .._files.long_glucose import MMOL_BELOW
from . import episodes
from .variable import Variable

# The glucose management indicator, in percent, from the mean in mg/dL (Bergenstal et al. 2018).
GMI_START, GMI_SLOPE = 3.31, 0.02392
IN_MG = {MG: 1.0, MMOL: MG_PER_MMOL}
# The limits in mg/dL of the time in each range, or outside it. They belong to the range.
_RANGES = {
    "below_54": (54, np.inf),
    "below_70": (70, np.inf),
    "in_70_140": (70, 140),
    "in_70_180": (70, 180),
    "above_180": (-np.inf, 180),
    "above_250": (-np.inf, 250),
}
EPISODES = tuple(episodes.KINDS)
NAMES = ("gmi", "gri", *_RANGES, *EPISODES)
_FACTORS = (18.0, 18.016, 18.0182)  # by which software converts
_TWO_DECIMALS = 0.11  # mg/dL: the rounding of mmol/L to hundredths, and that of the factor
_LEAST_MMOL = 2  # no sensor reports less


def unit_of(what: str, glucose: Variable) -> str:
    """The unit that the patients' means show."""
    means = glucose.means
    small = means < MMOL_BELOW
    if small.any() and not (small.all() and means.min() >= _LEAST_MMOL):
        raise ValueError(
            f"{what} should be glucose in one unit, mg/dL or mmol/L, but the patients' means run "
            f"from {means.min():.3g} to {means.max():.3g}, and {int(small.sum()):,} of "
            f"{len(means):,} are under {MMOL_BELOW}. Multiply mmol/L by 18."
        )
    return MMOL if small.any() else MG


def why_uncounted(subject: str, name: str) -> str:
    return (
        f"{subject} no {name}. Episodes are counted from glucose readings at most 45 minutes "
        f"apart, when the distributions are built. Build them with {spelled('cgm.period')}."
    )


def metrics_of(glucose: Variable, held: str) -> tuple[dict[str, Floats], Notes]:
    """Each patient's value for each of the `NAMES`. `held` is the unit of the readings.

    The `EPISODES` are there only if they were counted, and may be NaN for some patients.
    """
    converted = _from_whole_mg(glucose) if held == MMOL else None
    shares, doubts = {}, list[Note | None]()
    for name, (low, high) in _RANGES.items():
        limits = (low, high) if held == MG else (_in_mmol(low), _in_mmol(high))
        within, doubt = glucose.shares_between(*limits)
        if converted is not None and converted.any():
            unrounded = np.divide((low - 0.5, high + 0.5), MG_PER_MMOL)
            within = np.where(converted, glucose.shares_between(*unrounded)[0], within)
        shares[name] = 100 * within if name.startswith("in_") else 100 - 100 * within
        doubts.append(doubt)
    gmi = GMI_START + GMI_SLOPE * IN_MG[held] * glucose.means
    return {"gmi": gmi, "gri": _risk_index(shares)} | shares | episodes_of(glucose), distinct(
        doubts
    )


def episodes_of(glucose: Variable) -> dict[str, Floats]:
    """Each patient's episodes per week of wear, by kind. Empty if they were not counted."""
    if glucose.exact is None or glucose.exact.episodes is None:
        return {}
    return dict(zip(EPISODES, glucose.exact.episodes.T, strict=True))


def episode_rates(glucose: Floats, seconds: Floats) -> Floats:
    """One patient's `EPISODES` per week of wear, from readings in either unit and their times."""
    limits = {kind.limit: float(kind.limit) for kind in episodes.KINDS.values()}
    if glucose.mean() < MMOL_BELOW:
        converted = _is_whole_mg(glucose).all(axis=1)
        if converted.any():
            glucose = np.rint(glucose * _FACTORS[converted.argmax()])
        else:
            limits = {limit: _in_mmol(limit) for limit in limits}
    return episodes.weekly_rates(episodes.trace_of(glucose, seconds), limits)


def _in_mmol(limit: float) -> float:
    return float(np.round(limit / MG_PER_MMOL, 1))


def _is_whole_mg(mmol: Floats) -> Bools:
    """Shape (factors, values)."""
    in_mg = np.outer(_FACTORS, mmol)
    return np.abs(in_mg - np.rint(in_mg)) <= _TWO_DECIMALS


def _from_whole_mg(glucose: Variable) -> Bools | None:
    """Whose mmol/L were converted. Their 3.89 was 70, and stays on that side of the limit."""
    if glucose.exact is None:
        return None
    steps = glucose.exact.steps.packed()
    whole = _is_whole_mg(steps.columns["values"])
    return np.logical_and.reduceat(whole, steps.starts, axis=1).max(axis=0)


def _risk_index(shares: dict[str, Floats]) -> Floats:
    """Klonoff et al. (2023)."""
    very_low, very_high = shares["below_54"], shares["above_250"]
    low, high = shares["below_70"] - very_low, shares["above_180"] - very_high
    return np.minimum(3.0 * very_low + 2.4 * low + 1.6 * very_high + 0.8 * high, 100)
