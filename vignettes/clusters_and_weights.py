# %% [markdown]
# # Schools as clusters, and a survey's weights
#
# Both analyses use **real data**, which may not be redistributed. `ADDMALTS_DATA` names a folder
# with these files:
#
# | Folder | Files | Source |
# | --- | --- | --- |
# | `star` | `classes.csv`, `pupils.csv.gz` | Tennessee's Project STAR, from the R package mlmRev |
# | `nhanes` | `units.csv`, `design.csv`, `quantiles_1_1000.csv.gz` | NHANES 2005-2006 (US CDC), selected as by Lin, Kong and Wang (JRSS B 2023;85:378) |

# %%
import os
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import statsmodels.formula.api as smf

import addmalts as am

DATA = Path(os.environ["ADDMALTS_DATA"])


def row(effect):
    mean = effect.mean_effect()
    return mean.estimate, mean.se, effect.df_resid


def show(title, rows):
    table = pd.DataFrame(rows, index=["effect", "SE", "df"]).T
    print(title, table.round({"effect": 2, "SE": 2, "df": 0}).to_string(na_rep=""), sep="\n")


# %% [markdown]
# ## 1. Small classes in STAR
#
# Each school drew lots to put its kindergarten pupils and teachers into small or regular classes.
# The units are the classes, and a class's outcome is the distribution of its pupils' percentile
# scores. Classes of one school are alike, so the schools are clusters.

# %%
covariates = ["school_type", "free_lunch", "girl", "white_asian", "teacher_experience"]
classes = pd.read_csv(DATA / "star/classes.csv", index_col="class_id")
classes = classes.query("grade == 'K' and scored >= 5 and arm != 'aide'")
pupils = pd.read_csv(DATA / "star/pupils.csv.gz", dtype={"grade": str}).dropna(subset="percentile")
scores = am.Distributions.from_readings(
    pupils[pupils.class_id.isin(classes.index)], "class_id", "percentile",
    levels=np.arange(2, 19) / 20,
)  # fmt: skip


def fit_star(**options):
    return am.fit(
        classes, "scores", "arm", covariates,
        distributions={"scores": scores}, treated="small", missing="drop", **options,
    )  # fmt: skip


by_school = fit_star(cluster="school")
print("STAR, real data", by_school.summary(), sep="\n")

# %%
classes["mean"] = scores.summaries()["mean"]
means = smf.ols("mean ~ arm", classes).fit(cov_type="cluster", cov_kwds={"groups": classes.school})
within = fit_star(cluster="school", exact="school")
show(
    "STAR, real data: small minus regular classes, in percentile points",
    {
        "Krueger, pupils": (4.82, 2.19, np.nan),
        "Krueger, pupils within schools": (5.37, 1.26, np.nan),
        "Class means, clustered": (means.params.iloc[1], means.bse.iloc[1], np.nan),
        "addmalts, classes as independent": row(fit_star().ate()),
        "addmalts, cluster=": row(by_school.ate()),
        "addmalts, cluster= and exact=": row(within.ate()),
    },
)
figure, ax = plt.subplots(figsize=(6.5, 4), layout="constrained")
within.plot(ax).set(title="STAR, real data: small classes, matched within schools", ylim=(-4, 13))
ax.legend(loc="lower center", ncols=3, frameon=False, fontsize="small")
plt.show()

# %% [markdown]
# Krueger's figures are those of Table V in the Quarterly Journal of Economics 1999;114:497, as
# replications quote it. They count every pupil alike, where we count every class alike.
#
# Clustering *lowers* the standard error here. All schools but one have both kinds of class, so
# what a school's classes share cancels from the comparison, and only `cluster=` lets the
# variance see that. `exact="school"` compares classes within their school, as the lots were drawn.
#
# ## 2. Marriage and activity in NHANES
#
# [The unweighted analysis](real_data.md#4-marriage-and-activity-in-nhanes) describes the sample.
# NHANES oversamples some groups, and draws two sampling units in each of 15 strata. With that
# design the effect describes adults in the United States, and has 15 degrees of freedom.
# Teenagers are left out because almost none is married; every sampling unit keeps some adults.

# %%
design = pd.read_csv(DATA / "nhanes/design.csv", index_col="SEQN")
people = pd.read_csv(DATA / "nhanes/units.csv", index_col="SEQN")[["married", "age", "gender"]]
adults = people.join(design).query("age >= 20")
quantiles = pd.read_csv(DATA / "nhanes/quantiles_1_1000.csv.gz", index_col="SEQN").loc[adults.index]
activity = am.Distributions.from_quantiles(quantiles, levels=np.linspace(0, 1, 101))


def fit_nhanes(**options):
    return am.fit(
        adults, "activity", "married", ["age", "gender"],
        distributions={"activity": activity}, **options,
    )  # fmt: skip


survey = fit_nhanes(sample_weight="WTMEC2YR", cluster="SDMVPSU", survey_strata="SDMVSTRA")
print("NHANES, real data", survey.summary(), sep="\n")

# %%
adults["intensity"] = quantiles @ am.wasserstein.integration_weights(activity.levels)
spline = smf.wls(
    "intensity ~ married + bs(age, df=6) + gender", adults, weights=adults.WTMEC2YR
).fit()
show(
    "NHANES adults, real data: effect of marriage on mean intensity",
    {
        "Unweighted": row(fit_nhanes().ate()),
        "Weights alone": row(fit_nhanes(sample_weight="WTMEC2YR").ate()),
        "Weights, clusters and strata": row(survey.ate()),
        "The same, from age 60": row(survey.ate("age >= 60")),
        "Weighted spline regression": (spline.params["married"], np.nan, np.nan),
    },
)

# %% [markdown]
# A subgroup keeps the whole design, as a domain does in survey software, so ask for it with
# `ate(subset)`. The weights do not allow for who wore the accelerometer long enough to be in this
# sample, and two covariates cannot make the comparison causal.
