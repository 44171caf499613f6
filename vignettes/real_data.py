# %% [markdown]
# # Four analyses of real data
#
# Every number on this page comes from **real data**, and each can be checked against an answer
# obtained in another way. The data may not be redistributed. `ADDMALTS_DATA` names a folder with
# these files:
#
# | Folder | Files | Source |
# | --- | --- | --- |
# | `jdrf` | `tblAPtSummary.csv`, `tblALabHbA1c.csv` | JDRF CGM Study Group (NEJM 2008;359:1464), from the Jaeb Center for Health Research |
# | `jdrf` | `baseline_night_readings.csv.gz` | The same trial, through the repository raven-97/452-glucose-prediction |
# | `weinstock` | `units.csv`, `readings.csv.gz` | Weinstock et al. (Diabetes Care 2016), T1D Exchange and Jaeb Center, through IrinaStatsLab/GlucoBench |
# | `nhanes` | `units.csv`, `quantiles_1_1000.csv.gz` | NHANES 2005-2006 (US CDC), selected as by Lin, Kong and Wang (JRSS B 2023;85:378) |

# %%
import os
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import statsmodels.formula.api as smf

import addmalts as am

DATA = Path(os.environ["ADDMALTS_DATA"])


def interval(effect, digits=2):
    mean = effect.mean_effect()
    return "{:.{d}f} ({:.{d}f}, {:.{d}f})".format(mean.estimate, *mean.conf_int(), d=digits)


def regression(formula, data, term, digits=1):
    model = smf.ols(formula, data).fit(cov_type="HC1")
    limits = model.conf_int().loc[term]
    return "{:.{d}f} ({:.{d}f}, {:.{d}f})".format(model.params[term], *limits, d=digits)


def panels(title):
    figure, axes = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
    figure.suptitle(title)
    return axes


# %% [markdown]
# ## 1. HbA1c in the JDRF trial
#
# The trial reported the change in HbA1c at 26 weeks in three age groups, among patients who began
# at 7.0% or more. That is a scalar outcome. For 206 patients we also have real night-time readings
# from before randomisation, which enter as a distributional covariate.

# %%
patients = am.jdrf.read_patients(DATA / "jdrf")
patients["change"] = patients.hba1c_26 - patients.hba1c
night = am.Distributions.from_readings(
    pd.read_csv(DATA / "jdrf/baseline_night_readings.csv.gz"), id="PtID", value="Glucose"
)
covariates = ["hba1c", "age", "male", "duration"]
scalar = am.fit(patients, "change", "treated", covariates, missing="drop")
with_night = am.fit(
    patients, "change", "treated", [*covariates, "night"],
    distributions={"night": night}, missing="drop",
)  # fmt: skip

# %%
PUBLISHED = {
    "age >= 25": "-0.53 (-0.71, -0.35)",
    "15 <= age < 25": "0.08 (-0.17, 0.33)",
    "age < 15": "-0.13 (-0.38, 0.11)",
}
rows = {}
for ages, published in PUBLISHED.items():
    a, b = (fit.ate(f"{ages} and hba1c >= 7") for fit in (scalar, with_night))
    rows[ages] = [published, interval(a), a.nobs, interval(b), b.nobs]
columns = ["published", "all patients", "n", "with night readings", "n"]
print("JDRF trial, real data: effect on HbA1c in points (95% interval)")
print(pd.DataFrame(rows, index=columns).T.to_string())
print("\nMetric with night readings:", with_night.metric.round(2).to_dict())

# %% [markdown]
# Matching tells the trial's story: a clear benefit in adults, and none shown in the young. The fit
# with night readings has under half the patients, so its intervals are wider.
#
# ## 2. A placebo outcome
#
# The night readings were taken before randomisation, so treatment cannot have changed them. An
# honest method should find nothing, at any quantile.

# %%
measured = patients.loc[night.ids].dropna(subset=covariates)
placebo = am.fit(measured, "night", "treated", covariates, distributions={"night": night})
left, right = panels("JDRF trial, real baseline night readings (true effect: zero)")
placebo.plot(left)
placebo.plot_barycenters(right, kind="density")
print("JDRF trial, real data: effect on mean night glucose", interval(placebo.ate(), 1))
print(placebo.ate().test_no_effect())

# %% [markdown]
# ## 3. Pump against injections
#
# Weinstock and colleagues recorded 647,858 readings from 200 older adults with type 1 diabetes.
# Nobody was randomised, and patients were sampled by their history of severe hypoglycaemia, so we
# match on that too. HbA1c follows the choice of a pump and is no covariate. The number of daily
# meter checks holds the text "> 19", which we make a number.

# %%
units = pd.read_csv(DATA / "weinstock/units.csv")
units["checks"] = units.NumMeterCheckDay.replace("> 19", "20").astype(float)
glucose = am.Distributions.from_readings(
    pd.read_csv(DATA / "weinstock/readings.csv.gz"), id="id", value="gl", time="time"
)
terms = "Gender + T1DDiagAge + BCaseControlStatus + LiveAlone + checks"
pump = am.from_formula(
    f"glucose ~ {terms}", units, "InsDeliveryMethod",
    distributions={"glucose": glucose}, id="id", treated="Pump",
)  # fmt: skip
print("Weinstock study, real data", pump.summary(), sep="\n")

# %%
left, right = panels("Weinstock study, real data")
pump.plot(left)
pump.plot_balance(right)
means = units.join(glucose.summaries()["mean"].rename("gl"), on="id")
term = "InsDeliveryMethod[T.Pump]"
print("Weinstock study, real data: pump minus injections")
print("Mean glucose, matching:     ", interval(pump.ate(), 1))
print("Mean glucose, least squares:", regression(f"gl ~ InsDeliveryMethod + {terms}", means, term))
print("Share of time in 70-180:    ", interval(pump.time_in_range(70, 180), 3))

# %% [markdown]
# No part of the distribution differs detectably, and the mean agrees with regression. With five
# covariates in an observational study, that is a description rather than proof of no effect.
#
# ## 4. Marriage and activity in NHANES
#
# Each of 5,524 people wore an accelerometer for a week. Are married people more active, at the
# same age and gender? Linear adjustment and matching disagree by a factor of about two.

# %%
people = pd.read_csv(DATA / "nhanes/units.csv", index_col="SEQN")
quantiles = pd.read_csv(DATA / "nhanes/quantiles_1_1000.csv.gz", index_col="SEQN")
activity = am.Distributions.from_quantiles(quantiles, levels=np.linspace(0, 1, 101))
people["intensity"] = quantiles @ am.wasserstein.integration_weights(activity.levels)
marriage = am.fit(
    people, "activity", "married", ["age", "gender"], distributions={"activity": activity}
)
print("NHANES, real data", marriage.summary(), sep="\n")

# %% [markdown]
# The overlap warning explains the disagreement. A quarter of the sample is under 20, and almost
# none of them is married. Teenagers are also less active than young adults, while activity falls
# with age after that. One straight line in age cannot bend that way, so it credits marriage with
# the gap between teenagers and adults.

# %%
left, right = panels("NHANES, real data")
people["flagged"] = marriage.overlap().flagged
by_age = people.groupby("age")[["married", "flagged", "intensity"]].mean()
left.plot(by_age.married, label="Married")
left.plot(by_age.flagged, label="Flagged")
left.set(xlabel="Age", ylabel="Share")
left.legend(frameon=False)
for status, name in enumerate(["Not married", "Married"]):
    arm = people[people.married == status]
    cells = arm.groupby(arm.age // 3 * 3 + 1).intensity.agg(["mean", "size"]).query("size >= 20")
    (points,) = right.plot(cells["mean"], "o", label=name)
    line = smf.ols("intensity ~ married + age", people).fit()
    ages = pd.DataFrame({"age": [14, 85], "married": status})
    right.plot(ages.age, line.predict(ages), color=points.get_color(), linewidth=1)
right.set(xlabel="Age", ylabel="Mean intensity", title="Means by age, and the linear model")
right.legend(frameon=False)

linear, adults = "intensity ~ married + age + gender", people.query("age >= 20")
spline = linear.replace("age", "bs(age, df=6)")
estimates = {
    "Linear in age, everyone": regression(linear, people, "married"),
    "Spline in age, everyone": regression(spline, people, "married"),
    "Spline in age, adults": regression(spline, adults, "married"),
    "Matching, everyone": interval(marriage.ate(), 1),
    "Matching, pruned": interval(marriage.prune().ate(), 1),
    "Matching, adults": interval(marriage.ate("age >= 20"), 1),
}
print("NHANES, real data: effect on mean intensity (95% interval)")
print(pd.Series(estimates).to_string())
print(f"Flagged among the under-18s: {people.flagged[people.age < 18].mean():.0%}")

# %% [markdown]
# Once age may act freely, or the teenagers are set aside, regression and matching agree. The
# estimate to report is the one for adults: for 15-year-olds the data hold no comparison. None of
# these estimates uses the survey's weights, so they describe the sample;
# [another vignette](clusters_and_weights.md) adds the design.
