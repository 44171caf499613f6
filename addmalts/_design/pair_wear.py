"""Unequal wear and a pair's dependence. A short series shows less, which passes for an effect.

So where the arms differ, every long series is cut into windows like the short ones. If those still
hold unequal numbers of readings, they are thinned too.
"""

from collections.abc import Hashable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from .._base.arrays import Bools, Floats, Ints
from .._base.notes import Note
from .._readings.channels import Channels
from .._readings.dependence import CORRELATION, FEWEST_SHARED
from .parts import Part
from .wear import equal_window, wear_words


def with_equal_pairs(
    name: Hashable, joint: Channels, ids: pd.Index, treated: Bools
) -> tuple[Channels, Mapping[Hashable, Note]]:
    """The joint distributions with those terms, and a note for each correlation that was cut."""
    rows, terms, notes = joint.ids.get_indexer(ids), joint.terms.copy(), dict[Hashable, Note]()
    rows, treated = rows[rows >= 0], treated[rows >= 0]
    for shared in joint.shared():  # pairs with the same gaps have the same wear
        known = joint.known[rows][:, shared.pairs].any(axis=1)
        units, arms = rows[known], treated[known]
        if min(arms.sum(), (~arms).sum()) < 2:
            continue
        lengths, sizes, window = _equal_pieces(joint, shared.pairs[0], units, arms)
        if not (cut := sizes < shared.sizes[units]).any():
            continue
        for some, pieces in shared.in_pieces(units[cut], lengths[cut], sizes[cut]):
            places = np.ix_(some, np.array(shared.pairs))
            terms[places] = _average(pieces, terms[places])
        for pair in joint.pairs.keys() & shared.pairs:
            change = np.nan_to_num(terms[units, pair] - joint.terms[units, pair])[:, CORRELATION]
            outcome = Part(name, joint.pairs[pair], CORRELATION).name
            shift = change[arms].mean() - change[~arms].mean()
            notes[outcome] = Note.of("unequal_pairs", outcome=outcome, window=window, shift=shift)
    return replace(joint, terms=terms), notes


def _equal_pieces(
    joint: Channels, pair: int, units: Ints, treated: Bools
) -> tuple[Ints, Ints, str]:
    """Each unit's readings in a window, how many of them are kept, and the same in words."""
    lengths = counts = joint.counts[units, pair]
    wear, words = joint.wear[units, pair], []
    if joint.timed and (window := equal_window(wear, treated)):
        lengths = np.rint(counts * window / wear).astype(int).clip(FEWEST_SHARED, counts)
        words.append(wear_words(window, joint.dated))
    sizes = lengths
    if most := equal_window(1.0 * lengths, treated):
        sizes = np.minimum(lengths, round(most))
        words.append(f"{round(most):,} readings")
    return lengths, sizes, " and ".join(words)


def _average(pieces: Floats, whole: Floats) -> Floats:
    """Over the pieces in which both channels vary. If there is none, the `whole` series serves."""
    count = np.isfinite(pieces).sum(axis=1)
    return np.where(count > 0, np.nansum(pieces, axis=1) / np.maximum(count, 1), whole)
