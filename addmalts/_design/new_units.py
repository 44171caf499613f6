"""Encoding units that were not in the fit, as the fitted ones were."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._base.arrays import Floats, Ints
from .._base.notes import warn
from .._readings.columns import column, read_ids
from .._readings.curves import Curves
from .design import Design, strata_of
from .formula import with_terms
from .joins import check_join
from .parts import joints_in, part_sources
from .sources import Source, check_distributions, complete, find


def encode_new(
    design: Design, data: pd.DataFrame, distributions: Any, id: Hashable
) -> tuple[pd.Index, Floats]:
    """The ids and standardised points of new units."""
    ids, blocks = new_blocks(design, data, distributions, id, range(len(design.covariates)))
    return ids, np.hstack([np.zeros((len(ids), 0)), *blocks.values()])


def new_blocks(
    design: Design, data: pd.DataFrame, distributions: Any, id: Hashable, positions: Sequence[int]
) -> tuple[pd.Index, dict[int, Floats]]:
    """Their ids, and by its position the standardised block of each of those covariates."""
    held, wanted = (
        dict(check_distributions(distributions)),
        [design.covariates[j] for j in positions],
    )
    id = design.id_name if id is None and design.id_name in data else id
    ids = read_ids(data, id, "new_data")
    marked = {c.indicator: c.name for c in design.covariates if c.indicator is not None}
    names = [marked.get(c.name, c.name) for c in wanted]
    parts, owners = _joint_parts(distributions, held, ids, names)
    used = {name: held[name] for name in (*names, *owners) if name in held}
    warn(check_join(data, id, used, had_id=design.id_name is not None))
    data, blocks = with_terms(data, design.table, names), {}
    for j, c, name in zip(positions, wanted, names, strict=True):
        source = parts.get(name) or find(name, "covariate", data, held, ids)
        if c.name in marked:
            source = Source(c.name, ids, pd.Series(source.gaps()), np.arange(len(ids)))
        blocks[j] = c.standardised(source if c.indicator is not None else complete(source))
    return ids, blocks


def _joint_parts(
    distributions: Any, held: Mapping[Hashable, Curves], ids: pd.Index, names: list[Hashable]
) -> tuple[dict[Hashable, Source], list[Hashable]]:
    """Those of the names that are parts of joint distributions, and which of these were used."""
    parts, owners = dict[Hashable, Source](), list[Hashable]()
    for name, joint in joints_in(distributions).items():
        if own := {n: s for n, s in part_sources(name, joint, ids).items() if n in names}:
            find(name, "covariate", pd.DataFrame(), held, ids)  # refuses ids of another type
            parts, owners = parts | own, [*owners, name]
    return parts, owners


def new_strata(design: Design, data: pd.DataFrame) -> Ints:
    """The strata of the fitted units followed by those of new units."""
    columns = [
        pd.concat(
            [design.table[n].astype(object), column(data, n, "exact variable").astype(object)]
        )
        for n in design.exact
    ]
    return strata_of(columns, len(design.table) + len(data))
