# %% [markdown]
# # Life tables, with a placebo
#
# At which ages did men's lives shorten when the Soviet Union dissolved in 1991? Each country is a
# unit, and its outcome is the change in the distribution of age at death between two periods.
#
# These are **real data**: the United Nations' World Population Prospects 2019 (CC BY 3.0 IGO), from
# the R package wpp2019, with deaths derived from its death rates. `ADDMALTS_DATA` names a folder
# that holds `life_tables/life_tables.csv.gz` and `life_tables/countries.csv.gz`.

# %%
import os
from pathlib import Path

import numpy as np
import pandas as pd

import addmalts as am

DATA = Path(os.environ["ADDMALTS_DATA"]) / "life_tables"
countries = pd.read_csv(DATA / "countries.csv.gz", index_col="country_code")
men = pd.read_csv(DATA / "life_tables.csv.gz").query("sex == 'M'").eval("end = age + width")
ages = {
    period: am.Distributions.from_bins(
        rows, "country_code", "age", "end", "dx", levels=np.arange(4, 19) / 20
    )
    for period, rows in men.groupby("period")
}

# %% [markdown]
# ## The change, and the same change five years too early
#
# The 15 former Soviet republics are compared with countries of like fertility. The placebo repeats
# that on the two periods before the dissolution, where it cannot have had an effect.

# %%
PERIODS = {"Dissolution": ("1985-1990", "1990-1995"), "Placebo": ("1980-1985", "1985-1990")}
ax = None
for name, (before, after) in PERIODS.items():
    effect = am.fit(
        countries, after, "ex_soviet", ["tfr_1985"],
        distributions=ages, change_from=before, estimand="att",
    ).ate()  # fmt: skip
    print(name, effect.mean_effect(), f"Any level: p = {effect.test_no_effect().pvalue:.3f}")
    ax = effect.plot(ax, label=name)
_ = ax.set(title="Former Soviet republics", ylabel="Effect on men's age at death (years)")

# %% [markdown]
# ## What can be concluded
#
# Men's life expectancy in the republics fell by 2.9 years against the trend in like countries. The
# loss was largest among those who died youngest: nearly 5 years at the 20th percentile of age at
# death, and under 2 at the 90th. The placebo finds nothing, which supports
# [the assumption](../../docs/changes.md#the-assumption) that the trends would have stayed alike.
#
# ## What cannot
#
# - **That the dissolution itself was the cause.** Everything that happened to these countries alone
#   in those years is part of the effect, and a placebo cannot rule that out.
# - **That the intervals are wide enough.** The republics shared one government, so they are hardly
#   15 independent units. The warnings add that the changes are skewed, and that the republics
#   vary less than the other countries.
