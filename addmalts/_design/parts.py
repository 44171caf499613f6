"""A `Joint` enters a fit as its parts: a distribution for each channel, and numbers for each pair.

Until missing values are settled it is one variable, which a unit has if it has every part. After
that, nothing in the fit needs to know that the parts belong together.
"""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._base.arrays import thin
from .._base.messages import show, some
from .._readings.channels import Channels
from .._readings.curves import Curves
from .._readings.dependence import CORRELATION, FEWEST_SHARED, TERMS, term_name
from .._readings.joint import Joint, channels_of
from .sources import Source

_OF_PAIRS = 0.5  # in learning the metric, all dependence counts half as much as all channels
_RELIABLE = 3.0  # standard errors of the covariance between the halves of each series
_READINGS, _UNITS = 300_000, (50, 1000)  # that it is judged from; long series need few units


@dataclass(frozen=True)
class Part:
    """One channel, or one of the `TERMS` of two."""

    joint: Hashable
    channels: tuple[Hashable, ...]
    term: int | None = None
    share: float = 1.0  # among the outcomes that the metric and the model are learned from

    @property
    def label(self) -> Hashable:
        return self.channels[0] if self.term is None else term_name(self.channels, self.term)

    @property
    def name(self) -> str:
        return f"{self.joint}: {self.label}"

    @property
    def leads(self) -> bool:
        """Whether it stands for its channel or its pair in tables and warnings."""
        return self.term in (None, CORRELATION)


def joints_in(distributions: Mapping[Hashable, object] | None) -> dict[Hashable, Channels]:
    given = (distributions or {}).items()
    return {name: channels_of(value) for name, value in given if isinstance(value, Joint)}


def parts_of(name: Hashable, joint: Channels) -> Iterator[tuple[Part, int]]:
    """Each with the place of its channel or its pair."""
    for place, channel in enumerate(joint.names):
        yield Part(name, (channel,)), place
    for place, pair in joint.pairs.items():
        for term in range(len(TERMS)):
            yield Part(name, pair, term), place


def part_sources(name: Hashable, joint: Channels, ids: pd.Index) -> dict[Hashable, Source]:
    """By the name of each part."""
    rows, sources = joint.ids.get_indexer(ids), dict[Hashable, Source]()
    terms = np.where(rows[:, None, None] < 0, np.nan, joint.terms[rows])
    reasons = {place: joint.why_unknown(place) for place in joint.pairs}
    for part, place in parts_of(name, joint):
        if part.name in sources:
            raise ValueError(f"{show(name)} has two parts called {show(part.label)}. Rename one.")
        if part.term is None:
            curves: Curves = joint.margins[part.label]
            sources[part.name] = Source(part.name, ids, curves, curves.ids.get_indexer(ids))
        else:
            values = pd.Series(terms[:, place, part.term], ids, name=part.name)
            sources[part.name] = Source(part.name, ids, values, np.arange(len(ids)), reasons[place])
    return sources


def weighed_parts(name: Hashable, joint: Channels, ids: pd.Index) -> list[Part]:
    """With their shares. Beyond the correlations, only terms in which units really differ get one.

    A term that is noise confounds nothing, and dozens of them would only blur the matches.
    """
    reliable = np.zeros(joint.terms.shape[1:], dtype=bool)
    fitted = joint.ids.isin(ids)
    for shared in joint.shared():
        long = np.flatnonzero(fitted & (shared.sizes >= 2 * FEWEST_SHARED))
        enough = np.clip(_READINGS // max(int(shared.sizes.mean()), 1), *_UNITS)
        units = thin(long, int(enough), np.random.default_rng(0))
        half = -(-shared.sizes[units] // 2)
        if len(units):
            halves = np.concatenate([terms for _, terms in shared.in_pieces(units, half, half)])
            reliable[shared.pairs] = _agreement(halves[:, 0], halves[:, 1]) > _RELIABLE
    reliable[:, CORRELATION] = True
    each = _OF_PAIRS * len(joint.names) / max(int(reliable[list(joint.pairs)].sum()), 1)
    return [
        part if part.term is None else replace(part, share=each * bool(reliable[place, part.term]))
        for part, place in parts_of(name, joint)
    ]


def _agreement(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The t statistic of the covariance, over the first axis, of two halves of each series."""
    known = np.isfinite(first + second)
    count = np.maximum(known.sum(axis=0), 1)
    a, b = (np.where(known, half, 0) for half in (first, second))
    products = known * (a - a.sum(axis=0) / count) * (b - b.sum(axis=0) / count)
    return products.sum(axis=0) / np.maximum(np.linalg.norm(products, axis=0), 1e-12)


def check_same_parts(later: Hashable, start: Hashable, joints: Mapping[Hashable, Channels]) -> None:
    """Refuse a change between a joint distribution and something that lacks its parts."""
    if later not in joints and start not in joints:
        return
    problem = f"{show(start)} cannot be subtracted from {show(later)}."
    if later not in joints or start not in joints:
        raise ValueError(f"{problem} Both must be joint distributions, or neither.")
    if joints[later].names != joints[start].names:
        raise ValueError(
            f"{problem} Build both with the same channels in the same order, such as "
            f"{some(joints[later].names, 10)}."
        )
    if joints[later].pairs != joints[start].pairs:
        raise ValueError(
            f"{problem} Some channels were measured together in only one of them. Leave those out."
        )
