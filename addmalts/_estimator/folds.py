"""Splitting the units, and running one task for each split."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from .._base.arrays import Bools, Ints, by_arm
from .._base.parallel import run_tasks
from .._design.options import Options

T = TypeVar("T")

TRAINING = -1  # the fold of units that only train, in the paper's single split
SMALL_STUDY = 1000  # below this, threads wait for the interpreter longer than they compute


@dataclass(frozen=True)
class Split:
    """What is learned from `train` is applied to `test`."""

    train: Ints
    test: Ints
    seed: int


def assign_folds(treated: Bools, folds: int, repeats: int, seed: int) -> Ints:
    """Shape (repeats, n): random folds that divide each arm evenly."""
    result = np.empty((repeats, len(treated)), dtype=np.int32)
    for repeat, fold in enumerate(result):
        fold[np.concatenate(_shuffled_arms(treated, seed, repeat))] = np.arange(len(fold)) % folds
    return result


def single_split(treated: Bools, train_size: float, seed: int) -> Ints:
    fold = np.zeros((1, len(treated)), dtype=np.int32)
    for arm in _shuffled_arms(treated, seed, 0):
        fold[0, arm[: round(train_size * len(arm))]] = TRAINING
    return fold


def _shuffled_arms(treated: Bools, seed: int, repeat: int) -> list[Ints]:
    order = np.random.default_rng([seed, repeat]).permutation(len(treated))
    return by_arm(order, treated, 0)


def splits_of(folds: Ints, seed: int) -> list[Split]:
    pairs = [(fold, number) for fold in folds for number in range(fold.max() + 1)]
    seeds = np.random.SeedSequence(seed).generate_state(len(pairs))
    return [
        Split(np.flatnonzero(fold != number), np.flatnonzero(fold == number), int(own))
        for (fold, number), own in zip(pairs, seeds, strict=True)
    ]


def run_each(tasks: Sequence[Callable[[], T]], n: int, options: Options, label: str) -> list[T]:
    """Run the tasks of a study of n units, with the fit's choice of workers and progress bar."""
    small = n < SMALL_STUDY
    return run_tasks(
        tasks, n_jobs=options.n_jobs, small=small, progress=options.progress, label=label
    )
