# %% [markdown]
# # County incomes from brackets
#
# Do households in metropolitan counties have higher incomes than those in like counties elsewhere,
# and are their incomes less equal? The census publishes only how many households fall into each of
# 16 brackets, of which the last, from 200,000 dollars, is open.
#
# These are **real data**, which may not be redistributed: the American Community Survey of 2006 to
# 2010, from the R packages binsmooth and usdata. `ADDMALTS_DATA` names a folder that holds
# `county_income/brackets.csv.gz` and `county_income/counties.csv.gz`.

# %%
import os
from pathlib import Path

import numpy as np
import pandas as pd

import addmalts as am

DATA = Path(os.environ["ADDMALTS_DATA"]) / "county_income"
brackets = pd.read_csv(DATA / "brackets.csv.gz")
counties = pd.read_csv(DATA / "counties.csv.gz", index_col="fips")
income = am.Distributions.from_bins(
    brackets, "fips", "bin_min", "bin_max", "households",
    means=counties.mean_true, levels=np.arange(2, 19) / 20,
)  # fmt: skip

# %% [markdown]
# The census also publishes each county's median and Gini coefficient. They were not used above, so
# they show how much the brackets have lost.

# %%
ours = income.summaries(["median", "gini"])
errors = ours - counties[["median_true", "gini_true"]].set_axis(ours.columns, axis=1)
print("Mean absolute error", errors.abs().mean().round(4).to_string(), sep="\n")

# %% [markdown]
# ## The comparison
#
# Each metropolitan county is compared with others that are like it in schooling, age and ethnic
# make-up. Counties of one state share laws and prices, so the states are clusters. Puerto Rico and
# a few other counties lack covariates, and are left out.

# %%
covariates = ["bachelors_2010", "hs_grad_2010", "age_over_65_2010", "black_2010", "hispanic_2010"]
result = am.fit(
    counties, "income", "metro_2013", covariates,
    distributions={"income": income},
    estimand="att", cluster="state", missing="drop",
)  # fmt: skip
ax = result.ate().plot()

# %%
asked = {name: name for name in ("mean", "p10", "median", "p90", "p90/p10", "gini")}
for name, summary in (asked | {"published gini": counties.gini_true}).items():
    effect = result.effect_on(summary).mean_effect()
    low, high = effect.conf_int()
    form = ",.0f" if abs(effect.estimate) > 100 else ".3f"
    print(f"{name:>14}: {effect.estimate:8{form}}  ({low:{form}} to {high:{form}})")

# %% [markdown]
# ## What can be concluded
#
# Incomes in metropolitan counties are higher than in like counties elsewhere, by about 1,900
# dollars at the tenth percentile and 11,500 at the ninetieth. The gap grows in dollars but not in
# proportion, so incomes there are slightly more equal: the Gini coefficient is lower by 0.01. The
# published coefficients give nearly the same answer as the brackets.
#
# ## What cannot
#
# - **That a city raises anyone's income.** People choose where to live, and schooling is as much a
#   result of that choice as a cause of income. Metropolitan status dates from 2013, after the
#   incomes, and dollars buy less in cities. This is an adjusted description.
# - **Anything about the average household.** Each county counts once, whatever its size. A
#   percentile is a place in a county's distribution, and not the same household in both arms.
# - **Anything about top incomes.** The counts do not show how the open bracket is filled.
#   The levels therefore end at 0.9, and even that lies in the open bracket for 39 rich counties.
#   [The manual](../../docs/bins.md) says what is assumed there.
