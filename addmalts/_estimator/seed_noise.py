"""How far the seed moves the estimates, and how many repeats of the split make that negligible."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from .._base.arrays import Floats
from .._base.axis import MEAN
from .._base.notes import Note
from .._design.design import Design
from .._design.options import MOST_SPLITS, Options
from .._design.subsets import Subgroup
from . import effects
from .analysis import Analysis, analyse
from .question import Question
from .response import Response

_NEGLIGIBLE = 0.1  # an estimate's SD over seeds, in standard errors
_AIM = 0.08  # lower, because the trials measure that SD only roughly
_TRIALS = 8  # fits of a single split
_MOST_UNDERSTATED = 4  # times; the variance of eight values falls further short in 3% of samples
_LEAST_KEPT = 0.25  # of a single split's squared standard error, however many are averaged


def with_enough_repeats(designs: Sequence[Design], options: Options) -> Options:
    """For the mean effect and every level of every outcome, within the limit on splits."""
    noise = _noise_of_one_split(designs, options)
    wanted = max(int(np.ceil((noise / _AIM) ** 2)), options.repeats)
    repeats = min(wanted, MOST_SPLITS // options.folds)
    return replace(options, repeats=repeats, seed_noise=float(noise / np.sqrt(repeats)))


def seed_note(options: Options) -> Note | None:
    """Where the limit allowed too few."""
    if options.seed_noise is None or options.seed_noise <= _NEGLIGIBLE:
        return None
    return Note.of("seed_matters", size=options.seed_noise, most=options.repeats)


def _noise_of_one_split(designs: Sequence[Design], options: Options) -> float:
    """The largest SD over seeds of any column, in standard errors of a fit with many repeats.

    The variance of so few estimates is rough. The changes in the units' scores give a steadier one,
    but only as far as they neither cancel nor move together. So it may only raise the first, and
    no more than chance could have lowered that.
    """
    estimates, squared_errors, by_units, before = [], [], [], None
    for scores, errors in _trials(designs, options):
        estimates.append(scores.mean(axis=0))
        squared_errors.append(errors**2)
        if before is not None:
            by_units.append((scores - before).var(axis=0) / (2 * len(scores)))
        before = scores
    direct = np.var(estimates, axis=0, ddof=1)
    of_seed = np.clip(np.mean(by_units, axis=0), direct, _MOST_UNDERSTATED * direct)
    whole = np.mean(squared_errors, axis=0)
    of_data = np.maximum(whole - of_seed, _LEAST_KEPT * whole)
    return float(np.sqrt(np.max(of_seed[whole > 0] / of_data[whole > 0], initial=0)))


def _trials(designs: Sequence[Design], options: Options) -> Iterator[tuple[Floats, Floats]]:
    """Under other seeds than the fit's: all scores, (n, columns), and their standard errors."""
    for seed in np.random.SeedSequence([options.seed, _TRIALS]).generate_state(_TRIALS):
        fits = analyse(designs, replace(options, repeats=1, seed=int(seed)))
        scores, errors = zip(*(block for fit in fits for block in _blocks(fit)), strict=True)
        yield np.hstack(scores), np.concatenate(errors)


def _blocks(fit: Analysis) -> Iterator[tuple[Floats, Floats]]:
    """The same of one outcome's levels, and of its mean. Mere rounding is no error."""
    main, matched = fit.design.outcome.main.name, fit.found.matches.matched
    everyone = Subgroup(np.ones_like(matched))
    question = Question(Response(fit), matched, fit.options.estimand, everyone, main)
    found = effects.answer(question).estimates
    for block in dict.fromkeys([main, MEAN]):
        errors = found[block].se * (found[block].se > found[block].resolution)
        yield effects.unit_scores(replace(question, focus=block)), errors
