"""A covariate from a short series is measured with error, so matching leaves some confounding."""

from collections.abc import Iterator, Mapping

import numpy as np
from scipy.special import fdtrc

from .._base.arrays import Floats, principal_axes, thin
from .._base.notes import Note
from .._design.design import Design
from .._readings.curves import Curves

_NOISY = 0.15  # of the covariate's variance; matching leaves about that share of its confounding
_SAMPLE, _SERIES = 20_000, 2000  # units for the regression, and for comparing halves
_RANK = 3  # location, spread and skew; later components are nearly all noise
_MOST_NOISE = 0.8  # of a component's variance; beyond it the correction is itself mostly noise
_CHANCE = 0.02  # arms that differ no more than chance would have no confounding to leave


def noise_notes(design: Design, curves: Mapping[int, Curves]) -> Iterator[Note]:
    """Of noisy covariates. Only those in which the arms differ are worth a warning."""
    for j, held in curves.items():
        covariate = design.covariates[j]
        if held.counts is None or len(held.levels) < 3 or covariate.constant:
            continue
        root = covariate.root / covariate.scale
        noise = _by_halves(held) if held.series else _if_independent(held, held.counts)
        noise *= np.outer(root, root)
        share = min(float(np.trace(noise)), 1.0)
        if share < _NOISY:
            continue
        shift, pvalue = _shift(design.measured, j, noise)
        sizes = {"readings": np.median(held.counts), "share": share, "shift": shift}
        kind = {"timed": held.series is not None, "differs": pvalue < _CHANCE}
        yield Note.of("noisy_covariate", name=covariate.name, **sizes, **kind)


def _by_halves(curves: Curves) -> Floats:
    """The noise's covariance, (L, L), from how the halves and the quarters of each series differ.

    Halves cannot show the drift that they share, which is large if they differ nearly as much as
    quarters do. Were that trend to last one more doubling, the noise would be `drift` times
    larger. It may also stop at once, so the factor lies midway.
    """
    assert curves.series and curves.exact
    units, moments = thin(np.arange(len(curves.ids)), _SERIES, np.random.default_rng(0)), []
    for pieces in (2, 4):
        gaps = np.vstack(
            [curves.exact.sds[u] * curves.series.contrasts(u, pieces, curves.levels) for u in units]
        )
        moments.append(gaps.T @ gaps / len(gaps))
    halves, quarters = moments
    drift = 2 * np.trace(halves) / max(np.trace(quarters), 1e-300)  # 1 for independent readings
    return halves * np.sqrt(np.clip(drift, 1, 2))


def _if_independent(curves: Curves, counts: np.ndarray) -> Floats:
    """Sample quantiles have covariance (min(p, q) - p q) Q'(p) Q'(q) / m."""
    # The barycenter stands in for Q. Slopes span tenths, because short samples make Q a staircase.
    q = curves.levels
    edges = np.linspace(q[0], q[-1], 11)
    slopes = np.diff(np.interp(edges, q, curves.quantiles.mean(axis=0))) / np.diff(edges)
    slope = slopes[np.searchsorted(edges[1:-1], q)]
    return (np.minimum.outer(q, q) - np.outer(q, q)) * np.outer(slope, slope) * np.mean(1 / counts)


def _shift(design: Design, covariate: int, noise: Floats) -> tuple[float, float]:
    """What correcting a linear adjustment for the noise adds to the effect (Fuller 1987, 2.2).

    Also gives the p-value of the difference between the arms in the covariate.
    """
    rows = thin(np.arange(len(design.ids)), _SAMPLE, np.random.default_rng(0))
    block = design.block(covariate)[rows]
    axes = principal_axes(block, 0.99, _RANK)
    others = [
        design.block(j)[rows] if c.levels is None else design.numbers_of(j)[rows, None] / c.scale
        for j, c in enumerate(design.covariates)
        if j != covariate
    ]
    given = np.column_stack([np.ones(len(rows)), *others])
    both = np.column_stack([design.treated[rows], design.outcome.means[rows], block @ axes])
    solution, _, rank, _ = np.linalg.lstsq(given, both, rcond=1e-9)
    both -= given @ solution
    arm, rest = both[:, 0], both[:, 1:]
    if arm @ arm < 1e-9:  # the other covariates settle the treatment
        return 0.0, 1.0
    gaps = arm @ rest / (arm @ arm)
    rest -= np.outer(arm, gaps)
    free = max(len(rows) - rank - 1, _RANK)
    moments = rest.T @ rest / free
    # In coordinates where the covariate has unit variance and its noise is uncorrelated.
    variances, rotation = np.linalg.eigh(moments[1:, 1:])
    whiten = rotation / np.sqrt(np.maximum(variances, 1e-12))
    shares, turn = np.linalg.eigh(whiten.T @ axes.T @ noise @ axes @ whiten)
    gap, slope = gaps[1:] @ whiten @ turn, moments[0, 1:] @ whiten @ turn
    shares = np.clip(shares, 0, _MOST_NOISE)
    shift = -gap @ (slope * shares / (1 - shares))
    hotelling, left = gap @ gap * (arm @ arm), free - len(gap) + 1
    return float(shift), float(fdtrc(len(gap), left, hotelling * left / (len(gap) * free)))
