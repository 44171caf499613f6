# %% [markdown]
# # Minimum wages across states
#
# In January 2023, 23 American states raised their minimum wage. Did the lowest wages then rise by
# more there than elsewhere? Each state is a unit, and its outcome is the change in its
# distribution of hourly wages from 2022 to 2023.
#
# These are **real data**: 254,332 workers in the demonstration sample of the Economic Policy
# Institute's Current Population Survey Extracts, version 1.0.55. The source of the minimum-wage
# columns is not recorded. `ADDMALTS_DATA` names a folder that holds `cps_wages/workers.csv.gz` and
# `cps_wages/states.csv.gz`.

# %%
import os
from pathlib import Path

import numpy as np
import pandas as pd

import addmalts as am

DATA = Path(os.environ["ADDMALTS_DATA"]) / "cps_wages"
workers = pd.read_csv(DATA / "workers.csv.gz")
states = pd.read_csv(DATA / "states.csv.gz", index_col="statefips")
wages = {
    f"wages{year}": am.Distributions.from_readings(
        rows, "statefips", "wage", sample_weight="orgwgt", levels=np.arange(2, 26) / 50
    )
    for year, rows in workers.groupby("year")
}

# %% [markdown]
# `sample_weight=` says that `orgwgt` is a survey weight, and no count of workers. The levels cover
# the lower half of the wages, where a minimum could matter.
#
# ## The comparison
#
# The states that raised their minimum had higher wages to begin with, so we compare changes. Each
# is matched to other states with a like share of college graduates.

# %%
result = am.from_formula(
    "wages2023 - wages2022 ~ college_2022", states, "raised_jan2023",
    distributions=wages, estimand="att",
)  # fmt: skip
print(result.summary())
ax = result.plot()

# %% [markdown]
# ## What can be concluded
#
# No level shows an effect. Near the bottom, at the sixth percentile, wages rose by 97 cents in the
# states that raised their minimum, and by 89 cents in like states that did not. The interval rules
# out an extra gain there of more than about 40 cents an hour.
#
# ## What cannot
#
# - **That the raises did nothing.** Each state's quantiles come from a sample of its workers, and
#   51 units leave the intervals wide.
# - **That wages would otherwise have moved alike.** This is
#   [the assumption](../../docs/changes.md#the-assumption) of a difference in differences, and two
#   years cannot test it. Many of these states also raised their minimum in earlier years.
#   [The vignette on life tables](life_tables.md) has an earlier period, and shows a placebo.
# - **Anything about jobs, or about one worker's wage.** Only those who were employed are in the
#   data, and the worker at a percentile is not the same one in both years.
