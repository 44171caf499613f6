"""Bends and products of a few columns, for a regression that should not be only straight."""

from itertools import combinations

import numpy as np

from .._base.arrays import Floats, Ints

MOST_CURVED = 6  # variables that may bend and interact


def curved(x: Floats, chosen: Ints) -> Floats:
    """Bends and products of the chosen columns, less what is straight in them.

    Each column enters less what those before it predict, since a patient reacts to what was new at
    a visit. Its bends lie at its terciles.
    """
    news = np.ones((len(x), 1))
    for column in x[:, np.sort(chosen)].T:
        new = column - news @ (news.T @ column) / len(x)
        if new.std() > 1e-6 * column.std() > 0:
            news = np.column_stack([news, new / new.std()])
    varying = list(news.T[1:])
    bends = [np.abs(v - knot) for v in varying for knot in np.quantile(v, [1 / 3, 2 / 3])]
    products = [a * b for a, b in combinations(varying, 2)]
    terms = np.column_stack([np.zeros(len(x)), *bends, *products])
    terms -= news @ (news.T @ terms) / len(x)
    spreads = terms.std(axis=0)
    return terms[:, spreads > 1e-6] / spreads[spreads > 1e-6]
