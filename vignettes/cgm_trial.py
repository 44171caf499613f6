# %% [markdown]
# # A whole CGM trial, from the folder to the report
#
# The JDRF trial randomised 451 people with type 1 diabetes to a continuous glucose monitor (CGM) or
# to a usual meter. This is the analysis that a trial's plan would ask for: two visits, the
# consensus metrics, a margin, the missing patients and a report.
# [Another vignette](cgm_study.md) follows the paper's own analysis step by step.
#
# These are **real readings**, from an incomplete copy of the trial's files that was rebuilt from
# the repository TimoCak/sample-data. Their source is the JDRF CGM Study Group (NEJM 2008;359:1464),
# which has not reviewed or approved this analysis. `ADDMALTS_DATA` names a folder that holds
# `jdrf_readings`. With [the whole download](../../docs/jdrf.md), change only the path.
#
# **The available follow-up is not the randomised comparison.** The copy has follow-up readings for
# only 87 patients. Of the 55 treated patients whose whole record it should hold, 24 are missing,
# nearly all of them the heaviest sensor users, and no control is missing in that way. Read the
# numbers as a demonstration, and not as evidence about CGMs.

# %%
import os
from pathlib import Path

import addmalts as am

trial = am.jdrf.load(Path(os.environ["ADDMALTS_DATA"], "jdrf_readings"))
result = am.fit(
    trial.data, ["week13", "week26"], "arm", trial.covariates,
    distributions=trial.visits, treated="RT-CGM", missing="keep",
)  # fmt: skip
print(result.summary())

# %% [markdown]
# All randomised patients stay in the fit. Those without a visit are taken to be
# [missing at random](../../docs/visits.md#missing-values), given their arm, their covariates and
# their earlier visit.

# %%
ax = result.plot()

# %% [markdown]
# ## The consensus metrics
#
# Each metric is adjusted for its own value at baseline. `p_adjusted` allows for there being 17.

# %%
metrics = am.cgm.effects(result["week26"], adjust="max-t")
print(metrics.round(3).to_string())

# %% [markdown]
# A plan may ask whether time below 70 mg/dL is no more than one point worse with the monitor.

# %%
print(result["week26"].effect_on("below_70").mean_effect().test(1, alternative="less"))

# %% [markdown]
# ## Who is missing

# %%
print(result.attrition().summary())
ax = result.attrition().plot()

# %% [markdown]
# ## The report
#
# One page holds the flow of patients, the baseline table, the effects, every warning and a
# paragraph of methods. It has no patient's row.

# %%
result.report("trial.html", title="JDRF CGM trial, available readings", extra={"Week 26": metrics})

# %% [markdown]
# ## What these readings show
#
# At week 26 the monitor's arm has about 6 points more time in range, with an interval that includes
# zero. Two metrics have p < 0.05, and neither survives the correction for their number. The effect
# on the mean would vanish if the treated patients without readings had a mean glucose only 8 mg/dL
# higher than predicted. Most of them did not drop out: their readings are absent from this copy.
