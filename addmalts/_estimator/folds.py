"""Splitting the units into folds."""

from dataclasses import dataclass

import numpy as np

from .._base.arrays import Bools, Ints

TRAINING = -1  # the fold of units that only train, in the paper's single split


@dataclass(frozen=True)
class Split:
    """What is learned from `train` is applied to `test`."""

    train: Ints
    test: Ints
    seed: int


def assign_folds(
    treated: Bools, folds: int, repeats: int, seed: int, clusters: Ints | None = None
) -> Ints:
    """Shape (repeats, n): random folds that divide each arm evenly, and keep clusters whole."""
    group, kinds = _groups(treated, clusters)
    result = np.empty((repeats, len(kinds)), dtype=np.int32)
    for repeat, fold in enumerate(result):
        fold[np.concatenate(_shuffled(kinds, seed, repeat))] = np.arange(len(fold)) % folds
    return result[:, group]


def single_split(treated: Bools, train_size: float, seed: int, clusters: Ints | None) -> Ints:
    group, kinds = _groups(treated, clusters)
    fold = np.zeros((1, len(kinds)), dtype=np.int32)
    for alike in _shuffled(kinds, seed, 0):
        fold[0, alike[: round(train_size * len(alike))]] = TRAINING
    return fold[:, group]


def _groups(treated: Bools, clusters: Ints | None) -> tuple[Ints, Ints]:
    """Each unit's cluster, and whether that holds the first unit's arm (0), both (1) or the other.

    Dealt out in that order, any two clusters that hold one arm reach different folds.
    """
    other = treated != treated[0]  # so that swapping the labels changes nothing
    if clusters is None:
        return np.arange(len(treated)), 2 * other.astype(int)
    group = np.unique(clusters, return_inverse=True)[1]
    share = np.bincount(group, other) / np.bincount(group)
    return group, (share > 0).astype(int) + (share == 1)


def _shuffled(kinds: Ints, seed: int, repeat: int) -> list[Ints]:
    order = np.random.default_rng([seed, repeat]).permutation(len(kinds))
    return [order[kinds[order] == kind] for kind in range(3)]


def splits_of(folds: Ints, seed: int) -> list[Split]:
    pairs = [(fold, number) for fold in folds for number in range(fold.max() + 1)]
    seeds = np.random.SeedSequence(seed).generate_state(len(pairs))
    return [
        Split(np.flatnonzero(fold != number), np.flatnonzero(fold == number), int(own))
        for (fold, number), own in zip(pairs, seeds, strict=True)
    ]
