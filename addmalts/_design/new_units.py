"""Encoding units that were not in the fit, as the fitted ones were."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from .._base.arrays import Floats, Ints
from .._base.notes import warn
from .._readings.columns import column, read_ids
from .design import Design, strata_of
from .formula import with_terms
from .joins import check_join
from .parts import joints_in, part_sources
from .sources import check_distributions, find, find_complete


def encode_new(
    design: Design, data: pd.DataFrame, distributions: Any, id: Hashable
) -> tuple[pd.Index, Floats]:
    """The ids and standardised points of new units."""
    held = check_distributions(distributions)
    id = design.id_name if id is None and design.id_name in data else id
    ids = read_ids(data, id, "new_data")
    used = {name: held[name] for name in design.names if name in held}
    warn(check_join(data, id, used, had_id=design.id_name is not None))
    data = with_terms(data, design.table, design.names)
    for name, joint in joints_in(distributions).items():
        parts = {n: s for n, s in part_sources(name, joint, ids).items() if n in design.names}
        if parts:
            find(name, "covariate", data, held, ids)  # refuses ids of another type
            warn(check_join(data, id, {name: held[name]}, had_id=design.id_name is not None))
        terms = {n: s.series().array for n, s in parts.items() if isinstance(s.values, pd.Series)}
        held = {**held, **{n: s.values for n, s in parts.items() if n not in terms}}
        data = data.assign(**{str(n): values for n, values in terms.items()})
    marked = {c.indicator: c.name for c in design.covariates if c.indicator is not None}
    gaps = {
        marks: find(name, "covariate", data, held, ids).gaps() for marks, name in marked.items()
    }
    data = data.assign(**{str(marks): rows for marks, rows in gaps.items()})
    blocks: list[Floats] = [np.zeros((len(ids), 0))]
    for c in design.covariates:
        look_up = find_complete if c.indicator is None else find
        blocks.append(c.standardised(look_up(c.name, "covariate", data, held, ids)))
    return ids, np.hstack(blocks)


def new_strata(design: Design, data: pd.DataFrame) -> Ints:
    """The strata of the fitted units followed by those of new units."""
    columns = [
        pd.concat(
            [design.table[n].astype(object), column(data, n, "exact variable").astype(object)]
        )
        for n in design.exact
    ]
    return strata_of(columns, len(design.table) + len(data))
