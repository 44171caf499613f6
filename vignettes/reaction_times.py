# %% [markdown]
# # Reaction times in a crossover
#
# Does a tiring task change how fast people respond afterwards? Each of 685 people did a Stroop
# test twice, once after a demanding task and once after an easy one. A unit is one person's visit,
# and its outcome is the distribution of the times of their correct answers.
#
# These are **real data**, from Lin, Saunders, Friese, Evans and Inzlicht (Psychological Science
# 2020), in the R package afex. `ADDMALTS_DATA` names a folder that holds `stroop/trials.csv.gz`.

# %%
import os
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import addmalts as am

trials = pd.read_csv(Path(os.environ["ADDMALTS_DATA"], "stroop/trials.csv.gz")).query("acc == 1")
trials = trials.assign(visit=trials.pno + " " + trials.condition, ms=1000 * trials.rt)
visits = trials.groupby("visit")[["pno", "condition"]].first()
times = am.Distributions.from_readings(trials, "visit", "ms", levels=np.arange(1, 20) / 20)

# %% [markdown]
# ## The comparison
#
# Everyone is their own control, so no covariates are needed. `cluster=` says which two visits
# belong to one person.

# %%
result = am.fit(
    visits, "ms", "condition", [], distributions={"ms": times}, treated="deplete", cluster="pno"
)
ax = result.plot()
print(result.ate().ratio().loc[[0.1, 0.5, 0.9, "mean"]].round(3))

# %% [markdown]
# The effect on the mean is that of the paired t-test.

# %%
means = trials.pivot_table("ms", "pno", "condition")
paired = stats.ttest_rel(means.deplete, means.control)
print(result.ate().mean_effect())
print("Paired t-test: {:.4g} to {:.4g}".format(*paired.confidence_interval()))
print(result.ate().test_constant_shift())

# %% [markdown]
# ## What can be concluded
#
# After the demanding task, correct answers were 5 ms faster on average, or 0.8%. The interval runs
# from 11 ms faster to 1 ms slower, so the task did not slow people down by any amount that matters.
# The curve suggests that the slowest answers changed most, but the test of one shift at every level
# cannot tell that from chance.
#
# ## What cannot
#
# - **That people did better.** Wrong and missing answers were left out, and faster answers may have
#   come at the price of more errors. Accuracy needs an analysis of its own.
# - **That the order did not matter.** These data do not say which visit came first. The estimate
#   is free of practice only if each order was equally common, and it assumes that the first visit's
#   task had worn off by the second.
