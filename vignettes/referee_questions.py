# %% [markdown]
# # A referee's questions
#
# Who gains more? Does the effect vary at all? What if a confounder is hidden? Both analyses use
# **real data**, which may not be redistributed. `ADDMALTS_DATA` names a folder with these files:
#
# | Folder | Files | Source |
# | --- | --- | --- |
# | `star` | `classes.csv`, `pupils.csv.gz` | Tennessee's Project STAR, from the R package mlmRev |
# | `benchmarks` | `pension_401k.csv.gz` | United States households, from the R package dml.sensemakr |

# %%
import os
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import addmalts as am

DATA = Path(os.environ["ADDMALTS_DATA"])

# %% [markdown]
# ## 1. Which two arms, and in whom?
#
# STAR drew lots for three kinds of kindergarten class: small, regular, and regular with an aide. A
# class's outcome is the distribution of its pupils' percentile scores, and schools are clusters.
# `control=` picks the comparison. `for_paper=True` gives each arm's level and every covariate, and
# its `as_latex()` or `as_html()` can go into a manuscript.

# %%
classes = pd.read_csv(DATA / "star/classes.csv", index_col="class_id")
classes = classes.query("grade == 'K' and scored >= 5")
pupils = pd.read_csv(DATA / "star/pupils.csv.gz", dtype={"grade": str}).dropna(subset="percentile")
scores = am.Distributions.from_readings(
    pupils[pupils.class_id.isin(classes.index)], "class_id", "percentile",
    levels=np.arange(2, 19) / 20,
)  # fmt: skip
star = am.fit(
    classes, "scores", "arm", ["school_type", "free_lunch", "girl", "teacher_experience"],
    distributions={"scores": scores}, treated="small", control="regular", cluster="school",
    missing="drop",
)  # fmt: skip
print("STAR, real data", star.summary(for_paper=True), sep="\n")

# %% [markdown]
# ## 2. Do poorer classes gain more?
#
# Two subgroups' intervals do not answer that; their difference does.

# %%
print(star.contrast("free_lunch >= 0.5", "free_lunch < 0.5").summary())

# %% [markdown]
# ## 3. Is the effect the same in every kind of school?

# %%
ax = star.ate_by("school_type").plot()
ax.figure.suptitle("STAR, real data")
plt.show()

# %% [markdown]
# ## 4. What goes with a larger effect?
#
# A projection gives each term's slope with the others held fixed. The last column tests its whole
# curve, and each term is an effect with a band of its own.

# %%
decades = (classes.teacher_experience / 10).rename("decades of teaching")
slopes = star.projection(["free_lunch", decades])
print(slopes.summary())
ax = slopes["free_lunch"].plot(label="From no free lunches to all")
ax.set(title="STAR, real data: slope of the effect on the share of free lunches")
plt.show()

# %% [markdown]
# ## 5. Does the effect vary at all?
#
# Trying one subgroup after another finds something in the end. `"predicted"` asks once: it ranks
# the classes by the effect that other schools' data predict for them.

# %%
quartiles = star.ate_by("predicted")
print(quartiles.summary(for_paper=True))
print(
    classes.groupby(quartiles.groups)[["girl", "free_lunch", "teacher_experience"]].mean().round(2)
)

# %% [markdown]
# There is some sign that it varies, and the top quartile has more boys. That is a lead for another
# study, since it was found in these data.
#
# ## 6. What if a confounder is hidden?
#
# That question needs an observational study. This one asks what eligibility for a 401(k) pension
# plan does to net financial assets, in dollars. Employers who offer a plan may attract people who
# like to save, and nobody measured that.

# %%
households = pd.read_csv(DATA / "benchmarks/pension_401k.csv.gz")
covariates = ["age", "inc", "educ", "fsize", "marr", "twoearn", "pira", "hown"]
pension = am.fit(households, "net_tfa", "e401", covariates)
hidden = pension.sensitivity(0.04, 0.03, benchmark="inc")
print("401(k), real data", hidden.summary(for_paper=True), sep="\n")
hidden.plot().figure.suptitle("401(k), real data")
plt.show()

# %% [markdown]
# With random forests, dml.sensemakr finds an effect of 8,074 and a robustness value of 6.2%.
# A confounder as strong as income would undo the effect; whether there is one, the data cannot say.
#
# On a distribution the bounds run along the curve. STAR was randomised, so this only shows how much
# it would take for pupils' leaving or switching classes to matter.

# %%
star.sensitivity(0.05, 0.05).plot(kind="curve").figure.suptitle("STAR, real data")
plt.show()
