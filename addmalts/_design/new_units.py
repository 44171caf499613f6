"""Encoding units that were not in the fit, as the fitted ones were."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from .._base.arrays import Floats, Ints
from .._readings.columns import check_table, column
from .design import Design, strata_of
from .formula import with_terms
from .sources import check_distributions, find_complete, read_ids


def encode_new(
    design: Design, data: pd.DataFrame, distributions: Any, id: Hashable
) -> tuple[pd.Index, Floats]:
    """The ids and standardised points of new units."""
    check_table(data, "new_data")
    held = check_distributions(distributions)
    ids = read_ids(
        data, design.id_name if id is None and design.id_name in data else id, "new_data"
    )
    data = with_terms(data, design.table, design.names)
    blocks = [
        c.standardised(find_complete(c.name, "covariate", data, held, ids))
        for c in design.covariates
    ]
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
