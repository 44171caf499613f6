# %% [markdown]
# # A gallery of the figures
#
# Each figure is 3.5 inches wide, which is one column of a journal. Every plot takes an Axes and
# returns it, so matplotlib can restyle and save it. R draws the same figures with `plot()` and
# `autoplot()`. Names and units are given once, with `labels=`.
#
# These are **real data**, which the other vignettes describe and credit:
# [Tennessee STAR](clusters_and_weights.md), [the JDRF trial](cgm_trial.md) and
# [vital signs](vital_signs.md). The figures show the package, and are no findings, so the warnings
# are left out here. `ADDMALTS_DATA` names the folder.

# %%
import os
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import addmalts as am

DATA, LEVELS = Path(os.environ["ADDMALTS_DATA"]), np.arange(2, 19) / 20
warnings.simplefilter("ignore", am.AddMaltsWarning)


def column():
    return plt.subplots(figsize=(3.5, 3), layout="constrained")[1]


classes = pd.read_csv(DATA / "star/classes.csv", index_col="class_id")
classes = classes.query("grade == 'K' and scored >= 5")
pupils = pd.read_csv(DATA / "star/pupils.csv.gz", dtype={"grade": str}).dropna(subset="percentile")
scores = am.Distributions.from_readings(pupils, "class_id", "percentile", levels=LEVELS)
labels = {
    "scores": "test percentile", "arm": "Class", "school_type": "Location",
    "free_lunch": "Free lunch", "teacher_experience": "Teacher's years",
}  # fmt: skip
arms = am.fit(
    classes, "scores", "arm", ["school_type", "free_lunch", "teacher_experience"],
    distributions={"scores": scores}, treated=["small", "aide"], control="regular",
    cluster="school", missing="drop", labels=labels,
)  # fmt: skip
small = arms["small"]

# %% [markdown]
# ## Effects

# %%
small.plot(column())
arms.plot(column())
small.plot_barycenters(column())
small.plot_barycenters(column(), kind="density")
plt.show()

# %% [markdown]
# ## Subgroups and hidden confounding

# %%
small.ate_by("school_type").plot(column())
small.ate_by("school_type").plot(column(), kind="panels")
small.sensitivity().plot(column())
small.sensitivity().plot(column(), kind="curve")
plt.show()

# %% [markdown]
# ## The matches

# %%
small.plot_balance(column())
small.plot_metric(column())
small.plot_overlap(column())
small.plot_overlap(column(), kind="propensity")
plt.show()

# %% [markdown]
# ## Single units and rules

# %%
unit = small.cate().index[0]
small.plot_matches(unit, column())
small.explain(unit).plot(column())
small.plot_unit_effects(column())
small.rule(better="higher").plot(column())
plt.show()

# %% [markdown]
# ## Visits, dropouts and power

# %%
trial = am.jdrf.load(DATA / "jdrf_readings", levels=LEVELS)
visits = am.fit(
    trial.data, ["week13", "week26"], "arm", ["age", "baseline"], distributions=trial.visits,
    treated="RT-CGM", missing="keep", labels={"week13": "Week 13", "week26": "Week 26"},
)  # fmt: skip
visits.plot(column())
visits.attrition().plot(column())
power = am.power(trial.visits["baseline"], effect=-15, n=range(20, 301, 20), days=[1, 2, 4])
am.plot_power(power, column())
plt.show()

# %% [markdown]
# ## Several channels

# %%
patients = pd.read_csv(DATA / "icu_vitals/patients.csv.gz", index_col="id")
readings = pd.read_csv(DATA / "icu_vitals/readings.csv.gz").query("minute >= 1440")
readings = readings.query("sys > 0 and dia > 0")
vitals = am.Joint.from_readings(readings, "id", ["sys", "dia"], time="minute", levels=LEVELS)
joint = am.fit(
    patients, "vitals", "vent_day1", ["age"], distributions={"vitals": vitals}, missing="drop",
    labels={"vitals: sys": "Systolic (mmHg)", "vitals: dia": "Diastolic (mmHg)"},
)  # fmt: skip
joint.plot(column())
joint.plot_joint("sys", "dia", column())
joint.plot_joint("sys", "dia", column(), kind="difference")
plt.show()
