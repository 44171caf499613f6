# %% [markdown]
# # Vital signs in intensive care
#
# Do patients who were ventilated on their first day have other blood pressures and heart rates on
# their second, and do those move together differently? Each patient's outcome is the joint
# distribution of three channels.
#
# These are **real data**, from the PhysioNet/Computing in Cardiology Challenge 2012.
# `ADDMALTS_DATA` names a folder that holds `icu_vitals/readings.csv.gz` and
# `icu_vitals/patients.csv.gz`. **The study is observational**: doctors chose whom to ventilate.

# %%
import os
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import addmalts as am

DATA, CHANNELS = Path(os.environ["ADDMALTS_DATA"]) / "icu_vitals", ["sys", "dia", "hr"]
patients = pd.read_csv(DATA / "patients.csv.gz", index_col="id", na_values=-1)
readings = pd.read_csv(DATA / "readings.csv.gz").query("minute >= 1440")
readings[CHANNELS] = readings[CHANNELS].where(readings[CHANNELS] > 0)
readings["time"] = pd.to_timedelta(readings.minute, "min")

# %% [markdown]
# In these files -1 marks a missing value, and a pressure of zero is no reading either. Heart rate
# is often recorded without a pressure. Each channel keeps all its own readings, and each pair
# those that have both. The warnings about that are many, so we count them here by their codes.

# %%
with warnings.catch_warnings(record=True) as caught:
    vitals = am.Joint.from_readings(
        readings, "id", CHANNELS, time="time", levels=np.arange(1, 20) / 20, missing="drop"
    )
    result = am.fit(
        patients.astype({"icutype": "category"}), "vitals", "vent_day1", ["age", "male", "icutype"],
        distributions={"vitals": vitals}, missing="drop",
    )  # fmt: skip
print(pd.Series([warning.message.code for warning in caught]).value_counts().to_string())

# %% [markdown]
# ## What differs

# %%
print(result.summary(for_paper=True))

# %%
figure, axes = plt.subplots(1, 2, figsize=(11, 4.2), layout="constrained")
result.plot_joint("sys", "dia", axes[0])
_ = result.plot_joint("sys", "hr", axes[1], kind="difference")

# %% [markdown]
# ## What can be concluded
#
# Among like patients, the ventilated have a diastolic pressure lower by 2 mmHg. It is the only
# difference that survives the correction for testing three channels and three pairs. Each pair's
# correlation is slightly higher in the ventilated, by 0.03 to 0.05, which may be chance.
#
# ## What cannot
#
# - **That ventilation caused any of this.** Ventilated patients are sicker, and are sedated.
#   Age, sex and the kind of unit do not account for that.
# - **Anything about all patients.** The analysis needs repeated pressures, which 69% of the
#   unventilated patients lack against 21% of the ventilated. Those who remain are unusual
#   controls. `result.attrition()` gives the reasons.
# - **How the channels move over the whole day.** The ventilated were monitored for longer, so
#   quantiles and dependence are those within windows of equal length. `result.diagnostics()` gives
#   their lengths, with every other warning of the fit.
